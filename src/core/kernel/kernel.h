/*
 * A kernel is the fast path's inner loops, compiled for one instruction set. They are written
 * once, in template.h and the files it includes; each file in ../cpu has the primitives.
 */
#ifndef OPKM_KERNEL_H
#define OPKM_KERNEL_H

#include "../rules/rule_plan.h"
#include "../shapes.h"
#include "../fast_path/fast_path.h"

#if defined(__x86_64__)
#define OPKM_HAS_X86_KERNELS
#elif defined(__aarch64__) && defined(__ARM_NEON) && !defined(__ARM_BIG_ENDIAN)
#define OPKM_HAS_NEON_KERNEL
#endif

/* The width parameter of a primitive that is the same for both widths. */
#define ANY_WIDTH OpkmKeyWidth width __attribute__((unused))

typedef struct OpkmStretch {
    OpkmKeys text; /* from the stretch's first window to the end of the block */
    int32_t windows;
    int32_t k;
    uint64_t candidates[OPKM_STRETCH_WINDOWS / 64]; /* a bit for each window not yet ruled out */
} OpkmStretch;

/* How far back lanes can look. For a k that is not less, they only rule windows out. */
#define OPKM_REACH_MOST 16

/* Up to this k, they keep what they look back on in registers, and no other way is cheaper. */
#define OPKM_SMALL_K_MOST 5

static inline int32_t opkm_ring_reach(int32_t k)
{
    return opkm_min(k + 1, OPKM_REACH_MOST);
}

static inline int32_t opkm_ring_work_per_rank(int32_t reach)
{
    return 8 + 2 * reach;
}

typedef struct OpkmEffort {
    OpkmWork work;
    int32_t windows; /* that were measured: the candidates, and those that shared their vectors */
    bool gave_way;   /* lanes ruled out so few that piles would do better */
} OpkmEffort;

typedef struct OpkmKernel {
    OpkmSimd simd;
    int32_t vector_bytes;
    int32_t (*lanes)(OpkmKeyWidth width);

    /* Strikes out candidates. Returns the work done. */
    OpkmWork (*filter)(OpkmRiseFall *filter, OpkmStretch *stretch, OpkmStepRange range);

    /* Measures candidates, not by planes, while the budget lasts. Lanes need a full vector. */
    OpkmEffort (*measure)(OpkmFastPath *path, const OpkmStretch *stretch, OpkmMeasure way,
                          OpkmBatch *batch);

    /* Measures all of the stretch, for a short pattern. */
    void (*measure_by_planes)(const OpkmPairPlanes *plan, const OpkmPattern *pattern,
                              OpkmStretch *stretch, OpkmBatch *batch);

    /* Fills the plan's `within` up to k, or up to the lesser distance that it returns. */
    int32_t (*measure_by_rule)(OpkmRulePlan *plan, OpkmKeys text, int32_t windows, int32_t k);

    /* Takes no heed of missing keys. The windows must fill a vector of 64-bit lanes. */
    void (*code_shapes)(OpkmShapeForm form, OpkmKeys text, int32_t windows, int64_t *codes);

    /* Returns whether there was a NaN. */
    bool (*convert_floats)(OpkmKeys floats, void *keys);
} OpkmKernel;

extern const OpkmKernel opkm_portable_kernel;
extern const OpkmKernel opkm_neon_kernel;
extern const OpkmKernel opkm_avx2_kernel;
extern const OpkmKernel opkm_avx512_kernel;

const OpkmKernel *opkm_kernel_choose(OpkmSimd widest_allowed);

/* The bits of infinity, which are also its key. Only a NaN has a key of greater magnitude. */
static inline int64_t opkm_infinity_key(OpkmKeyWidth width)
{
    return width == OPKM_KEY_32 ? INT64_C(0x7F800000) : INT64_C(0x7FF0000000000000);
}

#endif
