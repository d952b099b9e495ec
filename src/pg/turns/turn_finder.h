/* Finds the turns of a series that comes row by row, holding two values at most. */
#ifndef OPKM_TURN_FINDER_H
#define OPKM_TURN_FINDER_H

#include "swing.h"

#define OPKM_NOWHERE (-1)

/* An extreme that is being followed, or that has become a turn. Positions count from 0. */
typedef struct OpkmTurn {
    int64 position; /* OPKM_NOWHERE if there is none */
    int64 known_at; /* OPKM_NOWHERE if it is not known yet */
    int32 sign;     /* 1 for a peak, -1 for a trough */
    Datum given;    /* the value as the caller gave it, not copied */
} OpkmTurn;

typedef struct OpkmExtreme {
    OpkmTurn turn;
    Datum value;     /* as read, and copied */
    OpkmSwing swing; /* the caller may resize it between rows */
} OpkmExtreme;

/* A row's value, its high or its low. */
typedef struct OpkmRowValue {
    NullableDatum given;
    Datum read;
} OpkmRowValue;

typedef struct OpkmTurnFinder {
    OpkmValueType *type;
    MemoryContext context;
    OpkmExtreme extremes[2]; /* the lowest and the highest; after the first turn, only one */
    int64 count;             /* of the rows so far, missing ones too */
} OpkmTurnFinder;

OpkmTurnFinder opkm_finder_start(OpkmValueType *type, float8 swing, bool is_relative,
                                 MemoryContext context);

/*
 * Takes the next row. Returns the turn that it makes known, if any. Leaves scraps in the current
 * context.
 */
OpkmTurn opkm_finder_add(OpkmTurnFinder *finder, const OpkmRowValue *value);

/* The same for a row with two values. Refuses a low above its high, naming `place` and `number`. */
OpkmTurn opkm_finder_add_range(OpkmTurnFinder *finder, const OpkmRowValue *high,
                               const OpkmRowValue *low, const char *place, int64 number);

/* The turn at the end of the series, if any. */
OpkmTurn opkm_finder_finish(const OpkmTurnFinder *finder);

/* Whether later rows may yet make this position a turn. */
static inline bool opkm_finder_is_undecided(const OpkmTurnFinder *finder, int64 position)
{
    return position >= finder->count || position == finder->extremes[0].turn.position ||
           position == finder->extremes[1].turn.position;
}

#endif
