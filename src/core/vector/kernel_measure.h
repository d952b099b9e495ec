/* Goes through the candidates of a stretch, and measures each in the cheapest way. */
#include "kernel_lanes.h"

/* Lanes beat checking windows one by one up to about this reach for each candidate among them. */
#define REACH_PER_CANDIDATE 8

/* Where k is large, lanes of short reach serve as a sieve. */
#define SIEVE_REACH 16
#define SIEVE_REST_VECTORS 15

#define WORK_WORTH_A_POLL 4096

/* Bounds a pass of the lanes, which does not poll. */
#define LANE_COMPARISONS_MOST (1 << 24)

/* A stretch that has found something ends after this much work, to report it soon. */
#define WORK_BEFORE_REPORT (1 << 24)

/* The vector of windows around the first candidate left in a word of the candidates' bitmap. */
typedef struct Group {
    OpkmKeys windows;
    int32_t start;
    uint64_t wanted; /* by lane */
    int32_t bit;     /* where in the word the group starts */
    int32_t overlap; /* the last group starts earlier, so as to stay inside the text */
} Group;

KERNEL_INLINE Group first_group(const OpkmStretch *stretch, OpkmKeys text, int32_t word,
                                uint64_t candidates)
{
    const int32_t lanes = lane_count(text.width);
    const int32_t bit = opkm_lowest_bit(candidates) & -lanes;
    const int32_t start = opkm_min(word * 64 + bit, stretch->windows - lanes);
    const int32_t overlap = word * 64 + bit - start;

    return (Group){.windows = opkm_keys_slice(text, start, text.count - start),
                   .start = start,
                   .wanted = (candidates >> bit & ~(UINT64_MAX << lanes)) << overlap,
                   .bit = bit,
                   .overlap = overlap};
}

KERNEL_INLINE uint64_t lanes_as_candidates(Group group, uint64_t lanes)
{
    return lanes >> group.overlap << group.bit;
}

KERNEL_INLINE OpkmWork measure_group(const OpkmPattern *pattern, Group group, int32_t k,
                                     int32_t reach, OpkmBatch *batch)
{
    const Lanes lanes = measure_lanes(pattern, group.windows, group.wanted, k, reach);

    for (uint64_t within = lanes.within; within; within &= within - 1) {
        const int32_t lane = opkm_lowest_bit(within);
        opkm_batch_add(batch, group.start + lane,
                       pattern->fixed - lane_value(&lanes.kept, lane, group.windows.width));
    }
    return lanes.work;
}

/* Lanes of short reach see a random window as about a third kept, so k must be less than the rest.
 */
KERNEL_INLINE bool sieve_is_due(OpkmFastPath *path, Group group, int32_t k)
{
    if (k < 2 * SIEVE_REACH || 3 * k > 2 * path->pattern->fixed ||
        SIEVE_REACH > REACH_PER_CANDIDATE * __builtin_popcountll(group.wanted))
        return false;
    if (path->sieve_rest == 0)
        return true;
    path->sieve_rest--;
    return false;
}

/* For any k: settles at least the first candidate, and takes what it settles out of the word. */
KERNEL_INLINE OpkmWork measure_some(OpkmFastPath *path, Group group, int32_t k, bool group_is_new,
                                    uint64_t *candidates, OpkmBatch *batch)
{
    const OpkmPattern *const pattern = path->pattern;
    const int32_t reach = opkm_min(k + 1, pattern->fixed);
    OpkmWork sieve_work = 0;

    if (group_is_new && sieve_is_due(path, group, k)) {
        const Lanes sieved = measure_lanes(pattern, group.windows, group.wanted, k, SIEVE_REACH);
        *candidates &= ~lanes_as_candidates(group, group.wanted & ~sieved.within);
        if (sieved.within == 0)
            return sieved.work;
        if (sieved.within == group.wanted)
            path->sieve_rest = SIEVE_REST_VECTORS;
        group.wanted = sieved.within;
        sieve_work = sieved.work;
    }
    if (reach <= REACH_PER_CANDIDATE * __builtin_popcountll(group.wanted) &&
        reach * pattern->fixed <= LANE_COMPARISONS_MOST) {
        *candidates &= ~lanes_as_candidates(group, group.wanted);
        return sieve_work + measure_group(pattern, group, k, reach, batch);
    }

    const int32_t lane = opkm_lowest_bit(group.wanted);
    const OpkmKeys window = opkm_keys_slice(group.windows, lane, pattern->length);
    OpkmWork check_work;
    const int32_t distance = opkm_window_check(&path->check, window, k, &check_work);
    if (distance <= k)
        opkm_batch_add(batch, group.start + lane, distance);
    *candidates &= *candidates - 1;
    return sieve_work + check_work;
}

/* `reach` is a small constant over k, for which the lanes stay in registers, or else 0. */
KERNEL_INLINE OpkmEffort measure_candidates(OpkmFastPath *path, const OpkmStretch *stretch,
                                            OpkmKeys text, int32_t reach, OpkmBatch *result)
{
    /* Copies that no store can alias. */
    const OpkmPattern pattern = *path->pattern;
    const int32_t k = stretch->k;
    OpkmBudget budget = path->budget;
    OpkmBatch batch = *result;

    OpkmEffort effort = {0};
    int32_t end = stretch->windows;
    int32_t earned_until = 0;
    int32_t last_group = -1;

    for (int32_t word = 0; word * 64 < end; word++) {
        for (uint64_t candidates = stretch->candidates[word]; candidates;) {
            const int32_t window = word * 64 + opkm_lowest_bit(candidates);
            opkm_budget_earn(&budget, window - earned_until);
            earned_until = window;
            if (opkm_budget_is_spent(&budget) ||
                (effort.work > WORK_BEFORE_REPORT && batch.count > 0)) {
                end = window;
                break;
            }

            const Group group = first_group(stretch, text, word, candidates);
            const bool group_is_new = reach > 0 || group.start != last_group;
            OpkmWork work;
            if (reach > 0) {
                work = measure_group(&pattern, group, k, reach, &batch);
                candidates &= ~lanes_as_candidates(group, group.wanted);
            } else {
                work = measure_some(path, group, k, group_is_new, &candidates, &batch);
            }
            last_group = group.start;
            effort.vectors += group_is_new;
            effort.work += work;
            opkm_budget_spend(&budget, work);
            if (work > WORK_WORTH_A_POLL)
                path->host->poll();
        }
    }
    opkm_budget_earn(&budget, end - earned_until);
    path->budget = budget;
    batch.scanned += end;
    *result = batch;
    return effort;
}

KERNEL_INLINE OpkmEffort measure_keys(OpkmFastPath *path, const OpkmStretch *stretch, OpkmKeys text,
                                      OpkmBatch *batch)
{
    switch (stretch->k) {
    case 0:
        return measure_candidates(path, stretch, text, 1, batch);
    case 1:
        return measure_candidates(path, stretch, text, 2, batch);
    case 2:
        return measure_candidates(path, stretch, text, 3, batch);
    case 3:
        return measure_candidates(path, stretch, text, 4, batch);
    default:
        return measure_candidates(path, stretch, text, 0, batch);
    }
}

static KERNEL_TARGET OpkmEffort measure_stretch(OpkmFastPath *path, const OpkmStretch *stretch,
                                                OpkmBatch *batch)
{
    if (stretch->text.width == OPKM_KEY_32)
        return measure_keys(path, stretch, with_width(stretch->text, OPKM_KEY_32), batch);
    return measure_keys(path, stretch, with_width(stretch->text, OPKM_KEY_64), batch);
}
