/*
 * A kernel is the table of all strategies' loops, compiled for one instruction set.
 *
 * Each loop is written once, in strategies/NAME_loop.h, in terms of a few vector primitives. The
 * file for a CPU (avx512.c, avx2.c, neon.c, portable.c) defines those primitives and includes
 * template.h, which includes the loops and fills in the table. So kernel->measure_by_lanes is the
 * function of that name in strategies/lanes_loop.h. The table at the end of template.h names the
 * function behind each of the other fields.
 */
#ifndef OPKM_KERNEL_H
#define OPKM_KERNEL_H

#include "../strategies/filter.h"
#include "../strategies/lanes.h"
#include "../strategies/pair_planes.h"
#include "../strategies/piles.h"
#include "../strategies/rule_planes.h"
#include "../strategies/shape_codes.h"

#if defined(__x86_64__)
#define OPKM_HAS_X86_KERNELS
#elif defined(__aarch64__) && defined(__ARM_NEON) && !defined(__ARM_BIG_ENDIAN)
#define OPKM_HAS_NEON_KERNEL
#endif

/* For the primitives and the loops' helpers. Each CPU's file defines KERNEL_TARGET. */
#define KERNEL_INLINE OPKM_ALWAYS_INLINE KERNEL_TARGET

/* The width parameter of a primitive that is the same for both widths. */
#define ANY_WIDTH OpkmKeyWidth width __attribute__((unused))

typedef struct OpkmKernel {
    OpkmSimd simd;
    int32_t vector_bytes;
    int32_t (*lanes)(OpkmKeyWidth width); /* how many keys a vector holds */

    /* Removes candidates that differ from the pattern within `range`. Returns the work done. */
    OpkmWork (*filter)(OpkmFilter *filter, OpkmStretch *stretch, OpkmStepRange range);

    /*
     * These three add the candidates within k to the batch, and advance it. They stop early if the
     * budget is spent. Lanes need at least a vector of windows; if `may_give_way`, they also stop
     * where they rule out too few. measure_singly is in strategies/common/candidates_loop.h.
     */
    OpkmEffort (*measure_by_lanes)(const OpkmStretch *stretch, bool may_give_way);
    OpkmEffort (*measure_by_piles)(const OpkmStretch *stretch, OpkmPiles *piles);
    OpkmEffort (*measure_singly)(const OpkmStretch *stretch);

    /* Does the same for a short pattern, but always finishes the stretch. */
    OpkmEffort (*measure_by_pair_planes)(OpkmStretch *stretch, const OpkmPairPlanes *plan);

    /* Fills the plan's `within` for each distance up to the one returned, which is at most k. */
    int32_t (*measure_by_rule)(OpkmRulePlan *plan, OpkmColumns text, int32_t windows, int32_t k);

    /*
     * Writes each window's shape code, as if no key were missing. The windows must fill a vector of
     * 64-bit lanes.
     */
    void (*encode_shapes)(OpkmShapeForm form, OpkmKeys text, int32_t windows, int64_t *codes);

    /* Implements opkm_keys_from_floats(). */
    OpkmKeys (*convert_floats)(OpkmKeys floats, void *keys, bool *missing);
} OpkmKernel;

extern const OpkmKernel opkm_portable_kernel;
extern const OpkmKernel opkm_neon_kernel;
extern const OpkmKernel opkm_avx2_kernel;
extern const OpkmKernel opkm_avx512_kernel;

/* Returns the kernel for the widest instruction set that this CPU has, up to `widest_allowed`. */
const OpkmKernel *opkm_kernel_choose(OpkmSimd widest_allowed);

#endif
