/*
 * Decides when the fast path hands over to the signature engine, from the work that each reports.
 *
 * The fast path earns, for every window, about the least that the signature engine could cost.
 * What it spends beyond that is debt. Once the debt passes a limit, the signature engine does one
 * run, and the fast path tries again. The engine that was dearer gets a small share of the work
 * from then on: enough to notice when the data changes.
 */
#ifndef OPKM_BUDGET_H
#define OPKM_BUDGET_H

#include "../strategies/common/meter.h"

#define OPKM_EARNED_PER_WINDOW 80

/* The dearer engine gets one part in so many. The fast path needs few windows to show its rate. */
#define OPKM_DEARER_SIGNATURE_PARTS 16
#define OPKM_DEARER_FAST_PATH_PARTS 64

#define OPKM_TRUST_GROWTH 4

typedef OpkmMeter OpkmBudget;

static inline OpkmBudget opkm_budget_of(OpkmWork limit)
{
    return (OpkmBudget){.limit = limit, .earned_per_window = OPKM_EARNED_PER_WINDOW};
}

/* What a window has cost the fast path since it fell into debt. */
static inline OpkmWork opkm_budget_rate(const OpkmBudget *budget)
{
    const int64_t windows = budget->windows_in_debt > 0 ? budget->windows_in_debt : 1;

    return OPKM_EARNED_PER_WINDOW + budget->debt / windows;
}

/*
 * The limit after a run that the fast path would have beaten. Its rate may be that of a few lucky
 * windows, so it is trusted with no more than a few times the debt that the rate was taken from.
 */
static inline OpkmWork opkm_budget_winners_limit(const OpkmBudget *budget, OpkmWork run_work)
{
    const OpkmWork trusted =
        budget->debt * OPKM_TRUST_GROWTH + run_work / OPKM_DEARER_FAST_PATH_PARTS;
    const OpkmWork most = run_work * OPKM_DEARER_SIGNATURE_PARTS;

    return trusted < most ? trusted : most;
}

/*
 * Clears the debt after a run of the signature engine, and sets the next limit. A run that was
 * cheaper but stopped short has met other text, of which nothing is known yet.
 */
static inline void opkm_budget_settle(OpkmBudget *budget, OpkmWork run_work, int32_t run_windows,
                                      bool stopped_short)
{
    OpkmWork limit = opkm_budget_winners_limit(budget, run_work);

    if (run_work / run_windows < opkm_budget_rate(budget))
        limit = stopped_short ? run_work : run_work / OPKM_DEARER_FAST_PATH_PARTS;
    *budget = opkm_budget_of(limit);
}

#endif
