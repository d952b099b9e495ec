/* Goes through the candidates of a stretch, and measures them in the cheapest way for its k. */
#include "kernel_lanes.h"

#define WORK_WORTH_A_POLL 4096

/* A stretch that has found something ends after this much work, to report it soon. */
#define WORK_BEFORE_REPORT (1 << 24)

/* A stretch in progress. It holds copies, which the compiler knows that no store can change. */
typedef struct Progress {
    OpkmFastPath *path;
    OpkmPattern pattern;
    OpkmKeys text;
    int32_t k;
    OpkmBudget budget;
    OpkmBatch batch;
    OpkmWork work;
    int32_t reached; /* all windows before this one are settled */
} Progress;

/* Moves on to `window`, and returns whether to go on from there. */
KERNEL_INLINE bool advance_to(Progress *progress, int32_t window)
{
    opkm_budget_earn(&progress->budget, window - progress->reached);
    progress->reached = window;
    return !opkm_budget_is_spent(&progress->budget) &&
           !(progress->work > WORK_BEFORE_REPORT && progress->batch.count > 0);
}

KERNEL_INLINE void spend(Progress *progress, OpkmWork work)
{
    progress->work += work;
    opkm_budget_spend(&progress->budget, work);
    if (work > WORK_WORTH_A_POLL)
        progress->path->host->poll();
}

/* A vector of windows that holds a candidate. */
typedef struct Group {
    int32_t start;
    uint64_t candidates; /* by lane */
} Group;

/* Takes the first group out of a word of the candidates' bitmap. */
KERNEL_INLINE Group take_group(const OpkmStretch *stretch, int32_t word, uint64_t *candidates,
                               int32_t lanes)
{
    const int32_t bit = opkm_lowest_bit(*candidates) & -lanes;
    const uint64_t taken = *candidates >> bit & ~(UINT64_MAX << lanes);

    /* The last group starts earlier, so as to stay inside the text. */
    const int32_t start = opkm_min(word * 64 + bit, stretch->windows - lanes);

    *candidates ^= taken << bit;
    return (Group){start, taken << (word * 64 + bit - start)};
}

/* Leaves in the group the candidates that the lanes do not rule out, and returns their chains. */
KERNEL_INLINE Vector run_lanes(Progress *progress, Group *group, int32_t reach, bool in_registers)
{
    const OpkmPattern *const pattern = &progress->pattern;
    const OpkmKeys keys =
        opkm_keys_slice(progress->text, group->start, progress->text.count - group->start);
    Vector kept;

    spend(progress,
          in_registers
              ? measure_in_registers(pattern, keys, progress->k, reach, group->candidates, &kept)
              : measure_in_ring(pattern, keys, progress->k, reach, group->candidates, &kept));
    group->candidates &= lanes_keeping(kept, pattern->fixed - progress->k, keys.width);
    return kept;
}

KERNEL_INLINE void measure_group(Progress *progress, Group group, int32_t reach, bool in_registers)
{
    const Vector kept = run_lanes(progress, &group, reach, in_registers);

    for (uint64_t found = group.candidates; found; found &= found - 1) {
        const int32_t lane = opkm_lowest_bit(found);
        opkm_batch_add(&progress->batch, group.start + lane,
                       progress->pattern.fixed - lane_value(&kept, lane, progress->text.width));
    }
}

/* ---- Large k: a sieve, and then lanes or single windows ---- */

/* Checking one window alone costs about this much a position. */
#define CHECK_WORK_PER_RANK 24

_Static_assert(VECTOR_BYTES / 4 * CHECK_WORK_PER_RANK <= 2 * RING_REACH_MOST,
               "a reach for which the lanes pay must fit the ring");

/* Bounds a pass of the lanes, which does not poll. */
#define LANE_COMPARISONS_MOST (1 << 24)

#define SIEVE_REACH 16
#define SIEVE_REST_GROUPS 15

