/*
 * Chooses the strategies for each stretch, and runs their loops through the CPU's kernel.
 *
 * Usually the filter first rules out most windows, and one strategy measures the candidates that
 * are left. Planes measure all windows, and need no filter. To "measure" a window is to compute its
 * distance. Each strategy is explained at the top of its loop in strategies/: filter_loop.h,
 * lanes_loop.h, piles_loop.h, common/candidates_loop.h (single checks) and pair_planes_loop.h.
 *
 *   strategy       a vector holds        is chosen
 *   filter         a window per bit      first, if k < m / 2 and the stretch is not tiny
 *   rough filter   a window per bit      in its place, while hardly any candidates are left
 *   lanes          a window per key      for k <= 5, and for a larger k if estimated cheapest
 *   piles          a window per 16 bits  for a larger k, if the candidates repay ranking the text
 *   single checks  (no vectors)          if the candidates are too few to fill vectors
 *   planes         a window per bit      for m <= 32, where the others cost more
 *
 * What a strategy really costs depends on the text, so each reports its work. One that turns out to
 * be a bad choice backs off: it is not chosen until the fast path has done a multiple of that work.
 * Retries then take a small share of the time, and still notice when the text changes.
 *
 * The amounts of work here are estimates. The benchmark's grid of m and k is sensitive to them.
 *
 * To add a strategy, write its loop in strategies/NAME_loop.h; measure_singly is a short model.
 * Give it a field in OpkmKernel (kernel/kernel.h), and include it and fill that field in
 * kernel/template.h. Give it a bit in OpkmStrategy (base/keys.h), and add it to choose() and
 * measure() below. A test can then force it with OpkmSearch.forced.
 */
#include "fast_path.h"

/* A strategy backs off for this many times the work that it took, so retries cost about 3%. */
#define BACK_OFF_FACTOR 32

/* In windows. The filter and planes pay for a whole vector of bits, however few windows it has. */
#define MIN_FILTER_WINDOWS 192
#define MIN_PLANES_WINDOWS 32

/* A filter that costs less than one part in so many of the measuring is not worth a back-off. */
#define NEGLIGIBLE_FILTER_PARTS 16

/* The rough filter saves about one part in so many of its work. Candidates must cost less. */
#define ROUGH_SAVING_PARTS 4

/* In cycles: for piles to take one position, and for each step of a single check's search. */
#define PILES_WORK_PER_RANK 20
#define CHECK_WORK_PER_HALVING 4

/* In positions. Piles cost more per position as a pattern or its ties grow, and lanes do not. */
#define MIN_LONG_PATTERN 4096
#define MIN_LARGE_TIE 64

/*
 * After a hand-over, the more expensive engine gets one part in so many of the work. The fast path
 * gets less, because it shows its rate within a few windows.
 */
#define LOSING_SIGNATURE_PARTS 16
#define LOSING_FAST_PATH_PARTS 64

/* How many times larger the budget's limit becomes with each run that the fast path beats. */
#define LIMIT_GROWTH 4

/* ---- The stretch ---- */

static void mark_all_candidates(OpkmStretch *stretch)
{
    const int32_t whole_words = stretch->windows / 64;

    memset(stretch->candidates, 0, sizeof stretch->candidates);
    memset(stretch->candidates, 0xFF, sizeof(uint64_t) * (size_t)whole_words);
    if (stretch->windows % 64 != 0)
        stretch->candidates[whole_words] = ~(UINT64_MAX << stretch->windows % 64);
    stretch->has_candidates = true;
}

/* Returns how many aligned groups of `group_windows`, a power of two, hold a candidate. */
static OpkmWork count_groups(const OpkmStretch *stretch, int32_t group_windows)
{
    const uint64_t group_starts = UINT64_MAX / ~(UINT64_MAX << group_windows);
    OpkmWork groups = 0;

    for (int32_t word = 0; word * 64 < stretch->windows; word++) {
        uint64_t bits = stretch->candidates[word];
        if (bits == 0)
            continue;
        for (int32_t shift = 1; shift < group_windows; shift *= 2)
            bits |= bits >> shift;
        groups += __builtin_popcountll(bits & group_starts);
    }
    return groups;
}

/* ---- Choosing ---- */

static bool is_backing_off(const OpkmFastPath *path, OpkmWork retry_at)
{
    return path->work < retry_at;
}

/* A back-off that is under way is never shortened. */
static void back_off(const OpkmFastPath *path, OpkmWork *retry_at, OpkmWork work)
{
    const OpkmWork until = path->work + BACK_OFF_FACTOR * work;

    *retry_at = until > *retry_at ? until : *retry_at;
}

