#include "fast_path.h"

/* The filter works on hundreds of windows at once, however few there are. */
#define MIN_FILTER_WINDOWS 192
#define FILTER_REST_STRETCHES 15

#define MIN_PLANES_WINDOWS 32
#define LANES_REST_STRETCHES 63

#define PILES_WORK_PER_RANK 20
#define CHECK_WORK_PER_HALVING 4

/* Piles cost more for each rank as a pattern or its ties grow, and lanes do not. */
#define MIN_LONG_PATTERN 4096
#define MIN_LARGE_TIE 64

/* A way that lost to another rests for this many times the work that it took. */
#define REST_PER_WORK_LOST 32

/* Most windows are out long before this many steps, and the filter's cost must not grow with m. */
#define MIN_STEPS_READ 128
#define STEPS_READ_PER_MISMATCH OPKM_STEPS_PER_ROUND

/* Counts one turn of rest, and says whether the strategy is due again. */
static bool has_rested(int32_t *turns_left)
{
    if (*turns_left == 0)
        return true;
    --*turns_left;
    return false;
}

static void mark_all_candidates(OpkmStretch *stretch)
{
    const int32_t whole_words = stretch->windows / 64;

    memset(stretch->candidates, 0, sizeof stretch->candidates);
    memset(stretch->candidates, 0xFF, sizeof(uint64_t) * (size_t)whole_words);
    if (stretch->windows % 64 != 0)
        stretch->candidates[whole_words] = ~(UINT64_MAX << stretch->windows % 64);
}

static bool has_candidates(const OpkmStretch *stretch)
{
    uint64_t any = 0;

    for (int32_t word = 0; word * 64 < stretch->windows; word++)
        any |= stretch->candidates[word];
    return any != 0;
}

/* The filter can blame every second position at most. */
static bool filter_is_due(OpkmFastPath *path, const OpkmStretch *stretch)
{
    return stretch->windows >= MIN_FILTER_WINDOWS && path->pattern->fixed / 2 > stretch->k &&
           has_rested(&path->filter_rest);
}

/* A long pattern is filtered by its two ends: that also catches windows that run out of a ramp. */
static OpkmWork filter(OpkmFastPath *path, const OpkmKernel *kernel, OpkmStretch *stretch)
{
    const int32_t steps = path->pattern->length - 1;
    const int32_t count = opkm_min(steps, MIN_STEPS_READ + STEPS_READ_PER_MISMATCH * stretch->k);

    if (!path->rise_fall)
        path->rise_fall = opkm_rise_fall_create(path->host, path->pattern);

    OpkmWork work = kernel->filter(path->rise_fall, stretch, (OpkmStepRange){0, count});
    if (count < steps && has_candidates(stretch))
        work += kernel->filter(path->rise_fall, stretch, (OpkmStepRange){steps - count, count});
    return work;
}

/*
 * Whether the filter saved more than it cost, or else cost too little to matter. Windows that were
 * not reached count as cleared, which keeps the filter on for when a hard text turns easy.
 */
static bool filter_paid(OpkmWork filter_work, OpkmEffort effort, int32_t windows)
{
    const int32_t cleared = windows - effort.windows;

    return cleared * effort.work >= filter_work * effort.windows || filter_work * 16 < effort.work;
}

static const OpkmPairPlanes *pair_planes_for(OpkmFastPath *path, int32_t k)
{
    if (!path->pair_planes) {
        path->pair_planes = OPKM_NEW(path->host, OpkmPairPlanes, 1);
        path->pair_planes->planned_k = -1;
    }
    opkm_pair_planes_plan(path->pair_planes, path->pattern, k);
    return path->pair_planes;
}

static bool planes_apply(const OpkmPattern *pattern, const OpkmStretch *stretch)
{
    return opkm_pair_planes_apply(pattern, stretch->k) && stretch->windows >= MIN_PLANES_WINDOWS;
}

