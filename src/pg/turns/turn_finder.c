/*
 * The search for turning points, known to traders as the zigzag.
 *
 * At the start, the finder follows both the highest and the lowest value so far. Once a value has
 * come back from one of these extremes by the swing, that extreme is a turn. From then on the
 * finder follows only one extreme at a time: the lowest after a peak, the highest after a trough.
 * With a swing of 3:
 *
 *     row   value   lowest   highest   result
 *      0      5       5         5
 *      1      4       4         5      4 is only 1 below the highest
 *      2      9       -         9      row 1 is a trough, since 9 is 5 above it
 *      3      7       -         9      7 is only 2 below the highest
 *      4      6       6         -      row 2 is a peak
 *     end                              row 4 is a trough, unconfirmed
 *
 * A row takes constant time, and the finder holds at most two values. A swing is a distance, which
 * keys do not preserve, so this file works on the values themselves and does not use the core.
 *
 * The first half of the file measures a move against a swing. The second follows the extremes.
 */
#include "turn_finder.h"

#include <math.h>

#include "common/shortest_dec.h"
#include "pg/types/numeric_key.h"
#include "utils/builtins.h"

/*
 * For integers, a swing is held as a fraction. These caps keep the fraction within 128 bits, and
 * change no result. No move between two int64 values reaches 2^64, so all larger swings are alike.
 * A swing whose denominator is capped has a numerator of at most 17 digits, under 2^57. Even as a
 * multiple of an extreme of 2^63, that swing is below the smallest move, which is 1.
 */
#define MAX_NUMERATOR ((uint128)1 << 64)
#define MAX_DENOMINATOR ((uint128)1 << 122)

/*
 * A numeric overflows at 131,072 digits before the point, and a product is rounded to 16,383 digits
 * after it. A float8's decimal has under 400 digits on either side, so a shift by 400 digits moves
 * a numeric clear of either limit. Any scale up to MAX_SAFE_SCALE needs no shift.
 */
#define SHRINK_FACTOR "1e-400"
#define ENLARGE_FACTOR "1e400"
#define MAX_SAFE_SCALE (16383 - 400)

static const OpkmTurn no_turn = {.position = OPKM_NO_POSITION, .known_at = OPKM_NO_POSITION};

static _Noreturn void report_swing_without_numbers(const char *what)
{
    ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
            errmsg("a swing over 0 needs numbers, but got %s", what),
            errhint("Convert the values to numbers, or leave the swing at 0."));
}

float8 opkm_finder_check_swing(const OpkmTurnFinder *finder, float8 swing)
{
    if (isnan(swing) || swing < 0)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("swing must be 0 or more, but is %s", double_to_shortest_decimal(swing)));
    if (swing > 0 && !finder->type_holds_numbers)
        report_swing_without_numbers(psprintf("type %s", format_type_be(finder->type->oid)));
    return swing;
}

/* Returns value * 10^exponent, but at most `cap`. A negative exponent counts as 0. */
static uint128 times_power_of_ten(uint128 value, long exponent, uint128 cap)
{
    for (; exponent > 0 && value < cap; exponent--)
        value *= 10;
    return Min(value, cap);
}

/* Sets the swing's fraction from a printed float8: "1.5e-07" becomes 15 / 10^8. */
static void parse_fraction(OpkmSwing *swing, const char *printed)
{
    uint64 digits = 0;
    long exponent = 0;

    for (bool is_after_point = false; *printed && *printed != 'e'; printed++) {
        if (*printed == '.') {
            is_after_point = true;
        } else {
            Assert(*printed >= '0' && *printed <= '9');
            digits = 10 * digits + (uint64)(*printed - '0');
            exponent -= is_after_point;
        }
    }
    if (*printed == 'e')
        exponent += strtol(printed + 1, NULL, 10);
    swing->numerator = times_power_of_ten(digits, exponent, MAX_NUMERATOR);
    swing->denominator = times_power_of_ten(1, -exponent, MAX_DENOMINATOR);
}

/*
 * Caches the shortest decimal that reads back as the swing's size. A user who writes 0.07 expects a
 * rise from 100 to 107 to reach it, although the nearest float8 is slightly more than 0.07.
 */
static pg_noinline void cache_decimal(const OpkmTurnFinder *finder, OpkmSwing *swing)
{
    char printed[DOUBLE_SHORTEST_DECIMAL_LEN];

    double_to_shortest_decimal_buf(swing->size, printed);
    if (isinf(swing->size)) {
        swing->numerator = MAX_NUMERATOR;
        swing->denominator = 1;
    } else if (finder->type->kind == OPKM_TYPE_INTEGER) {
        parse_fraction(swing, printed);
    } else {
        const MemoryContext caller = MemoryContextSwitchTo(finder->context);
        if (swing->decimal)
            pfree(DatumGetPointer(swing->decimal));
        swing->decimal = opkm_parse_number(printed);
        MemoryContextSwitchTo(caller);
    }
    swing->cached_size = swing->size;
}

/*
 * This and the next two functions implement reaches_swing for each kind of number. Integers are
 * cross-multiplied in 128 bits, so nothing is rounded. Only the move's side can overflow.
 */
