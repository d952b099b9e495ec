/* Goes through the candidates of a stretch a vector at a time, while the meter lasts. */

#define WORK_WORTH_A_POLL 4096

/* A stretch ends after this much work, to report what it has found and to let the caller choose
 * anew. */
#define MAX_WORK_PER_STRETCH (1 << 24)

/* A stretch in progress. It holds copies, which the compiler knows that no store can change. */
typedef struct Progress {
    OpkmWindowCheck *check;
    OpkmPattern pattern;
    OpkmKeys text;
    int32_t windows;
    int32_t k;
    OpkmMeter meter;
    OpkmBatch batch;
    OpkmWork work;
    OpkmWork most_work; /* 0 once the strategy gives way */
    int32_t reached;    /* all windows before this one are settled */
    int32_t met;        /* the windows of the groups so far */

    /* The candidates that are left: some in `word`, and all in the later words that have any. */
    const uint64_t *bitmap;
    int32_t word;
    uint64_t in_word;
    uint64_t later_words;
} Progress;

KERNEL_INLINE Progress start_progress(OpkmMeasuring measuring, const OpkmStretch *stretch,
                                      OpkmKeyWidth width)
{
    return (Progress){.check = measuring.check,
                      .pattern = *measuring.check->pattern,
                      .text = with_width(stretch->text, width),
                      .windows = stretch->windows,
                      .k = stretch->k,
                      .meter = *measuring.meter,
                      .batch = *measuring.batch,
                      .most_work = MAX_WORK_PER_STRETCH,
                      .bitmap = stretch->candidates,
                      .later_words = occupied_words(stretch->candidates)};
}

/* Moves on to `window`, and returns whether the meter lasts. */
KERNEL_INLINE bool advance_to(Progress *progress, int32_t window)
{
    opkm_meter_earn(&progress->meter, window - progress->reached);
    progress->reached = window;
    return !opkm_meter_is_spent(&progress->meter);
}

KERNEL_INLINE void spend(Progress *progress, OpkmWork work)
{
    progress->work += work;
    opkm_meter_spend(&progress->meter, work);
    if (work > WORK_WORTH_A_POLL)
        progress->check->host->poll();
}

/* A vector of windows that holds a candidate. */
typedef struct Group {
    int32_t start;
    uint64_t candidates; /* by lane */
} Group;

/* Returns false at the end of the stretch, or where it must stop short. */
KERNEL_INLINE bool next_group(Progress *progress, int32_t lanes, Group *group)
{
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
    if (!advance_to(progress, progress->word * 64 + first) || progress->work > progress->most_work)
        return false;

    const int32_t bit = first & -lanes;
    *group = (Group){progress->word * 64 + bit, progress->in_word >> bit & ~(UINT64_MAX << lanes)};
    progress->in_word ^= group->candidates << bit;
    progress->met += lanes;
    return true;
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
            progress->check, opkm_keys_slice(progress->text, window, progress->pattern.length),
            progress->k, &work);
        if (distance <= progress->k)
            opkm_batch_add(&progress->batch, window, distance);
        spend(progress, work);
    }
    return true;
}

/* Leaves the occurrences and the debt with the caller. */
KERNEL_INLINE OpkmEffort finish_progress(const Progress *progress, OpkmMeasuring measuring)
{
    *measuring.meter = progress->meter;
    *measuring.batch = progress->batch;
    measuring.batch->scanned += progress->reached;
    return (OpkmEffort){progress->work, progress->met, progress->most_work == 0};
}

/* Checks each candidate by itself. */

static KERNEL_TARGET OpkmEffort measure_singly(OpkmMeasuring measuring, const OpkmStretch *stretch)
{
    Progress progress = start_progress(measuring, stretch, stretch->text.width);

    for (Group group; next_group(&progress, 1, &group) && check_singly(&progress, group);)
        continue;
    return finish_progress(&progress, measuring);
}