/* How many aligned groups of so many windows hold a candidate. */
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

static OpkmWork ranking_work(const OpkmPattern *pattern, const OpkmKernel *kernel,
                             const OpkmStretch *stretch, int32_t keys)
{
    return keys * opkm_piles_ranking_rate(pattern, kernel->lanes(stretch->text.width));
}

typedef struct Estimates {
    OpkmWork by_lanes;
    OpkmWork by_piles;
    OpkmWork singly;
} Estimates;

/* Most candidates are out soon after k ranks, but some match. Finding a pile takes log k. */
static Estimates estimate(const OpkmPattern *pattern, const OpkmKernel *kernel,
                          const OpkmStretch *stretch)
{
    const int32_t k = stretch->k;
    const OpkmWork ranks = opkm_min(k + pattern->fixed / 8, pattern->fixed);
    const int32_t lanes = kernel->lanes(stretch->text.width);
    const OpkmWork key_groups = count_groups(stretch, stretch->windows < lanes ? 1 : lanes);
    const OpkmWork rank_groups =
        count_groups(stretch, kernel->vector_bytes / (int32_t)sizeof(OpkmRank));

    return (Estimates){
        .by_lanes = key_groups * ranks * opkm_ring_work_per_rank(opkm_ring_reach(k)),
        .by_piles = rank_groups * (OPKM_PILES_WORK_PER_DEAL + ranks * PILES_WORK_PER_RANK) +
                    ranking_work(pattern, kernel, stretch, stretch->windows + pattern->length),
        .singly = count_groups(stretch, 1) * ranks * CHECK_WORK_PER_HALVING *
                  (3 + opkm_highest_bit((uint64_t)k))};
}

static bool is_dear_for_piles(const OpkmPattern *pattern)
{
    const int32_t median = pattern->fixed / 2;

    return pattern->length >= MIN_LONG_PATTERN ||
           opkm_pattern_level_end(pattern, median) - opkm_pattern_level(pattern, median) >=
               MIN_LARGE_TIE;
}

/* Chooses how to measure a stretch. That depends on what the filter leaves, so it runs here. */
static OpkmMeasure choose(OpkmFastPath *path, const OpkmKernel *kernel, OpkmStretch *stretch,
                          OpkmWork *filter_work)
{
    const OpkmPattern *const pattern = path->pattern;
    const int32_t k = stretch->k;

    if (planes_apply(pattern, stretch) && !has_rested(&path->lanes_rest))
        return OPKM_BY_PLANES;
    if (filter_is_due(path, stretch))
        *filter_work = filter(path, kernel, stretch);
    if (k <= OPKM_MAX_SMALL_K || !has_candidates(stretch))
        return OPKM_BY_LANES;

    const Estimates work = estimate(pattern, kernel, stretch);
    const bool lanes_pay = work.by_lanes < work.singly && path->work >= path->due_at[OPKM_BY_LANES];

    /* While the signature engine is cheap, the budget is too small to rank a piece. */
    const bool piles_pay =
        work.by_piles < work.singly && path->work >= path->due_at[OPKM_BY_PILES] &&
        opkm_piles_apply(pattern) &&
        path->budget.limit >= ranking_work(pattern, kernel, stretch,
                                           OPKM_PIECE_WINDOWS_PER_POSITION * pattern->length);

    /* Beyond their reach, lanes take a random window for about a third kept. */
    if (lanes_pay && 3 * k <= 2 * pattern->fixed && is_dear_for_piles(pattern))
        return OPKM_BY_LANES;
    if (lanes_pay && k < OPKM_MAX_REACH && !(piles_pay && work.by_piles < work.by_lanes))
        return OPKM_BY_LANES;
    return piles_pay ? OPKM_BY_PILES : OPKM_SINGLY;
}

/*
 * Long chains make piles dear, and keep lanes from ruling windows out. If either cost more than
 * single checks would at best, one check shows whether they are cheaper.
 */
