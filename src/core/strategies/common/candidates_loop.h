/*
 * The outer loop that lanes, piles and single checks share, and the single checks themselves.
 *
 * A group is as many consecutive windows as a strategy has lanes, aligned to that number.
 * next_group() returns each group that holds a candidate, in order, while the budget lasts.
 *
 * A single check measures one window by scalar patience sorting (base/window_check.c). That takes
 * O(m log m), with an early exit, and is chosen where candidates are too sparse to fill vectors.
 * Lanes and piles also fall back on it for the windows that they cannot settle.
 */

/* In cycles. Cheaper groups need no poll: a whole stretch of them takes a few milliseconds. */
#define WORK_WORTH_A_POLL 4096

/*
 * In cycles, about 5 ms. The stretch then ends, so that its occurrences are reported and the
 * strategy is chosen anew.
 */
#define MAX_WORK_PER_STRETCH (1 << 24)

/* A stretch in progress. It holds copies, so the compiler can keep them in registers. */
typedef struct Progress {
    OpkmWindowCheck *check;
    OpkmPattern pattern;
    OpkmKeys text;
    int32_t windows;
    int32_t k;
    OpkmBudget budget;
    OpkmBatch batch;
    OpkmWork work;
    OpkmWork max_work; /* 0 once the strategy gives way */
    int32_t reached;   /* all windows before this one are settled */
    int32_t measured;  /* the windows of all groups so far */

    /* The candidates that are left. */
    const uint64_t *bitmap;
    int32_t word;         /* the current word of the bitmap */
    uint64_t in_word;     /* its remaining bits */
    uint64_t later_words; /* a bit for each later word that is not 0 */
} Progress;

KERNEL_INLINE Progress start_progress(const OpkmStretch *stretch, OpkmKeyWidth width)
{
    OPKM_ASSERT(stretch->windows > 0 && stretch->windows <= OPKM_STRETCH_WINDOWS);
    OPKM_ASSERT(stretch->windows + stretch->check->pattern->length - 1 <= stretch->text.count);
    OPKM_ASSERT(stretch->text.width == width);
    return (Progress){.check = stretch->check,
                      .pattern = *stretch->check->pattern,
                      .text = with_width(stretch->text, width),
                      .windows = stretch->windows,
                      .k = stretch->k,
                      .budget = *stretch->budget,
                      .batch = *stretch->batch,
                      .max_work = MAX_WORK_PER_STRETCH,
                      .bitmap = stretch->candidates,
                      .later_words = occupied_words(stretch->candidates)};
}

/* Marks the windows before `window` as settled. Returns false if the budget is spent. */
KERNEL_INLINE bool advance_to(Progress *progress, int32_t window)
{
    OPKM_ASSERT(window >= progress->reached && window <= progress->windows);
    opkm_budget_earn(&progress->budget, window - progress->reached);
    progress->reached = window;
    return !opkm_budget_is_spent(&progress->budget);
}

/* Charges work to the budget. */
KERNEL_INLINE void spend(Progress *progress, OpkmWork work)
{
    progress->work += work;
    progress->budget.debt += work;
    if (work > WORK_WORTH_A_POLL)
        progress->check->host->poll();
}

typedef struct Group {
    int32_t start;       /* the first window */
    uint64_t candidates; /* a bit for each lane */
} Group;

/*
 * Finds the next group of `lanes` windows that holds a candidate. Returns false at the end of the
 * stretch, or if the stretch must end early.
 */
KERNEL_INLINE bool next_group(Progress *progress, int32_t lanes, Group *group)
{
    OPKM_ASSERT(lanes < 64 && (lanes & (lanes - 1)) == 0);
    if (progress->in_word == 0) {
        if (progress->later_words == 0) {
            advance_to(progress, progress->windows);
            return false;
        }
        progress->word = opkm_lowest_bit(progress->later_words);
        progress->later_words &= progress->later_words - 1;
        progress->in_word = progress->bitmap[progress->word];
    }

    const int32_t first = opkm_lowest_bit(progress->in_word);
    if (!advance_to(progress, progress->word * 64 + first) || progress->work > progress->max_work)
        return false;

    const int32_t bit = first & -lanes;
    *group = (Group){progress->word * 64 + bit, progress->in_word >> bit & ~(UINT64_MAX << lanes)};
    progress->in_word ^= group->candidates << bit;
    progress->measured += lanes;
    return true;
}

/* Gives each of the group's candidates a single check. Returns false if the budget ran out. */
KERNEL_INLINE bool check_singly(Progress *progress, Group group)
{
    for (uint64_t candidates = group.candidates; candidates; candidates &= candidates - 1) {
        const int32_t window = group.start + opkm_lowest_bit(candidates);
        OpkmWork work;

        if (!advance_to(progress, window))
            return false;

        const int32_t distance = opkm_window_check(
            progress->check, opkm_keys_slice(progress->text, window, progress->pattern.length),
            progress->k, &work);
        if (distance <= progress->k)
            opkm_batch_add(&progress->batch, window, distance);
        progress->batch.strategies |= OPKM_SINGLE_CHECKS;
        spend(progress, work);
    }
    return true;
}

/* Writes the batch and the budget back, and returns what the stretch took. */
KERNEL_INLINE OpkmEffort finish_progress(const Progress *progress, const OpkmStretch *stretch)
{
    *stretch->budget = progress->budget;
    *stretch->batch = progress->batch;
    stretch->batch->scanned += progress->reached;
    return (OpkmEffort){progress->work, progress->measured, progress->max_work == 0};
}

static KERNEL_TARGET OpkmEffort measure_singly(const OpkmStretch *stretch)
{
    Progress progress = start_progress(stretch, stretch->text.width);

    for (Group group; next_group(&progress, 1, &group) && check_singly(&progress, group);)
        continue;
    return finish_progress(&progress, stretch);
}
