#include "turn_finder.h"

#include <math.h>

#include "pg/types/numeric_key.h"

static const OpkmTurn no_turn = {.position = OPKM_NOWHERE, .known_at = OPKM_NOWHERE};

OpkmTurnFinder opkm_finder_start(OpkmValueType *type, float8 swing, bool is_relative,
                                 MemoryContext context)
{
    OpkmExtreme extreme = {.turn = no_turn, .swing = opkm_swing_for(type, is_relative, context)};

    opkm_swing_resize(&extreme.swing, swing);
    return (OpkmTurnFinder){.type = type, .context = context, .extremes = {extreme, extreme}};
}

static inline bool is_followed(const OpkmExtreme *extreme)
{
    return extreme->turn.position != OPKM_NOWHERE;
}

static inline bool is_missing(const OpkmValueType *type, const OpkmRowValue *value)
{
    if (value->given.isnull)
        return true;
    if (type->kind == OPKM_TYPE_FLOAT)
        return isnan(opkm_float_of(type, value->read));

    const Datum number = opkm_numeric_of(type, value->read);
    return number && opkm_numeric_key(number).is_nan;
}

static inline void drop(const OpkmTurnFinder *finder, OpkmExtreme *extreme)
{
    if (is_followed(extreme) && !finder->type->by_value)
        pfree(DatumGetPointer(extreme->value));
    extreme->turn = no_turn;
}

/* Makes the latest value the lowest or the highest. */
static inline void follow(OpkmTurnFinder *finder, bool highest, const OpkmRowValue *value)
{
    OpkmExtreme *const extreme = &finder->extremes[highest];

    drop(finder, extreme);
    extreme->value = finder->type->by_value
                         ? value->read
                         : opkm_copy_value(finder->type, value->read, finder->context);
    extreme->turn =
        (OpkmTurn){finder->count - 1, OPKM_NOWHERE, highest ? 1 : -1, value->given.value};
}

/* For values that are not missing. */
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

/* Positive if the value lies beyond the lowest or the highest, negative if it is back from it. */
static inline int excess_over(const OpkmTurnFinder *finder, bool highest, const OpkmRowValue *value)
{
    const Datum extreme = finder->extremes[highest].value;

    return highest ? compare(finder->type, value->read, extreme)
                   : compare(finder->type, extreme, value->read);
}

/* Inlined, so that a row with one value, which is its high and its low, is compared once. */
static pg_attribute_always_inline OpkmTurn take_row(OpkmTurnFinder *finder,
                                                    const OpkmRowValue *high,
                                                    const OpkmRowValue *low)
{
    if (!is_followed(&finder->extremes[0]) && !is_followed(&finder->extremes[1])) {
        follow(finder, false, low);
        follow(finder, true, high);
        return no_turn;
    }

    /*
     * A row can end both only if they are in one row: else the later of them would have ended the
     * other. The peak is the turn then, so it comes first.
     */
    for (int highest = 1; highest >= 0; highest--) {
        OpkmExtreme *const extreme = &finder->extremes[highest];
        if (!is_followed(extreme))
            continue;

        const OpkmRowValue *const leading = highest ? high : low;
        const OpkmRowValue *const trailing = highest ? low : high;
        const int excess = excess_over(finder, highest, leading);
        if (excess > 0) {
            follow(finder, highest, leading);
        } else if ((high == low ? excess : excess_over(finder, highest, trailing)) < 0 &&
                   opkm_swing_is_reached(&extreme->swing, highest, extreme->value,
                                         trailing->read)) {
            OpkmTurn turn = extreme->turn;
            turn.known_at = finder->count - 1;
            drop(finder, extreme);
            follow(finder, !highest, trailing);
            return turn;
        }
    }
    return no_turn;
}

OpkmTurn opkm_finder_add(OpkmTurnFinder *finder, const OpkmRowValue *value)
{
    finder->count++;
    return is_missing(finder->type, value) ? no_turn : take_row(finder, value, value);
}

OpkmTurn opkm_finder_add_range(OpkmTurnFinder *finder, const OpkmRowValue *high,
                               const OpkmRowValue *low, const char *place, int64 number)
{
    finder->count++;
    if (is_missing(finder->type, high) || is_missing(finder->type, low))
        return no_turn;
    if (compare(finder->type, low->read, high->read) > 0)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("low is above its high %s %lld", place, (long long)number),
                errdetail("The high is %s, and the low is %s.",
                          opkm_value_text(finder->type, high->given.value),
                          opkm_value_text(finder->type, low->given.value)),
                errhint("The high is the first argument, and the low the fourth."));
    return take_row(finder, high, low);
}

OpkmTurn opkm_finder_finish(const OpkmTurnFinder *finder)
{
    const bool follows_highest = is_followed(&finder->extremes[1]);

    return follows_highest && is_followed(&finder->extremes[0])
               ? no_turn
               : finder->extremes[follows_highest].turn;
}
