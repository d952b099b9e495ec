/*
 * What a strategy is given and what it returns: a stretch of windows with a bitmap of candidates,
 * the budget that can end the stretch early, and a report of the work done.
 *
 * A stretch is the consecutive windows for which the fast path chooses one strategy. A candidate is
 * a window that the filter has not ruled out.
 */
#ifndef OPKM_STRETCH_H
#define OPKM_STRETCH_H

#include "../../base/window_check.h"

/* The most windows in a stretch. Their keys take 16 or 32 kB, and so stay in the nearest caches. */
#define OPKM_STRETCH_WINDOWS 4096

/*
 * A step is how a key compares with a later one, and its span is how far apart the two are. A plane
 * is a bitmap that marks the positions of the text where a step of one kind and span starts.
 */
typedef enum OpkmStep { OPKM_RISE, OPKM_TIE, OPKM_FALL, OPKM_ANY_STEP, OPKM_STEP_KINDS } OpkmStep;

/* The greatest span of a plane. A shift by less than this moves bits by at most one word. */
#define OPKM_MAX_SPAN 64

/* In cycles: an estimate of the least that a window can cost the signature engine. */
#define OPKM_EARNED_PER_WINDOW 80

/*
 * Bounds the fast path's work. Each window that it passes earns OPKM_EARNED_PER_WINDOW, and what it
 * spends beyond that is debt. Earnings pay off debt but are not saved, so a long easy text buys no
 * time for a hard one. opkm_fast_path_resume() sets the limit.
 */
typedef struct OpkmBudget {
    OpkmWork debt;
    int64_t windows_in_debt; /* passed since the debt was last 0 */
    OpkmWork limit;
} OpkmBudget;

static inline void opkm_budget_earn(OpkmBudget *budget, int32_t windows)
{
    const OpkmWork debt = budget->debt - (OpkmWork)windows * OPKM_EARNED_PER_WINDOW;

    budget->debt = debt > 0 ? debt : 0;
    budget->windows_in_debt = debt > 0 ? budget->windows_in_debt + windows : 0;
}

static inline bool opkm_budget_is_spent(const OpkmBudget *budget)
{
    return budget->debt > budget->limit;
}

typedef struct OpkmStretch {
    OpkmKeys text; /* from the stretch's first window to the end of the block */
    int32_t windows;
    int32_t k;
    OpkmWindowCheck *check; /* for single checks; it holds the host and the pattern */
    OpkmBudget *budget;
    OpkmBatch *batch; /* receives the occurrences, and advances by the windows that are settled */

    /* A bit for each window that is not ruled out. The bits past the last window are 0. */
    uint64_t candidates[OPKM_STRETCH_WINDOWS / 64];
    bool has_candidates; /* whether any bit is left after the filter */
} OpkmStretch;

/* What it took to measure a stretch. */
typedef struct OpkmEffort {
    OpkmWork work;
    int32_t windows; /* measured: the candidates, and the windows that shared their vectors */
    bool gave_way;   /* lanes ruled out too few windows, and stopped so that piles can take over */
} OpkmEffort;

#endif
