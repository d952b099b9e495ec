/*
 * The kernel for NEON, which every 64-bit ARM CPU has: the primitives that template.h lists, on
 * 128-bit vectors. A mask is a vector with all bits set in each lane where it holds.
 */
#include "kernel.h"

#ifdef OPKM_HAS_NEON_KERNEL
#include <arm_neon.h>

#define KERNEL_NAME opkm_neon_kernel
#define KERNEL_SIMD OPKM_SIMD_NEON
#define KERNEL_TARGET
#define VECTOR_BYTES 16

typedef int32x4_t Vector;
typedef uint32x4_t Mask;

KERNEL_INLINE Vector load_keys(const void *address, ANY_WIDTH)
{
    return vreinterpretq_s32_s8(vld1q_s8(address));
}

KERNEL_INLINE Vector load_flags(const bool *address, OpkmKeyWidth width)
{
    uint64_t flags = 0;

    memcpy(&flags, address, VECTOR_BYTES / width);
    const uint32x4_t narrow = vmovl_u16(vget_low_u16(vmovl_u8(vcreate_u8(flags))));
    return width == OPKM_KEY_32 ? (Vector)narrow : (Vector)vmovl_u32(vget_low_u32(narrow));
}

KERNEL_INLINE Vector broadcast(int64_t value, OpkmKeyWidth width)
{
    return width == OPKM_KEY_32 ? vdupq_n_s32((int32_t)value) : (Vector)vdupq_n_s64(value);
}

KERNEL_INLINE Mask less(Vector a, Vector b, OpkmKeyWidth width)
{
    return width == OPKM_KEY_32 ? vcltq_s32(a, b) : (Mask)vcltq_s64((int64x2_t)a, (int64x2_t)b);
}

KERNEL_INLINE Mask equal(Vector a, Vector b, OpkmKeyWidth width)
{
    return width == OPKM_KEY_32 ? vceqq_s32(a, b) : (Mask)vceqq_s64((int64x2_t)a, (int64x2_t)b);
}

KERNEL_INLINE uint64_t mask_bits(Mask mask, OpkmKeyWidth width)
{
    const Mask lane_bits = width == OPKM_KEY_32 ? (Mask){1, 2, 4, 8} : (Mask){1, 0, 2, 0};

    return vaddvq_u32(vandq_u32(mask, lane_bits));
}

KERNEL_INLINE bool is_nonzero(Vector vector)
{
    return vmaxvq_u32((Mask)vector) != 0;
}

KERNEL_INLINE Vector add(Vector a, Vector b)
{
    return vaddq_s32(a, b);
}

KERNEL_INLINE Vector count_if(Mask mask, Vector counts, OpkmKeyWidth width)
{
    return width == OPKM_KEY_32 ? vsubq_s32(counts, (Vector)mask)
                                : (Vector)vsubq_s64((int64x2_t)counts, (int64x2_t)mask);
}

KERNEL_INLINE Vector larger(Vector a, Vector b)
{
    return vmaxq_s32(a, b);
}

KERNEL_INLINE Vector larger_if(Mask mask, Vector a, Vector b, ANY_WIDTH)
{
    return larger(a, vandq_s32((Vector)mask, b));
}

typedef int16x8_t Ranks;
typedef uint16x8_t RankMask;

KERNEL_INLINE RankMask rank_less(Ranks a, Ranks b)
{
    return vcltq_s16(a, b);
}

KERNEL_INLINE Ranks lower_rank(Ranks a, Ranks b)
{
    return vminq_s16(a, b);
}

KERNEL_INLINE Ranks higher_rank(Ranks a, Ranks b)
{
    return vmaxq_s16(a, b);
}

KERNEL_INLINE Ranks lower_rank_if(RankMask mask, Ranks a, Ranks b)
{
    return lower_rank(a, vandq_s16((Ranks)mask, b));
}

#include "template.h"
#endif
