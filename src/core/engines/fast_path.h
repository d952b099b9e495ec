/*
 * The fast path: the engine that does nearly all the work on ordinary data. It scans a stretch at a
 * time with vectorized strategies. These have no good worst case, so it keeps a budget, and the
 * scanner hands over to the signature engine when the budget is spent.
 */
#ifndef OPKM_FAST_PATH_H
#define OPKM_FAST_PATH_H

#include "../kernel/kernel.h"

/* Set `check` and the budget's limit, and zero the rest. */
typedef struct OpkmFastPath {
    OpkmWindowCheck check; /* holds the host and the pattern */
    OpkmBudget budget;

    /* Each strategy's own data, allocated at its first use. */
    OpkmFilter *filter;
    OpkmPiles piles;
    OpkmPairPlanes *pair_planes;

    /* The back-off: all work so far, and the total at which each strategy may run again. */
    OpkmWork work;
    struct {
        OpkmWork filter;
        OpkmWork rough_filter;
        OpkmWork lanes;
        OpkmWork piles;
        OpkmWork all_but_planes; /* until then, planes measure each stretch that they can */
    } retry_at;

    /* The last stretch cost less than planes would have, so the next needs no estimate of that. */
    bool planes_lost;
} OpkmFastPath;

/*
 * Scans at most one stretch from the start of `text`, adds its occurrences to the batch, and
 * advances the batch. `k` is the search's, but no more than the pattern's fixed positions.
 */
void opkm_fast_path_scan(OpkmFastPath *path, const OpkmSearch *search, int32_t k, OpkmKeys text,
                         OpkmBatch *batch);

/* Returns the average work per window since the budget's debt was last 0 (see OpkmBudget). */
OpkmWork opkm_fast_path_rate(const OpkmFastPath *path);

/*
 * Gives the fast path a new budget after a hand-over, in which the signature engine took `run_work`
 * for `run_windows`. `stopped_short` says that the run ended before its usual length.
 */
void opkm_fast_path_resume(OpkmFastPath *path, OpkmWork run_work, int32_t run_windows,
                           bool stopped_short);

#endif
