/*
 * A kernel is the strategies' loops, compiled for one instruction set. They are written once, and
 * template.h gathers them; the file for each CPU has the primitives.
 */
#ifndef OPKM_KERNEL_H
#define OPKM_KERNEL_H

#include "../strategies/filter.h"
#include "../strategies/floats.h"
#include "../strategies/lanes.h"
#include "../strategies/pair_planes.h"
#include "../strategies/piles.h"
#include "../strategies/rule_planes.h"
#include "../strategies/shape_codes.h"
#include "simd.h"

#if defined(__x86_64__)
#define OPKM_HAS_X86_KERNELS
#elif defined(__aarch64__) && defined(__ARM_NEON) && !defined(__ARM_BIG_ENDIAN)
#define OPKM_HAS_NEON_KERNEL
#endif

/* The width parameter of a primitive that is the same for both widths. */
#define ANY_WIDTH OpkmKeyWidth width __attribute__((unused))

typedef struct OpkmKernel {
    OpkmSimd simd;
    int32_t vector_bytes;
    int32_t (*lanes)(OpkmKeyWidth width);

    /* Strikes out candidates. Returns the work done. */
    OpkmWork (*filter)(OpkmRiseFall *filter, OpkmStretch *stretch, OpkmStepRange range);

    /* These measure candidates while the meter lasts. Lanes need a full vector. */
    OpkmEffort (*measure_by_lanes)(OpkmMeasuring measuring, const OpkmStretch *stretch,
                                   bool may_give_way);
    OpkmEffort (*measure_by_piles)(OpkmMeasuring measuring, const OpkmStretch *stretch,
                                   OpkmPiles *piles);
    OpkmEffort (*measure_singly)(OpkmMeasuring measuring, const OpkmStretch *stretch);

    /* Measures all of the stretch, for a short pattern. */
    void (*measure_by_planes)(const OpkmPairPlanes *plan, const OpkmPattern *pattern,
                              OpkmStretch *stretch, OpkmBatch *batch);

    /* Fills the plan's `within` up to k, or up to the lesser distance that it returns. */
    int32_t (*measure_by_rule)(OpkmRulePlan *plan, OpkmColumns text, int32_t windows, int32_t k);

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

#endif
