/* Goes through the candidates of a stretch, and measures them in the way that was chosen. */
#include "lanes.h"
#include "piles.h"

#define WORK_WORTH_A_POLL 4096

/* A stretch ends after this much work, to report what it has found and to choose its way anew. */
#define WORK_PER_STRETCH_MOST (1 << 24)

/* Piles measure a group for less than it costs to check more of its windows. */
#define CHECKS_PER_GROUP_MOST 2

/* A stretch in progress. It holds copies, which the compiler knows that no store can change. */
typedef struct Progress {
    OpkmFastPath *path;
    OpkmPattern pattern;
    OpkmKeys text;
    int32_t k;
    OpkmBudget budget;
    OpkmBatch batch;
    OpkmWork work;
    OpkmWork most_work; /* 0 once the lanes give way */
    int32_t windows;
    int32_t piece_start; /* the windows whose keys the piles have ranked */
    int32_t piece_end;
    int32_t reached; /* all windows before this one are settled */
} Progress;

/* Moves on to `window`, and returns whether the budget lasts. */
KERNEL_INLINE bool advance_to(Progress *progress, int32_t window)
{
    opkm_budget_earn(&progress->budget, window - progress->reached);
    progress->reached = window;
    return !opkm_budget_is_spent(&progress->budget);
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
KERNEL_INLINE Group take_group(int32_t word, uint64_t *candidates, int32_t lanes)
{
    const int32_t bit = opkm_lowest_bit(*candidates) & -lanes;
    const uint64_t taken = *candidates >> bit & ~(UINT64_MAX << lanes);

    *candidates ^= taken << bit;
    return (Group){word * 64 + bit, taken};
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

/* `register_reach` is a constant over k, or 0 for the ring. Returns false like check_singly. */
KERNEL_INLINE bool run_lanes(Progress *progress, Group group, int32_t register_reach)
{
    const int32_t k = progress->k;
    const OpkmPattern *const pattern = &progress->pattern;
    const OpkmKeyWidth width = progress->text.width;

    /* The last group starts earlier, so as to stay inside the text. */
    const int32_t start = opkm_min(group.start, progress->windows - lane_count(width));
    const OpkmKeys keys = opkm_keys_slice(progress->text, start, progress->text.count - start);
    uint64_t found = group.candidates << (group.start - start);
    Vector kept;

    spend(progress, register_reach > 0
                        ? measure_in_registers(pattern, keys, k, register_reach, found, &kept)
                        : measure_in_ring(pattern, keys, k, opkm_ring_reach(k), found, &kept));
    found &= lanes_keeping(kept, pattern->fixed - k, width);
    if (register_reach == 0 && k >= OPKM_REACH_MOST) {
        if (__builtin_popcountll(found) > CHECKS_PER_GROUP_MOST && opkm_piles_apply(pattern))
            progress->most_work = 0;
        return check_singly(progress, (Group){start, found});
    }
    for (; found; found &= found - 1) {
        const int32_t lane = opkm_lowest_bit(found);
        opkm_batch_add(&progress->batch, start + lane,
                       pattern->fixed - lane_value(&kept, lane, width));
    }
    return true;
}

KERNEL_INLINE void rank_piece(Progress *progress, int32_t start)
{
    OpkmFastPath *const path = progress->path;
    const OpkmKeys text = opkm_keys_slice(progress->text, start, progress->text.count - start);
    const int32_t windows = opkm_piles_prepare(&path->piles, path->host, path->pattern, text,
                                               progress->windows - start);

    progress->piece_start = start;
    progress->piece_end = start + windows;
    progress->work += opkm_piles_ranking_work(windows + progress->pattern.length);
}

/* Returns false like check_singly, which takes over a group whose chains are too long for piles. */
KERNEL_INLINE bool run_piles(Progress *progress, Group group)
{
    const OpkmWork most_work =
        (OpkmWork)RANK_LANES * progress->pattern.fixed * OPKM_CHECK_WORK_PER_KEY_MOST;
    int16_t kept[RANK_LANES];

    if (group.start >= progress->piece_end)
        rank_piece(progress, group.start);

    const OpkmWork work = measure_by_piles(progress->path, group.start - progress->piece_start,
                                           progress->k, group.candidates, most_work, kept);
    if (work > most_work) {
        progress->work += work;
        return check_singly(progress, group);
    }

    /* The budget pays for ranking by the group, or a piece's first windows would look dear. */
    opkm_budget_spend(&progress->budget, opkm_piles_ranking_work(RANK_LANES));
    spend(progress, work);
    for (uint64_t candidates = group.candidates; candidates; candidates &= candidates - 1) {
        const int32_t lane = opkm_lowest_bit(candidates);
        const int32_t distance = progress->pattern.fixed - kept[lane];
        if (distance <= progress->k)
            opkm_batch_add(&progress->batch, group.start + lane, distance);
    }
    return true;
}

/* `way` and `register_reach` are constants. Returns the windows of the groups that it met. */
KERNEL_INLINE int32_t measure_groups(Progress *progress, const OpkmStretch *stretch,
                                     OpkmMeasure way, int32_t register_reach)
{
    const int32_t lanes = way == OPKM_BY_LANES   ? lane_count(progress->text.width)
                          : way == OPKM_BY_PILES ? RANK_LANES
                                                 : 1;
    int32_t windows = 0;

    for (uint64_t words = occupied_words(stretch->candidates); words; words &= words - 1) {
        const int32_t word = opkm_lowest_bit(words);
        for (uint64_t candidates = stretch->candidates[word]; candidates;) {
            if (!advance_to(progress, word * 64 + opkm_lowest_bit(candidates)) ||
                progress->work > progress->most_work)
                return windows;

            const Group group = take_group(word, &candidates, lanes);
            const bool finished = way == OPKM_BY_LANES ? run_lanes(progress, group, register_reach)
                                  : way == OPKM_BY_PILES ? run_piles(progress, group)
                                                         : check_singly(progress, group);
            windows += lanes;
            if (!finished)
                return windows;
        }
    }
    advance_to(progress, stretch->windows);
    return windows;
}

KERNEL_INLINE OpkmEffort measure_keys(OpkmFastPath *path, const OpkmStretch *stretch, OpkmKeys text,
                                      OpkmMeasure way, OpkmBatch *batch)
{
    Progress progress = {.path = path,
                         .pattern = *path->pattern,
                         .text = text,
                         .k = stretch->k,
                         .most_work = WORK_PER_STRETCH_MOST,
                         .windows = stretch->windows,
                         .budget = path->budget,
                         .batch = *batch};
    int32_t windows;

    if (way == OPKM_BY_PILES)
        windows = measure_groups(&progress, stretch, OPKM_BY_PILES, 0);
    else if (way == OPKM_SINGLY)
        windows = measure_groups(&progress, stretch, OPKM_SINGLY, 0);
    else if (progress.k < 2)
        windows = measure_groups(&progress, stretch, OPKM_BY_LANES, 2);
    else if (progress.k < 4)
        windows = measure_groups(&progress, stretch, OPKM_BY_LANES, 4);
    else if (progress.k <= OPKM_SMALL_K_MOST)
        windows = measure_groups(&progress, stretch, OPKM_BY_LANES, REGISTER_REACH_MOST);
    else
        windows = measure_groups(&progress, stretch, OPKM_BY_LANES, 0);

    path->budget = progress.budget;
    *batch = progress.batch;
    batch->scanned += progress.reached;
    return (OpkmEffort){progress.work, windows, progress.most_work == 0};
}

static KERNEL_TARGET OpkmEffort measure_stretch(OpkmFastPath *path, const OpkmStretch *stretch,
                                                OpkmMeasure way, OpkmBatch *batch)
{
    if (stretch->text.width == OPKM_KEY_32)
        return measure_keys(path, stretch, with_width(stretch->text, OPKM_KEY_32), way, batch);
    return measure_keys(path, stretch, with_width(stretch->text, OPKM_KEY_64), way, batch);
}