static bool integers_reach(const OpkmSwing *swing, bool is_relative, int64 extreme, int64 value)
{
    const uint64 move = (uint64)Max(extreme, value) - (uint64)Min(extreme, value);
    const uint64 magnitude = extreme < 0 ? -(uint64)extreme : (uint64)extreme;
    uint128 scaled_move;

    return __builtin_mul_overflow((uint128)move, swing->denominator, &scaled_move) ||
           scaled_move >= swing->numerator * (is_relative ? magnitude : 1);
}

static bool floats_reach(const OpkmSwing *swing, bool is_relative, float8 extreme, float8 value)
{
    /* If the difference overflows, compare halves. Halving such large floats is exact. */
    const float8 scale = isinf(extreme - value) ? 0.5 : 1;
    const float8 unit = is_relative ? fabs(extreme) : 1;

    return unit == 0 || fabs(scale * extreme - scale * value) >= swing->size * (scale * unit);
}

/* Not inlined, so that the cheap cases of reaches_swing do not pay for this one's registers. */
static pg_noinline bool numerics_reach(const OpkmSwing *swing, bool is_relative, bool is_peak,
                                       Datum extreme, Datum value)
{
    const OpkmNumericKey extreme_key = opkm_numeric_key(extreme);
    const OpkmNumericKey value_key = opkm_numeric_key(value);
    const char *shift = NULL;
    Datum size = swing->decimal;

    /* An infinite move reaches any swing, and any multiple of an extreme of 0 counts as 0. */
    if (opkm_numeric_is_infinite(extreme_key) || opkm_numeric_is_infinite(value_key) ||
        (is_relative && extreme_key.key == 0))
        return true;
    if (isinf(swing->size))
        return false;

    /* Near numeric's limits, multiply both sides of the comparison by a power of ten. */
    if (opkm_numeric_is_huge(extreme_key) || opkm_numeric_is_huge(value_key))
        shift = SHRINK_FACTOR;
    else if (is_relative && !extreme_key.is_exact &&
             DatumGetInt32(DirectFunctionCall1(numeric_scale, extreme)) > MAX_SAFE_SCALE)
        shift = ENLARGE_FACTOR;
    if (shift) {
        const Datum factor = opkm_parse_number(shift);
        extreme = DirectFunctionCall2(numeric_mul, extreme, factor);
        value = DirectFunctionCall2(numeric_mul, value, factor);
        size = is_relative ? size : DirectFunctionCall2(numeric_mul, size, factor);
    }
    if (is_relative)
        size = DirectFunctionCall2(numeric_mul, size, DirectFunctionCall1(numeric_abs, extreme));

    const Datum move = is_peak ? DirectFunctionCall2(numeric_sub, extreme, value)
                               : DirectFunctionCall2(numeric_sub, value, extreme);
    return DatumGetBool(DirectFunctionCall2(numeric_ge, move, size));
}

/* Returns whether `value`, which lies below a peak or above a trough, is a full swing from it. */
static bool reaches_swing(const OpkmTurnFinder *finder, OpkmExtreme *extreme, Datum value)
{
    const OpkmValueType *const type = finder->type;
    OpkmSwing *const swing = &extreme->swing;

    if (swing->size == 0)
        return true;
    Assert(swing->size > 0 && finder->type_holds_numbers);
    if (type->kind == OPKM_TYPE_FLOAT)
        return floats_reach(swing, finder->is_relative, opkm_float_of(type, extreme->value),
                            opkm_float_of(type, value));
    if (swing->size != swing->cached_size)
        cache_decimal(finder, swing);
    if (type->kind == OPKM_TYPE_INTEGER)
        return integers_reach(swing, finder->is_relative, opkm_integer_of(type, extreme->value),
                              opkm_integer_of(type, value));
    if (!opkm_numeric_of(type, value))
        report_swing_without_numbers("JSON that is no number");
    return numerics_reach(swing, finder->is_relative, extreme->turn.sign > 0,
                          opkm_numeric_of(type, extreme->value), opkm_numeric_of(type, value));
}

OpkmTurnFinder opkm_finder_start(OpkmValueType *type, float8 swing, bool is_relative,
                                 MemoryContext context)
{
    const OpkmExtreme extreme = {.turn = no_turn, .swing.size = swing};
    const OpkmTurnFinder finder = {.type = type,
                                   .context = context,
                                   .type_holds_numbers = opkm_type_holds_numbers(type),
                                   .is_relative = is_relative,
                                   .extremes = {extreme, extreme}};

    opkm_finder_check_swing(&finder, swing);
    return finder;
}

static inline bool is_missing(const OpkmValueType *type, const OpkmTurnInput *value)
{
    if (value->original.isnull)
        return true;
    if (type->kind == OPKM_TYPE_FLOAT)
        return isnan(opkm_float_of(type, value->converted));

    const Datum number = opkm_numeric_of(type, value->converted);
    return number && opkm_numeric_key(number).is_nan;
}

