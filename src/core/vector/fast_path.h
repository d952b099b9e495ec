/*
 * The fast path takes text a stretch at a time. The rise/fall filter strikes out windows by the
 * hundred, and those left are measured a vector of them at once. That has no bound of its own, so
 * it stops when its budget is spent. A short pattern can be measured by pair planes instead.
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

    /* NULL until first used. */
    OpkmRiseFall *rise_fall;
    OpkmPairPlanes *pair_planes;

    /* The turns that a strategy which did not pay has yet to sit out. */
    int32_t filter_rest;
    int32_t sieve_rest;
    int32_t lanes_rest; /* while pair planes do the work */
} OpkmFastPath;

/* Counts one turn of rest, and says whether the strategy is due again. */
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