/* Lanes of short reach take a random window for about a third kept: k must be under the rest. */
KERNEL_INLINE bool sieve_is_due(const Progress *progress)
{
    return progress->k >= 2 * SIEVE_REACH && 3 * progress->k <= 2 * progress->pattern.fixed &&
           opkm_has_rested(&progress->path->sieve_rest);
}

/* Returns false if it had to stop within the group. */
KERNEL_INLINE bool check_singly(Progress *progress, Group group)
{
    for (uint64_t candidates = group.candidates; candidates; candidates &= candidates - 1) {
        const int32_t window = group.start + opkm_lowest_bit(candidates);
        OpkmWork work;

        if (!advance_to(progress, window))
            return false;

        const int32_t distance = opkm_window_check(
            &progress->path->check,
            opkm_keys_slice(progress->text, window, progress->pattern.length), progress->k, &work);
        if (distance <= progress->k)
            opkm_batch_add(&progress->batch, window, distance);
        spend(progress, work);
    }
    return true;
}

KERNEL_INLINE bool measure_large_k(Progress *progress, Group group)
{
    const int32_t reach = opkm_min(progress->k + 1, progress->pattern.fixed);

    if (sieve_is_due(progress)) {
        const uint64_t before = group.candidates;
        run_lanes(progress, &group, SIEVE_REACH, false);
        if (group.candidates == before)
            progress->path->sieve_rest = SIEVE_REST_GROUPS;
    }
    if (ring_work_per_rank(reach) > CHECK_WORK_PER_RANK * __builtin_popcountll(group.candidates) ||
        reach * progress->pattern.fixed > LANE_COMPARISONS_MOST)
        return check_singly(progress, group);
    measure_group(progress, group, reach, false);
    return true;
}

/* ---- The stretch ---- */

/* `register_reach` is a constant over k, or 0 if k is too large for one. Returns the groups met. */
KERNEL_INLINE int32_t measure_groups(Progress *progress, const OpkmStretch *stretch,
                                     int32_t register_reach)
{
    int32_t groups = 0;

    for (uint64_t words = occupied_words(stretch->candidates); words; words &= words - 1) {
        const int32_t word = opkm_lowest_bit(words);
        for (uint64_t candidates = stretch->candidates[word]; candidates; groups++) {
            if (!advance_to(progress, word * 64 + opkm_lowest_bit(candidates)))
                return groups;

            const Group group =
                take_group(stretch, word, &candidates, lane_count(progress->text.width));
            if (register_reach > 0)
                measure_group(progress, group, register_reach, true);
            else if (!measure_large_k(progress, group))
                return groups;
        }
    }
    advance_to(progress, stretch->windows);
    return groups;
}

KERNEL_INLINE OpkmEffort measure_keys(OpkmFastPath *path, const OpkmStretch *stretch, OpkmKeys text,
                                      OpkmBatch *batch)
{
    Progress progress = {.path = path,
                         .pattern = *path->pattern,
                         .text = text,
                         .k = stretch->k,
                         .budget = path->budget,
                         .batch = *batch};
    int32_t groups;

    if (progress.k < 2)
        groups = measure_groups(&progress, stretch, 2);
    else if (progress.k < 4)
        groups = measure_groups(&progress, stretch, 4);
    else if (progress.k < REGISTER_REACH_MOST)
        groups = measure_groups(&progress, stretch, REGISTER_REACH_MOST);
    else
        groups = measure_groups(&progress, stretch, 0);

    path->budget = progress.budget;
    *batch = progress.batch;
    batch->scanned += progress.reached;
    return (OpkmEffort){progress.work, groups};
}

static KERNEL_TARGET OpkmEffort measure_stretch(OpkmFastPath *path, const OpkmStretch *stretch,
                                                OpkmBatch *batch)
{
    if (stretch->text.width == OPKM_KEY_32)
        return measure_keys(path, stretch, with_width(stretch->text, OPKM_KEY_32), batch);
    return measure_keys(path, stretch, with_width(stretch->text, OPKM_KEY_64), batch);
}