static bool planes_apply(const OpkmStretch *stretch)
{
    return opkm_pair_planes_apply(stretch->check->pattern, stretch->k) &&
           stretch->windows >= MIN_PLANES_WINDOWS;
}

/* Returns the plan of the planes, extended as far as k. */
static const OpkmPairPlanes *plan_planes(OpkmFastPath *path, int32_t k)
{
    if (!path->pair_planes)
        path->pair_planes = opkm_pair_planes_create(path->check.host);
    if (path->pair_planes->planned_k < k)
        opkm_pair_planes_plan(path->pair_planes, path->check.pattern, k);
    return path->pair_planes;
}

/* Returns what planes would take for `windows` of the stretch. */
static inline OpkmWork planes_work(OpkmFastPath *path, const OpkmKernel *kernel,
                                   const OpkmStretch *stretch, int32_t windows)
{
    return opkm_pair_planes_work(plan_planes(path, stretch->k), stretch->k, windows,
                                 kernel->lanes(stretch->text.width), kernel->vector_bytes);
}

/* For a small k: whether planes are cheaper than lanes that always take their first exit. */
static bool planes_beat_lanes(OpkmFastPath *path, const OpkmKernel *kernel,
                              const OpkmStretch *stretch)
{
    if (path->planes_lost || !planes_apply(stretch))
        return false;

    const int32_t ranks = opkm_min(opkm_first_exit_rank(stretch->k), path->check.pattern->fixed);
    const OpkmWork groups = count_groups(stretch, kernel->lanes(stretch->text.width));
    return groups * opkm_register_work(stretch->k + 1, ranks) >
           planes_work(path, kernel, stretch, stretch->windows);
}

/* The filter counts at most every second position, so it rules out nothing for a larger k. */
static bool should_filter(const OpkmFastPath *path, const OpkmStretch *stretch)
{
    return stretch->windows >= MIN_FILTER_WINDOWS && stretch->k < path->check.pattern->fixed / 2 &&
           !is_backing_off(path, path->retry_at.filter);
}

static bool is_expensive_for_piles(const OpkmPattern *pattern)
{
    const int32_t median = pattern->fixed / 2;

    return pattern->length >= MIN_LONG_PATTERN ||
           opkm_pattern_level_end(pattern, median) - opkm_pattern_level(pattern, median) >=
               MIN_LARGE_TIE;
}

/* Returns the strategy that should measure the candidates. */
static OpkmStrategy choose(OpkmFastPath *path, const OpkmKernel *kernel, const OpkmStretch *stretch)
{
    const OpkmPattern *const pattern = path->check.pattern;
    const int32_t k = stretch->k;

    if (!stretch->has_candidates)
        return OPKM_LANES;
    if (k <= OPKM_MAX_REGISTER_K)
        return planes_beat_lanes(path, kernel, stretch) ? OPKM_PAIR_PLANES : OPKM_LANES;

    /* Most candidates are ruled out soon after k positions, but some are read to the end. */
    const OpkmWork ranks = opkm_min(k + pattern->fixed / 8, pattern->fixed);
    const int32_t lanes = kernel->lanes(stretch->text.width);
    const OpkmWork ranking_rate = opkm_piles_ranking_rate(pattern, lanes);
    const OpkmWork by_lanes = count_groups(stretch, stretch->windows < lanes ? 1 : lanes) * ranks *
                              opkm_ring_work_per_rank(opkm_ring_reach(k));
    const OpkmWork by_piles =
        count_groups(stretch, kernel->vector_bytes / (int32_t)sizeof(OpkmPileRank)) *
            (OPKM_PILES_WORK_PER_DEAL + ranks * PILES_WORK_PER_RANK) +
        ranking_rate * (stretch->windows + pattern->length);
    const OpkmWork by_checks = count_groups(stretch, 1) * ranks * CHECK_WORK_PER_HALVING *
                               (3 + opkm_highest_bit((uint64_t)k));
    const bool lanes_pay = by_lanes < by_checks && !is_backing_off(path, path->retry_at.lanes);

    /* While the signature engine is cheap, the budget is too small to rank a piece of the text. */
    const bool piles_pay =
        by_piles < by_checks && !is_backing_off(path, path->retry_at.piles) &&
        opkm_piles_apply(pattern) &&
        path->budget.limit >= ranking_rate * OPKM_PIECE_WINDOWS_PER_POSITION * pattern->length;

    /*
     * For k >= OPKM_MAX_REACH, lanes overestimate chains: a random window gets one of about m / 3.
     * So they still rule most windows out up to k = 2m / 3.
     */
    if (lanes_pay && 3 * k <= 2 * pattern->fixed && is_expensive_for_piles(pattern))
        return OPKM_LANES;
    if (lanes_pay && k < OPKM_MAX_REACH && !(piles_pay && by_piles < by_lanes))
        return OPKM_LANES;
    return piles_pay ? OPKM_PILES : OPKM_SINGLE_CHECKS;
}

