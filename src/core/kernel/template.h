/*
 * Makes a kernel out of one CPU's primitives. The file that includes this defines first:
 *
 *   KERNEL_NAME, KERNEL_SIMD   the kernel's symbol and its OpkmSimd
 *   KERNEL_TARGET              the attribute that lets a function use the instruction set
 *   VECTOR_BYTES
 *   Vector, Mask               a key or a small count in each lane; a truth value in each lane
 *   lane_count(width)
 *   load_keys(address, width), load_flags(address, width), broadcast(value, width)
 *   less(a, b, width), equal(a, b, width), mask_bits(mask, width), is_nonzero(vector)
 *   add(a, b), larger(a, b), larger_if(mask, a, b, width)      for counts, which are not negative
 *   count_if(mask, counts, width)                              adds one
 *   Ranks, RankMask            an OpkmRank in each lane, for C's operators too; a truth value
 *   rank_less(a, b), lower_rank(a, b), higher_rank(a, b)
 *   lower_rank_if(mask, a, b)                                  for an `a` that is not positive
 *
 * `width` is a constant wherever these are called, so each folds to an instruction or two.
 */
#define KERNEL_INLINE OPKM_ALWAYS_INLINE KERNEL_TARGET

#include "../strategies/common/vectors_loop.h"
#include "../strategies/common/candidates_loop.h"

#include "../strategies/filter_loop.h"
#include "../strategies/floats_loop.h"
#include "../strategies/lanes_loop.h"
#include "../strategies/pair_planes_loop.h"
#include "../strategies/piles_loop.h"
#include "../strategies/rule_planes_loop.h"
#include "../strategies/shape_codes_loop.h"

static KERNEL_TARGET int32_t lanes_of_width(OpkmKeyWidth width)
{
    return lane_count(width);
}

const OpkmKernel KERNEL_NAME = {.simd = KERNEL_SIMD,
                                .vector_bytes = VECTOR_BYTES,
                                .lanes = lanes_of_width,
                                .filter = filter_stretch,
                                .measure_by_lanes = measure_by_lanes,
                                .measure_by_piles = measure_by_piles,
                                .measure_singly = measure_singly,
                                .measure_by_planes = measure_by_planes,
                                .measure_by_rule = measure_by_rule,
                                .code_shapes = code_shapes,
                                .convert_floats = convert_floats};
