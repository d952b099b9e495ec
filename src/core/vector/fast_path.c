#include "fast_path.h"

#include "kernel.h"

/* The filter works on hundreds of windows at once, however few there are. */
#define FILTER_WINDOWS_LEAST 192
#define FILTER_REST_STRETCHES 15

#define PLANES_WINDOWS_LEAST 32
#define LANES_REST_STRETCHES 63

/* Most windows are out long before this many steps, and the filter's cost must not grow with m. */
#define STEPS_READ_LEAST 128
#define STEPS_READ_PER_MISMATCH OPKM_STEPS_PER_ROUND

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

    for (int32_t word = 0; word < OPKM_STRETCH_WINDOWS / 64; word++)
        any |= stretch->candidates[word];
    return any != 0;
}

/* The filter can blame every second position at most. */
static bool filter_is_due(OpkmFastPath *path, const OpkmStretch *stretch)
{
    return stretch->windows >= FILTER_WINDOWS_LEAST && path->pattern->fixed / 2 > stretch->k &&
           opkm_has_rested(&path->filter_rest);
}

/* A long pattern is filtered by its two ends: that also catches windows that run out of a ramp. */
static OpkmWork filter(OpkmFastPath *path, const OpkmKernel *kernel, OpkmStretch *stretch)
{
    const int32_t steps = path->pattern->length - 1;
    const int32_t count = opkm_min(steps, STEPS_READ_LEAST + STEPS_READ_PER_MISMATCH * stretch->k);

    if (!path->rise_fall)
        path->rise_fall = opkm_rise_fall_create(path->host, path->pattern);

    OpkmWork work = kernel->filter(path->rise_fall, stretch, (OpkmStepRange){0, count});
    if (count < steps && has_candidates(stretch))
        work += kernel->filter(path->rise_fall, stretch, (OpkmStepRange){steps - count, count});
    return work;
}

/*
 * Whether the filter saved more than it cost, or else cost too little to matter. Groups that were
 * not reached count as cleared, which keeps the filter on for when a hard text turns easy.
 */
static bool filter_paid(OpkmWork filter_work, OpkmEffort effort, int32_t groups)
{
    const int32_t cleared = groups - effort.groups;

    return cleared * effort.work >= filter_work * effort.groups || filter_work * 16 < effort.work;
}

static OpkmWork filter_and_measure(OpkmFastPath *path, const OpkmKernel *kernel,
                                   OpkmStretch *stretch, OpkmBatch *batch)
{
    const int32_t lanes = kernel->lanes(stretch->text.width);
    const OpkmWork filter_work = filter_is_due(path, stretch) ? filter(path, kernel, stretch) : 0;
    const OpkmEffort effort = kernel->measure(path, stretch, batch);

    if (filter_work > 0 && !filter_paid(filter_work, effort, stretch->windows / lanes))
        path->filter_rest = FILTER_REST_STRETCHES;
    return filter_work + effort.work;
}

static const OpkmPairPlanes *pair_planes_for(OpkmFastPath *path, int32_t k)
{
    if (!path->pair_planes) {
        path->pair_planes = OPKM_NEW(path->host, OpkmPairPlanes, 1);
        path->pair_planes->k = -1;
    }
    if (path->pair_planes->k != k)
        opkm_pair_planes_plan(path->pair_planes, path->pattern, k);
    return path->pair_planes;
}

void opkm_fast_path_scan(OpkmFastPath *path, OpkmSimd simd, int32_t k, OpkmKeys text,
                         OpkmBatch *batch)
{
    const OpkmKernel *kernel = opkm_kernel_choose(simd);
    OpkmStretch stretch;

    stretch.text = text;
    stretch.windows = opkm_min(text.count - path->pattern->length + 1, OPKM_STRETCH_WINDOWS);
    stretch.k = k;
    mark_all_candidates(&stretch);
    if (stretch.windows < kernel->lanes(text.width))
        kernel = &opkm_portable_kernel;

    if (!opkm_pair_planes_apply(path->pattern, k) || stretch.windows < PLANES_WINDOWS_LEAST) {
        filter_and_measure(path, kernel, &stretch, batch);
        return;
    }

    /* Planes cost the same on any text, so they take over where the other way costs more. */
    const OpkmPairPlanes *const planes = pair_planes_for(path, k);
    if (!opkm_has_rested(&path->lanes_rest)) {
        kernel->measure_by_planes(planes, path->pattern, &stretch, batch);
        return;
    }

    const int32_t scanned_before = batch->scanned;
    const OpkmWork work = filter_and_measure(path, kernel, &stretch, batch);
    if (work > opkm_pair_planes_work(planes, batch->scanned - scanned_before,
                                     kernel->lanes(text.width), kernel->vector_bytes))
        path->lanes_rest = LANES_REST_STRETCHES;
}