/* ---- Running ---- */

/*
 * Removes candidates, and returns the work done. Of a long pattern, only the two ends are read. The
 * far end catches the windows that start in a ramp like the pattern's, and run out of it.
 */
static OpkmWork filter(OpkmFastPath *path, const OpkmKernel *kernel, OpkmStretch *stretch)
{
    const int32_t steps = path->check.pattern->length - 1;
    const int32_t count = opkm_min(steps, opkm_filter_steps_to_read(stretch->k));

    if (!path->filter)
        path->filter = opkm_filter_create(path->check.host, path->check.pattern);

    /* The first stretch is filtered exactly, to find out whether many candidates are left. */
    path->filter->is_rough = path->filter->has_few_ties && path->work > 0 &&
                             !is_backing_off(path, path->retry_at.rough_filter);
    stretch->batch->strategies |= OPKM_FILTER;

    OpkmWork work = kernel->filter(path->filter, stretch, (OpkmStepRange){0, count});
    if (count < steps && stretch->has_candidates)
        work += kernel->filter(path->filter, stretch, (OpkmStepRange){steps - count, count});
    return work;
}

/* Measures the candidates with one strategy, and advances the batch. */
OPKM_ALWAYS_INLINE OpkmEffort measure(OpkmFastPath *path, const OpkmKernel *kernel,
                                      OpkmStretch *stretch, OpkmStrategy strategy)
{
    if (!stretch->has_candidates) {
        opkm_budget_earn(stretch->budget, stretch->windows);
        stretch->batch->scanned += stretch->windows;
        return (OpkmEffort){0};
    }
    stretch->batch->strategies |= strategy;
    switch (strategy) {
    case OPKM_LANES:
        if (stretch->windows < kernel->lanes(stretch->text.width))
            kernel = &opkm_portable_kernel;
        return kernel->measure_by_lanes(stretch, opkm_piles_apply(path->check.pattern));
    case OPKM_PILES:
        return kernel->measure_by_piles(stretch, &path->piles);
    case OPKM_PAIR_PLANES:
        return kernel->measure_by_pair_planes(stretch, plan_planes(path, stretch->k));
    default:
        OPKM_ASSERT(strategy == OPKM_SINGLE_CHECKS);
        return kernel->measure_singly(stretch);
    }
}

/* ---- Judging the choice ---- */

/*
 * Whether the filter saved more than it cost, or cost too little to matter. Windows that were not
 * reached count as ruled out, which keeps the filter on for when a hard text turns easy.
 */
static bool filter_paid(OpkmWork filter_work, OpkmEffort effort, int32_t windows)
{
    return (windows - effort.windows) * effort.work >= filter_work * effort.windows ||
           filter_work * NEGLIGIBLE_FILTER_PARTS < effort.work;
}

/*
 * Whether single checks would have been cheaper than `effort`. Long chains make piles expensive,
 * and keep lanes from ruling windows out. If the effort was more than checks cost at best, one
 * window is checked as a sample.
 */
static bool lost_to_single_checks(const OpkmStretch *stretch, OpkmEffort effort)
{
    const OpkmPattern *const pattern = stretch->check->pattern;
    OpkmWork check_work;

    if (stretch->k <= OPKM_MAX_REGISTER_K ||
        effort.work <= (OpkmWork)effort.windows * pattern->fixed * OPKM_MIN_CHECK_WORK_PER_KEY)
        return false;
    opkm_window_check(stretch->check, opkm_keys_slice(stretch->text, 0, pattern->length),
                      stretch->k, &check_work);
    return effort.work > effort.windows * check_work;
}

