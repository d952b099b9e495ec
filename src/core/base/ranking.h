/*
 * The sorted order of a sequence: by value, then by position descending, with the missing last as
 * one tie. Only with ties in this order does a mismatch change at most three signature symbols.
 */
#ifndef OPKM_RANKING_H
#define OPKM_RANKING_H

#include "support.h"

typedef struct OpkmRanking {
    int32_t count;
    int32_t present;    /* how many are not missing; also the level of those that are */
    int32_t distinct;   /* how many different values those have */
    int32_t *order;     /* by rank: the position */
    int32_t *rank;      /* by position */
    int32_t *level;     /* by position: the first rank with the same value */
    int32_t *level_end; /* by level: the first rank with a greater value */
    OpkmPair *scratch;
} OpkmRanking;

OpkmRanking opkm_ranking_create(const OpkmHost *host, int32_t capacity);
void opkm_ranking_compute(OpkmRanking *ranking, const OpkmHost *host, OpkmKeys keys);

#endif