static bool lost_to_single_checks(OpkmFastPath *path, const OpkmStretch *stretch, OpkmEffort effort)
{
    const OpkmPattern *const pattern = path->pattern;
    OpkmWork check_work;

    if (effort.work <= (OpkmWork)effort.windows * pattern->fixed * OPKM_MIN_CHECK_WORK_PER_KEY)
        return false;
    opkm_window_check(&path->check, opkm_keys_slice(stretch->text, 0, pattern->length), stretch->k,
                      &check_work);
    return effort.work > effort.windows * check_work;
}

/* Planes cost the same on any text, so they take over where the other ways cost more. */
static bool lost_to_planes(OpkmFastPath *path, const OpkmKernel *kernel, const OpkmStretch *stretch,
                           OpkmWork work, int32_t scanned)
{
    return planes_apply(path->pattern, stretch) &&
           work > opkm_pair_planes_work(pair_planes_for(path, stretch->k), stretch->k, scanned,
                                        kernel->lanes(stretch->text.width), kernel->vector_bytes);
}

OpkmEffort opkm_fast_path_measure(OpkmFastPath *path, const OpkmKernel *kernel,
                                  const OpkmStretch *stretch, OpkmMeasure way, OpkmBatch *batch)
{
    const OpkmMeasuring measuring = {&path->check, &path->budget, batch};

    if (way == OPKM_BY_LANES && stretch->windows < kernel->lanes(stretch->text.width))
        kernel = &opkm_portable_kernel;
    if (way == OPKM_BY_LANES)
        return kernel->measure_by_lanes(measuring, stretch, opkm_piles_apply(path->pattern));
    if (way == OPKM_BY_PILES)
        return kernel->measure_by_piles(measuring, stretch, &path->piles);
    return kernel->measure_singly(measuring, stretch);
}

static OpkmEffort pass_over(OpkmFastPath *path, const OpkmStretch *stretch, OpkmBatch *batch)
{
    opkm_meter_earn(&path->budget, stretch->windows);
    batch->scanned += stretch->windows;
    return (OpkmEffort){0};
}

void opkm_fast_path_scan(OpkmFastPath *path, OpkmSimd simd, int32_t k, OpkmKeys text,
                         OpkmBatch *batch)
{
    const OpkmKernel *kernel = opkm_kernel_choose(simd);
    const int32_t scanned_before = batch->scanned;
    OpkmWork filter_work = 0;
    OpkmStretch stretch;

    stretch.text = text;
    stretch.windows = opkm_min(text.count - path->pattern->length + 1, OPKM_STRETCH_WINDOWS);
    stretch.k = k;
    mark_all_candidates(&stretch);

    const OpkmMeasure way = choose(path, kernel, &stretch, &filter_work);
    if (way == OPKM_BY_PLANES) {
        kernel->measure_by_planes(pair_planes_for(path, k), path->pattern, &stretch, batch);
        return;
    }

    /* Only on a short text does a start on no candidate cost enough to be worth this look. */
    const bool cleared = stretch.windows < OPKM_STRETCH_WINDOWS && !has_candidates(&stretch);
    const OpkmEffort effort = cleared ? pass_over(path, &stretch, batch)
                                      : opkm_fast_path_measure(path, kernel, &stretch, way, batch);
    path->work += effort.work;
    if (filter_work > 0 && !filter_paid(filter_work, effort, stretch.windows))
        path->filter_rest = FILTER_REST_STRETCHES;
    if (lost_to_planes(path, kernel, &stretch, filter_work + effort.work,
                       batch->scanned - scanned_before))
        path->lanes_rest = LANES_REST_STRETCHES;
    if (effort.gave_way || (way != OPKM_SINGLY && k > OPKM_MAX_SMALL_K &&
                            lost_to_single_checks(path, &stretch, effort)))
        path->due_at[way] = path->work + REST_PER_WORK_LOST * effort.work;
}