/* Filters the stretch, measures the candidates, and makes each strategy that lost back off. */
static void filter_and_measure(OpkmFastPath *path, const OpkmKernel *kernel, OpkmStretch *stretch)
{
    const int32_t scanned_before = stretch->batch->scanned;
    const OpkmWork filter_work = should_filter(path, stretch) ? filter(path, kernel, stretch) : 0;
    const OpkmStrategy strategy = choose(path, kernel, stretch);
    const OpkmEffort effort = measure(path, kernel, stretch, strategy);
    const OpkmWork work = filter_work + effort.work;

    path->work += work;
    if (effort.work * ROUGH_SAVING_PARTS > filter_work) {
        back_off(path, &path->retry_at.rough_filter, work);

        /* The others are not judged by candidates that the exact filter might have removed. */
        if (filter_work > 0 && path->filter->is_rough)
            return;
    }
    if (filter_work > 0 && !filter_paid(filter_work, effort, stretch->windows))
        back_off(path, &path->retry_at.filter, filter_work);
    if (strategy == OPKM_LANES && (effort.gave_way || lost_to_single_checks(stretch, effort)))
        back_off(path, &path->retry_at.lanes, effort.work);
    if (strategy == OPKM_PILES && lost_to_single_checks(stretch, effort))
        back_off(path, &path->retry_at.piles, effort.work);

    /*
     * Planes cost the same on any text, so their estimate is reliable. If they would have been
     * cheaper, all other strategies back off. The back-off is based on the work of planes and not
     * on the work just done, so that one very hard stretch does not keep planes on for long.
     * The rough filter waits longer, so that the exact one gets the next try.
     */
    if (!planes_apply(stretch))
        return;
    path->planes_lost =
        work < planes_work(path, kernel, stretch, stretch->batch->scanned - scanned_before);
    if (!path->planes_lost) {
        const OpkmWork loss = 2 * planes_work(path, kernel, stretch, stretch->windows);

        back_off(path, &path->retry_at.all_but_planes, loss);
        back_off(path, &path->retry_at.rough_filter, loss + work);
    }
}

void opkm_fast_path_scan(OpkmFastPath *path, const OpkmSearch *search, int32_t k, OpkmKeys text,
                         OpkmBatch *batch)
{
    const OpkmKernel *const kernel = opkm_kernel_choose(search->simd);
    OpkmStretch stretch; /* An initializer would clear the bitmap a second time. */

    stretch.text = text;
    stretch.windows = opkm_min(text.count - path->check.pattern->length + 1, OPKM_STRETCH_WINDOWS);
    stretch.k = k;
    stretch.check = &path->check;
    stretch.budget = &path->budget;
    stretch.batch = batch;
    OPKM_ASSERT(stretch.windows > 0 && k >= 0 && k <= path->check.pattern->fixed);
    mark_all_candidates(&stretch);

    if (search->forced) {
        OpkmBudget unlimited = {.limit = INT64_MAX};

        stretch.budget = &unlimited;
        if (search->forced & OPKM_FILTER)
            filter(path, kernel, &stretch);
        measure(path, kernel, &stretch, (OpkmStrategy)(search->forced & ~OPKM_FILTER));
    } else if (is_backing_off(path, path->retry_at.all_but_planes) && planes_apply(&stretch)) {
        path->work += measure(path, kernel, &stretch, OPKM_PAIR_PLANES).work;
    } else {
        filter_and_measure(path, kernel, &stretch);
    }
}

/* ---- The hand-over ---- */

OpkmWork opkm_fast_path_rate(const OpkmFastPath *path)
{
    const int64_t windows = path->budget.windows_in_debt;

    return OPKM_EARNED_PER_WINDOW + path->budget.debt / (windows > 0 ? windows : 1);
}

/*
 * The limit decides how much the fast path may overspend before the next run of the signature
 * engine. It gives the more expensive engine a small share of the work: enough to notice when the
 * text changes, while the total stays within a constant factor of the signature engine's bound.
 */
void opkm_fast_path_resume(OpkmFastPath *path, OpkmWork run_work, int32_t run_windows,
                           bool stopped_short)
{
    const OpkmWork losing_limit = run_work / LOSING_FAST_PATH_PARTS;
    const OpkmWork max_limit = run_work * LOSING_SIGNATURE_PARTS;
    OpkmWork limit;

    OPKM_ASSERT(run_windows > 0);
    if (run_work / run_windows < opkm_fast_path_rate(path)) {
        /* A run that was cheaper but stopped short has met other text, which may be easy. */
        limit = stopped_short ? run_work : losing_limit;
    } else {
        /* The fast path's rate may come from a few easy windows, so its limit grows by steps. */
        limit = losing_limit + path->budget.debt * LIMIT_GROWTH;
    }
    path->budget = (OpkmBudget){.limit = limit < max_limit ? limit : max_limit};

    /* Between hand-overs, the fast path does too little work for the filter's back-off to end. */
    path->retry_at.filter = 0;
}
