/*
 * The fast path takes text a stretch at a time. The rise/fall filter strikes out windows by the
 * hundred, and those left are measured by lanes, by piles or singly. That has no bound of its own,
 * so it stops when its budget is spent. A short pattern can be measured by pair planes instead.
 */
#ifndef OPKM_FAST_PATH_H
#define OPKM_FAST_PATH_H

#include "../kernel/kernel.h"
#include "budget.h"

/* The ways to measure candidates. */
typedef enum OpkmMeasure { OPKM_BY_LANES, OPKM_BY_PILES, OPKM_SINGLY, OPKM_BY_PLANES } OpkmMeasure;

typedef struct OpkmFastPath {
    const OpkmHost *host;
    const OpkmPattern *pattern;
    OpkmWindowCheck check;
    OpkmBudget budget;
    OpkmPiles piles;

    /* NULL until first used. */
    OpkmRiseFall *rise_fall;
    OpkmPairPlanes *pair_planes;

    /* The turns that a strategy which did not pay has yet to sit out. */
    int32_t filter_rest;
    int32_t lanes_rest; /* while pair planes do the work */

    /* The work done so far, and when lanes or piles that lost to another way are due again. */
    OpkmWork work;
    OpkmWork due_at[OPKM_BY_PILES + 1];
} OpkmFastPath;

/* Measures the stretch's candidates, in any way but by planes, while the budget lasts. */
OpkmEffort opkm_fast_path_measure(OpkmFastPath *path, const OpkmKernel *kernel,
                                  const OpkmStretch *stretch, OpkmMeasure way, OpkmBatch *batch);

/* Scans up to one stretch from the start of `text`, and advances the batch. */
void opkm_fast_path_scan(OpkmFastPath *path, OpkmSimd simd, int32_t k, OpkmKeys text,
                         OpkmBatch *batch);

#endif
