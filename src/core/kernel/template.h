/*
 * Makes a kernel out of one CPU's primitives. The file that includes this defines first:
 *
 *   KERNEL_NAME, KERNEL_SIMD   the kernel's symbol and its OpkmSimd
 *   KERNEL_TARGET              the attribute that lets a function use the instruction set
 *   VECTOR_BYTES
 *   Vector, Mask               a key or a small count in each lane; a truth value in each lane
 *   lane_count(width)
 *   load_keys(address, width), load_flags(address, width), broadcast(count, width)
 *   less(a, b, width), equal(a, b, width), mask_bits(mask, width), is_nonzero(vector)
 *   add(a, b), larger(a, b), larger_if(mask, a, b, width)      for counts, which are not negative
 *   Ranks, RankMask            an OpkmRank in each lane, for C's operators too; a truth value
 *   rank_less(a, b), lower_rank(a, b), higher_rank(a, b)
 *   lower_rank_if(mask, a, b)                                  for an `a` that is not positive
 *
 * `width` is a constant wherever these are called, so each folds to an instruction or two.
 */
#define KERNEL_INLINE OPKM_ALWAYS_INLINE KERNEL_TARGET

/* A vector as plain bits, on which C's operators work. */
typedef uint64_t Bits __attribute__((vector_size(VECTOR_BYTES)));

#define WORDS_PER_VECTOR (VECTOR_BYTES / 8)

KERNEL_INLINE Bits load_bits(const void *address)
{
    Bits bits;

    memcpy(&bits, address, sizeof bits);
    return bits;
}

KERNEL_INLINE bool any_bit(Bits bits)
{
    return is_nonzero((Vector)bits);
}

KERNEL_INLINE int32_t lane_value(const Vector *counts, int32_t lane, OpkmKeyWidth width)
{
    const size_t lane_bytes = sizeof(Vector) / (size_t)lane_count(width);
    int32_t narrow;
    int64_t wide;

    if (lane_bytes == sizeof narrow) {
        memcpy(&narrow, (const char *)counts + lane_bytes * (size_t)lane, sizeof narrow);
        return narrow;
    }
    memcpy(&wide, (const char *)counts + lane_bytes * (size_t)lane, sizeof wide);
    return (int32_t)wide;
}

/* Fixes the width as a constant, for the compiler to specialise all that the keys are passed to. */
KERNEL_INLINE OpkmKeys with_width(OpkmKeys keys, OpkmKeyWidth width)
{
    keys.width = width;
    return keys;
}

#include "words.h"

#include "filter.h"
#include "floats.h"
#include "measure.h"
#include "planes.h"
#include "rules.h"
#include "shapes.h"

static KERNEL_TARGET int32_t lanes_of_width(OpkmKeyWidth width)
{
    return lane_count(width);
}

const OpkmKernel KERNEL_NAME = {.simd = KERNEL_SIMD,
                                .vector_bytes = VECTOR_BYTES,
                                .lanes = lanes_of_width,
                                .filter = filter_stretch,
                                .measure = measure_stretch,
                                .measure_by_planes = measure_by_planes,
                                .measure_by_rule = measure_by_rule,
                                .code_shapes = code_shapes,
                                .convert_floats = convert_floats};