/* Compares two converted values that are not missing. Integers and floats take no function call. */
static inline int compare(OpkmValueType *type, Datum a, Datum b)
{
    if (type->kind == OPKM_TYPE_INTEGER)
        return (opkm_integer_of(type, a) > opkm_integer_of(type, b)) -
               (opkm_integer_of(type, a) < opkm_integer_of(type, b));
    if (type->kind == OPKM_TYPE_FLOAT)
        return (opkm_float_of(type, a) > opkm_float_of(type, b)) -
               (opkm_float_of(type, a) < opkm_float_of(type, b));
    if (type->kind == OPKM_TYPE_JSON && !opkm_json_number(a) != !opkm_json_number(b))
        opkm_report_mixed_json(opkm_json_number(a) ? b : a);
    return opkm_compare_values(type, a, b);
}

/* Returns over 0 if `value` is a new extreme, and under 0 if it has come back from the extreme. */
static inline int compare_with_extreme(const OpkmTurnFinder *finder, bool is_peak,
                                       const OpkmTurnInput *value)
{
    const Datum extreme = finder->extremes[is_peak].value;

    return is_peak ? compare(finder->type, value->converted, extreme)
                   : compare(finder->type, extreme, value->converted);
}

static inline bool is_followed(const OpkmExtreme *extreme)
{
    return extreme->turn.position != OPKM_NO_POSITION;
}

static inline void stop_following(const OpkmTurnFinder *finder, OpkmExtreme *extreme)
{
    if (is_followed(extreme) && !finder->type->by_value)
        pfree(DatumGetPointer(extreme->value));
    extreme->turn = no_turn;
}

/* Makes `value`, which is from the latest row, the highest or the lowest. */
static inline void follow(OpkmTurnFinder *finder, bool is_peak, const OpkmTurnInput *value)
{
    OpkmExtreme *const extreme = &finder->extremes[is_peak];

    stop_following(finder, extreme);
    extreme->value = finder->type->by_value
                         ? value->converted
                         : opkm_copy_value(finder->type, value->converted, finder->context);
    extreme->turn = (OpkmTurn){finder->row_count - 1, OPKM_NO_POSITION, is_peak ? 1 : -1,
                               value->original.value};
}

/*
 * Updates the extremes with the latest row, and returns the turn that the row confirms. A row with
 * one value passes it as both `high` and `low`: inlining then removes the second comparison.
 */
static pg_attribute_always_inline OpkmTurn advance(OpkmTurnFinder *finder,
                                                   const OpkmTurnInput *high,
                                                   const OpkmTurnInput *low)
{
    if (!is_followed(&finder->extremes[0]) && !is_followed(&finder->extremes[1])) {
        follow(finder, false, low);
        follow(finder, true, high);
        return no_turn;
    }

    /*
     * One row can confirm both extremes only if they are the high and the low of one earlier row.
     * The definition then makes the peak the turn, so the peak is tried first.
     */
    for (int is_peak = 1; is_peak >= 0; is_peak--) {
        OpkmExtreme *const extreme = &finder->extremes[is_peak];
        if (!is_followed(extreme))
            continue;

        /* A peak is raised by a row's high and confirmed by its low. A trough is the reverse. */
        const OpkmTurnInput *const leading = is_peak ? high : low;
        const OpkmTurnInput *const trailing = is_peak ? low : high;
        const int order = compare_with_extreme(finder, is_peak, leading);
        if (order > 0) {
            follow(finder, is_peak, leading);
        } else if ((high == low ? order : compare_with_extreme(finder, is_peak, trailing)) < 0 &&
                   reaches_swing(finder, extreme, trailing->converted)) {
            OpkmTurn turn = extreme->turn;
            turn.known_at = finder->row_count - 1;
            Assert(turn.position < turn.known_at);
            stop_following(finder, extreme);
            follow(finder, !is_peak, trailing);
            return turn;
        }
    }
    return no_turn;
}

OpkmTurn opkm_finder_add(OpkmTurnFinder *finder, const OpkmTurnInput *value)
{
    finder->row_count++;
    return is_missing(finder->type, value) ? no_turn : advance(finder, value, value);
}

OpkmTurn opkm_finder_add_range(OpkmTurnFinder *finder, const OpkmTurnInput *high,
                               const OpkmTurnInput *low, const char *place, int64 number)
{
    finder->row_count++;
    if (is_missing(finder->type, high) || is_missing(finder->type, low))
        return no_turn;
    if (compare(finder->type, low->converted, high->converted) > 0)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("low is above its high %s %lld", place, (long long)number),
                errdetail("The high is %s, and the low is %s.",
                          opkm_value_text(finder->type, high->original.value),
                          opkm_value_text(finder->type, low->original.value)),
                errhint("The high is the first argument, and the low the fourth."));
    return advance(finder, high, low);
}

OpkmTurn opkm_finder_finish(const OpkmTurnFinder *finder)
{
    const bool follows_peak = is_followed(&finder->extremes[1]);

    /* If both extremes are still followed, no turn was confirmed. The series then has none. */
    if (follows_peak && is_followed(&finder->extremes[0]))
        return no_turn;
    return finder->extremes[follows_peak].turn;
}
