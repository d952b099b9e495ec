/*
 * Finds the turning points of a series that arrives row by row, for opkm_turns (array_turns.c) and
 * the window functions (window_turns.c).
 *
 * A turn is a peak or a trough from which the series has come back by at least a given amount, the
 * swing. docs/reference.md has the full definition, under "Turning points".
 */
#ifndef OPKM_TURN_FINDER_H
#define OPKM_TURN_FINDER_H

#include "pg/types/value_type.h"

#define OPKM_NO_POSITION (-1)

/* A turn, or an extreme that may become one. Positions are rows, counted from 0. */
typedef struct OpkmTurn {
    int64 position; /* OPKM_NO_POSITION if there is no turn */
    int64 known_at; /* the row that confirmed the turn, or OPKM_NO_POSITION */
    int32 sign;     /* 1 for a peak, -1 for a trough */
    Datum original; /* OpkmTurnInput.original's value, not copied */
} OpkmTurn;

/* A row's value. In a series of ranges, such as daily prices, each row has a high and a low. */
typedef struct OpkmTurnInput {
    NullableDatum original; /* as SQL passed it, for results and messages */
    Datum converted;        /* by opkm_convert_value, for comparisons; unused for NULL */
} OpkmTurnInput;

/* How far the series must come back from an extreme for that to be a turn. */
typedef struct OpkmSwing {
    float8 size; /* the SQL argument `swing` */

    /*
     * For integers and numerics, the size counts as the decimal that it prints as. Printing is
     * slow, so the decimal is made on demand and cached until the size changes.
     */
    float8 cached_size;
    uint128 numerator; /* for integers, the decimal is numerator / denominator */
    uint128 denominator;
    Datum decimal; /* for the other types, a numeric */
} OpkmSwing;

/* The highest or lowest value since the last turn. It is "followed" while it may become a turn. */
typedef struct OpkmExtreme {
    OpkmTurn turn;   /* has OPKM_NO_POSITION while the extreme is not followed */
    Datum value;     /* converted, and copied into the finder's context */
    OpkmSwing swing; /* between rows, the caller may set a size from opkm_finder_check_swing */
} OpkmExtreme;

typedef struct OpkmTurnFinder {
    OpkmValueType *type;
    MemoryContext context;
    bool type_holds_numbers;
    bool is_relative;        /* whether a swing is a multiple of its extreme's absolute value */
    OpkmExtreme extremes[2]; /* the lowest, then the highest */
    int64 row_count;         /* includes rows with a missing value */
} OpkmTurnFinder;

/* Returns a finder that has seen no row. `type` and `context` must outlive the finder. */
OpkmTurnFinder opkm_finder_start(OpkmValueType *type, float8 swing, bool is_relative,
                                 MemoryContext context);

/* Returns `swing`. Raises an error if it is negative or NaN, or over 0 for a type such as date. */
float8 opkm_finder_check_swing(const OpkmTurnFinder *finder, float8 swing);

/*
 * Takes the next row, and returns the turn that the row confirms, if any. Leaves garbage in the
 * current memory context.
 */
OpkmTurn opkm_finder_add(OpkmTurnFinder *finder, const OpkmTurnInput *value);

/*
 * Like opkm_finder_add, for a row with a high and a low. A low above its high raises an error, in
 * which `place` and `number` name the row: "in row" and 3, for example.
 */
OpkmTurn opkm_finder_add_range(OpkmTurnFinder *finder, const OpkmTurnInput *high,
                               const OpkmTurnInput *low, const char *place, int64 number);

/* Returns the unconfirmed turn that ends the series, if any. */
OpkmTurn opkm_finder_finish(const OpkmTurnFinder *finder);

/* Returns whether rows that have not been added yet could make `position` a turn. */
static inline bool opkm_finder_is_undecided(const OpkmTurnFinder *finder, int64 position)
{
    return position >= finder->row_count || position == finder->extremes[0].turn.position ||
           position == finder->extremes[1].turn.position;
}

#endif
