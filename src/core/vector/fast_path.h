/*
 * The fast path takes text a stretch at a time. The rise/fall filter strikes out windows by the
 * hundred, and those left are measured a vector of them at once. It has no bound of its own, so
 * it stops when its budget is spent.
 */
#ifndef OPKM_FAST_PATH_H
#define OPKM_FAST_PATH_H

#include "../budget.h"
#include "../window_check.h"
#include "pair_planes.h"

typedef struct OpkmFastPath {
    const OpkmHost *host;
    const OpkmPattern *pattern;
    OpkmWindowCheck check;
    OpkmBudget budget;
    OpkmRiseFall *rise_fall;     /* NULL until a text is long enough for it */
    int32_t filter_rest;         /* stretches to go before the filter is tried again */
    int32_t sieve_rest;          /* groups of windows to go before the sieve is */
    OpkmPairPlanes *pair_planes; /* NULL until the pattern proves short enough */
    int32_t lanes_rest; /* stretches to go before filter and lanes are, for a short pattern */
} OpkmFastPath;

/* A strategy that did not pay sits out some turns. Counts one, and says whether it is due again. */
static inline bool opkm_has_rested(int32_t *turns_left)
{
    if (*turns_left == 0)
        return true;
    --*turns_left;
    return false;
}

/* Scans up to one stretch from the start of `text`, and advances the batch. */
void opkm_fast_path_scan(OpkmFastPath *path, OpkmSimd simd, int32_t k, OpkmKeys text,
                         OpkmBatch *batch);

#endif
