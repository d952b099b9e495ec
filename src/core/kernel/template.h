/*
 * Makes a kernel out of one CPU's primitives. The file that includes this one defines them first:
 *
 *   KERNEL_NAME, KERNEL_SIMD      the kernel's symbol, and its OpkmSimd
 *   KERNEL_TARGET                 the attribute that lets a function use the instruction set
 *   VECTOR_BYTES                  the size of a vector
 *
 *   Vector, Mask                  a key or a count in each lane; a truth value in each lane
 *   load_keys(address, width)     consecutive keys, from any alignment
 *   load_flags(address, width)    consecutive bools, each widened to a lane
 *   broadcast(value, width)       the value in every lane
 *   less, equal(a, b, width)      signed comparisons, which return a Mask
 *   mask_bits(mask, width)        an integer with a bit for each lane
 *   is_nonzero(vector)            whether any bit is set
 *
 *   add(a, b), larger(a, b)       for counts, which fit in 31 bits whatever the lanes' width
 *   larger_if(mask, a, b, width)  larger(a, b) where the mask holds, and a elsewhere
 *   count_if(mask, a, width)      a + 1 where the mask holds, and a elsewhere
 *
 *   Ranks, RankMask               an OpkmPileRank in each lane, with C's operators; a truth value
 *   rank_less(a, b)               a comparison, which returns a RankMask
 *   lower_rank, higher_rank(a, b) the minimum and the maximum
 *   lower_rank_if(mask, a, b)     the minimum where the mask holds, and a elsewhere; needs a <= 0
 *
 * Where mask_bits() for each vector is slow, the file also defines KERNEL_PACKS_MASKS and:
 *
 *   packed_mask_bits(masks, width) a bit for each lane of as many masks as have 32 lanes
 *
 * In the inner loops `width` is a constant, so each primitive folds to an instruction or two.
 */
#include "../strategies/common/vectors_loop.h"
#include "../strategies/common/candidates_loop.h"

#include "../strategies/filter_loop.h"
#include "../strategies/floats_loop.h"
#include "../strategies/lanes_loop.h"
#include "../strategies/pair_planes_loop.h"
#include "../strategies/piles_loop.h"
#include "../strategies/rule_planes_loop.h"
#include "../strategies/shape_codes_loop.h"

const OpkmKernel KERNEL_NAME = {.simd = KERNEL_SIMD,
                                .vector_bytes = VECTOR_BYTES,
                                .lanes = lane_count,
                                .filter = filter_stretch,
                                .measure_by_lanes = measure_by_lanes,
                                .measure_by_piles = measure_by_piles,
                                .measure_singly = measure_singly,
                                .measure_by_pair_planes = measure_by_pair_planes,
                                .measure_by_rule = measure_by_rule,
                                .encode_shapes = encode_shapes,
                                .convert_floats = convert_floats};
