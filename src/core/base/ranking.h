/*
 * The sorted order of a sequence of keys, as arrays that map between positions and ranks.
 *
 * Ranks count from 0 and are all different. Equal keys are ranked by descending position, because
 * only then does a mismatch change at most three symbols of a signature. Missing keys come last, as
 * if they shared one greatest value. A key's "level" is the lowest rank that has its value, so
 * levels compare as the keys do. For example:
 *
 *     position    0   1   2         3   4
 *     key        30  10   missing  30  20
 *     rank        3   0   4         2   1
 *     level       2   0   4         2   1
 *
 * Here `order` is 1, 4, 3, 0, 2, and level_end[2] is 4.
 */
#ifndef OPKM_RANKING_H
#define OPKM_RANKING_H

#include "support.h"

typedef struct OpkmRanking {
    int32_t count;
    int32_t present;    /* how many keys are not missing; also the level of the missing keys */
    int32_t distinct;   /* how many different values the present keys have */
    int32_t *order;     /* by rank: the position */
    int32_t *rank;      /* by position */
    int32_t *level;     /* by position */
    int32_t *level_end; /* by level: the first rank with a greater value */
    OpkmPair *scratch;  /* one pair for each key; others may use it once the ranking is computed */
} OpkmRanking;

/* Allocates a ranking for up to `capacity` keys. It can be computed any number of times. */
OpkmRanking opkm_ranking_create(const OpkmHost *host, int32_t capacity);

/* Ranks `keys`, which must fit the capacity, in linear time. */
void opkm_ranking_compute(OpkmRanking *ranking, const OpkmHost *host, OpkmKeys keys);

#endif
