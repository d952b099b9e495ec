#include "turn_finder.h"

#include <math.h>

#include "pg/values/numeric_key.h"

static const OpkmTurn no_turn = {.position = OPKM_NOWHERE, .known_at = OPKM_NOWHERE};

OpkmTurnFinder opkm_finder_start(OpkmValueType *type, float8 swing, bool is_relative,
                                 MemoryContext context)
{
    return (OpkmTurnFinder){.type = type,
                            .context = context,
                            .swing = opkm_swing_for(type, swing, is_relative, context),
                            .extremes = {{.turn = no_turn}, {.turn = no_turn}}};
}

static inline bool is_followed(const OpkmExtreme *extreme)
{
    return extreme->turn.position != OPKM_NOWHERE;
}

static inline bool is_nan(const OpkmValueType *type, Datum value)
{
    if (type->kind == OPKM_TYPE_FLOAT)
        return isnan(opkm_float_of(type, value));

    const Datum number = opkm_numeric_of(type, value);
    return number && opkm_numeric_key(number).is_nan;
}

static inline void drop(const OpkmTurnFinder *finder, OpkmExtreme *extreme)
{
    if (is_followed(extreme) && !finder->type->by_value)
        pfree(DatumGetPointer(extreme->value));
    extreme->turn = no_turn;
}

/* Makes the latest value the lowest or the highest. */
static inline void follow(OpkmTurnFinder *finder, bool highest, Datum given, Datum read)
{
    OpkmExtreme *const extreme = &finder->extremes[highest];

    drop(finder, extreme);
    extreme->value =
        finder->type->by_value ? read : opkm_copy_value(finder->type, read, finder->context);
    extreme->turn = (OpkmTurn){finder->count - 1, OPKM_NOWHERE, highest ? 1 : -1, given};
}

static inline int compare(OpkmValueType *type, Datum a, Datum b)
{
    if (type->kind == OPKM_TYPE_JSON && !opkm_json_number(a) != !opkm_json_number(b))
        opkm_refuse_json(opkm_json_number(a) ? b : a);
    return opkm_compare_values(type, a, b);
}

OpkmTurn opkm_finder_add(OpkmTurnFinder *finder, NullableDatum given, Datum read)
{
    finder->count++;
    if (given.isnull || is_nan(finder->type, read))
        return no_turn;
    if (!is_followed(&finder->extremes[0]) && !is_followed(&finder->extremes[1])) {
        follow(finder, false, given.value, read);
        follow(finder, true, given.value, read);
        return no_turn;
    }

    /* Only one of the two can turn here: else the later of them would have made the other turn. */
    for (int highest = 0; highest <= 1; highest++) {
        OpkmExtreme *const extreme = &finder->extremes[highest];
        if (!is_followed(extreme))
            continue;

        const int beyond = highest ? compare(finder->type, read, extreme->value)
                                   : compare(finder->type, extreme->value, read);
        if (beyond > 0) {
            follow(finder, highest, given.value, read);
        } else if (beyond < 0 &&
                   opkm_swing_is_reached(&finder->swing, finder->type, extreme->value, read)) {
            OpkmTurn turn = extreme->turn;
            turn.known_at = finder->count - 1;
            drop(finder, extreme);
            follow(finder, !highest, given.value, read);
            return turn;
        }
    }
    return no_turn;
}

OpkmTurn opkm_finder_finish(const OpkmTurnFinder *finder)
{
    const bool follows_highest = is_followed(&finder->extremes[1]);

    return follows_highest && is_followed(&finder->extremes[0])
               ? no_turn
               : finder->extremes[follows_highest].turn;
}
