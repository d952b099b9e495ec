#include "fast_path.h"

#include "kernel.h"

/* The filter works on hundreds of windows at once, however few there are. */
#define FILTER_WINDOWS_LEAST 192
#define FILTER_REST_STRETCHES 15

static void mark_all_candidates(OpkmStretch *stretch)
{
    const int32_t whole_words = stretch->windows / 64;

    memset(stretch->candidates, 0, sizeof stretch->candidates);
    memset(stretch->candidates, 0xFF, sizeof(uint64_t) * (size_t)whole_words);
    if (stretch->windows % 64 != 0)
        stretch->candidates[whole_words] = ~(UINT64_MAX << stretch->windows % 64);
}

static bool filter_is_due(OpkmFastPath *path, const OpkmStretch *stretch)
{
    /* A window can be shown to have a mismatch in every second position at most. */
    if (stretch->windows < FILTER_WINDOWS_LEAST || path->pattern->fixed / 2 <= stretch->k)
        return false;
    if (path->filter_rest == 0)
        return true;
    path->filter_rest--;
    return false;
}

/* Whether the filter saved more than it cost, or else cost too little to matter. */
static bool filter_paid(OpkmWork filter_work, OpkmEffort effort, int32_t vectors)
{
    const int32_t cleared = vectors - effort.vectors;

    return cleared * effort.work >= filter_work * effort.vectors || filter_work * 16 < effort.work;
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

    if (!filter_is_due(path, &stretch)) {
        kernel->measure(path, &stretch, batch);
        return;
    }
    if (!path->rise_fall)
        path->rise_fall = opkm_rise_fall_create(path->host, path->pattern);

    const int32_t scanned_before = batch->scanned;
    const OpkmWork filter_work = kernel->filter(path->rise_fall, &stretch);
    const OpkmEffort effort = kernel->measure(path, &stretch, batch);
    const int32_t vectors = (batch->scanned - scanned_before) / kernel->lanes(text.width);

    if (!filter_paid(filter_work, effort, vectors))
        path->filter_rest = FILTER_REST_STRETCHES;
}
