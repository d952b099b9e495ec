#include "swing.h"

#include <math.h>

#include "common/shortest_dec.h"
#include "pg/types/numeric_key.h"
#include "utils/builtins.h"

/* No move between integers reaches the first, and no numerator times an integer the second. */
#define NUMERATOR_ENOUGH ((uint128)1 << 64)
#define DENOMINATOR_ENOUGH ((uint128)1 << 122)

/* Takes any numeric far enough from overflow to be multiplied by any float8. */
#define SHRINK_FACTOR "1e-400"

static uint128 times_power_of_ten(uint128 value, long exponent, uint128 enough)
{
    for (; exponent > 0 && value < enough; exponent--)
        value *= 10;
    return Min(value, enough);
}

static void set_fraction(OpkmSwing *swing, const char *printed)
{
    uint64 digits = 0;
    long exponent = 0;

    for (bool is_fraction = false; *printed && *printed != 'e'; printed++) {
        if (*printed == '.') {
            is_fraction = true;
        } else {
            digits = 10 * digits + (uint64)(*printed - '0');
            exponent -= is_fraction;
        }
    }
    if (*printed == 'e')
        exponent += strtol(printed + 1, NULL, 10);
    swing->numerator = times_power_of_ten(digits, exponent, NUMERATOR_ENOUGH);
    swing->denominator = times_power_of_ten(1, -exponent, DENOMINATOR_ENOUGH);
}

static _Noreturn void refuse_type(const char *what)
{
    ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
            errmsg("a swing over 0 needs numbers, but got %s", what),
            errhint("Convert the values to numbers, or leave the swing at 0."));
}

OpkmSwing opkm_swing_for(const OpkmValueType *type, bool is_relative, MemoryContext context)
{
    return (OpkmSwing){.type = type,
                       .context = context,
                       .is_for_numbers = opkm_type_holds_numbers(type),
                       .is_relative = is_relative};
}

void opkm_swing_resize(OpkmSwing *swing, float8 size)
{
    if (!(size >= 0))
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("swing must be 0 or more, but is %s", double_to_shortest_decimal(size)));
    if (size > 0 && !swing->is_for_numbers)
        refuse_type(psprintf("type %s", format_type_be(swing->type->oid)));
    swing->size = size;
}

static pg_noinline void convert_size(OpkmSwing *swing)
{
    char printed[DOUBLE_SHORTEST_DECIMAL_LEN];

    double_to_shortest_decimal_buf(swing->size, printed);
    if (isinf(swing->size)) {
        swing->numerator = NUMERATOR_ENOUGH;
        swing->denominator = 1;
    } else if (swing->type->kind == OPKM_TYPE_INTEGER) {
        set_fraction(swing, printed);
    } else {
        const MemoryContext caller = MemoryContextSwitchTo(swing->context);
        if (swing->decimal)
            pfree(DatumGetPointer(swing->decimal));
        swing->decimal = opkm_parse_number(printed);
        MemoryContextSwitchTo(caller);
    }
    swing->converted_size = swing->size;
}

static bool integers_reach(const OpkmSwing *swing, int64 extreme, int64 value)
{
    const uint64 move = (uint64)Max(extreme, value) - (uint64)Min(extreme, value);
    const uint64 magnitude = extreme < 0 ? -(uint64)extreme : (uint64)extreme;
    uint128 scaled_move;

    return __builtin_mul_overflow((uint128)move, swing->denominator, &scaled_move) ||
           scaled_move >= swing->numerator * (swing->is_relative ? magnitude : 1);
}

static bool floats_reach(const OpkmSwing *swing, float8 extreme, float8 value)
{
    /* Halving is exact at a size where the difference overflows. */
    const float8 scale = isinf(extreme - value) ? 0.5 : 1;
    const float8 unit = swing->is_relative ? fabs(extreme) : 1;

    return unit == 0 || fabs(scale * extreme - scale * value) >= swing->size * (scale * unit);
}

static bool numerics_reach(const OpkmSwing *swing, bool is_peak, Datum extreme, Datum value)
{
    const OpkmNumericKey keys[] = {opkm_numeric_key(extreme), opkm_numeric_key(value)};
    Datum size = swing->decimal;

    if (opkm_numeric_is_infinite(keys[0]) || opkm_numeric_is_infinite(keys[1]) ||
        (swing->is_relative && keys[0].key == 0))
        return true;
    if (isinf(swing->size))
        return false;
    if (opkm_numeric_is_huge(keys[0]) || opkm_numeric_is_huge(keys[1])) {
        const Datum factor = opkm_parse_number(SHRINK_FACTOR);
        extreme = DirectFunctionCall2(numeric_mul, extreme, factor);
        value = DirectFunctionCall2(numeric_mul, value, factor);
        size = swing->is_relative ? size : DirectFunctionCall2(numeric_mul, size, factor);
    }
    if (swing->is_relative)
        size = DirectFunctionCall2(numeric_mul, size, DirectFunctionCall1(numeric_abs, extreme));

    const Datum move = is_peak ? DirectFunctionCall2(numeric_sub, extreme, value)
                               : DirectFunctionCall2(numeric_sub, value, extreme);
    return DatumGetBool(DirectFunctionCall2(numeric_ge, move, size));
}

bool opkm_swing_is_reached(OpkmSwing *swing, bool is_peak, Datum extreme, Datum value)
{
    const OpkmValueType *const type = swing->type;

    if (swing->size == 0)
        return true;
    if (type->kind == OPKM_TYPE_FLOAT)
        return floats_reach(swing, opkm_float_of(type, extreme), opkm_float_of(type, value));
    if (swing->size != swing->converted_size)
        convert_size(swing);
    if (type->kind == OPKM_TYPE_INTEGER)
        return integers_reach(swing, opkm_integer_of(type, extreme), opkm_integer_of(type, value));
    if (!opkm_numeric_of(type, value))
        refuse_type("JSON that is no number");
    return numerics_reach(swing, is_peak, opkm_numeric_of(type, extreme),
                          opkm_numeric_of(type, value));
}
