/*
 * The kernel for any CPU: the primitives that template.h lists, in plain C. A vector of keys is one
 * integer, but a vector of bits still holds 64 windows, and a vector of ranks 4.
 */
#include "kernel.h"

#define KERNEL_NAME opkm_portable_kernel
#define KERNEL_SIMD OPKM_SIMD_OFF
#define KERNEL_TARGET
#define VECTOR_BYTES 8

typedef int64_t Vector;
typedef bool Mask;

KERNEL_INLINE Vector load_keys(const void *address, OpkmKeyWidth width)
{
    return opkm_key_at((OpkmKeys){.values = address, .width = width}, 0);
}

KERNEL_INLINE Vector load_flags(const bool *address, ANY_WIDTH)
{
    return *address;
}

KERNEL_INLINE Vector broadcast(int64_t value, ANY_WIDTH)
{
    return value;
}

KERNEL_INLINE Mask less(Vector a, Vector b, ANY_WIDTH)
{
    return a < b;
}

KERNEL_INLINE Mask equal(Vector a, Vector b, ANY_WIDTH)
{
    return a == b;
}

KERNEL_INLINE uint64_t mask_bits(Mask mask, ANY_WIDTH)
{
    return mask;
}

KERNEL_INLINE bool is_nonzero(Vector vector)
{
    return vector != 0;
}

KERNEL_INLINE Vector add(Vector a, Vector b)
{
    return a + b;
}

KERNEL_INLINE Vector count_if(Mask mask, Vector counts, ANY_WIDTH)
{
    return counts + mask;
}

KERNEL_INLINE Vector larger(Vector a, Vector b)
{
    return a > b ? a : b;
}

KERNEL_INLINE Vector larger_if(Mask mask, Vector a, Vector b, ANY_WIDTH)
{
    return larger(a, b & -(Vector)mask);
}

typedef OpkmPileRank Ranks __attribute__((vector_size(VECTOR_BYTES)));
typedef Ranks RankMask;

KERNEL_INLINE RankMask rank_less(Ranks a, Ranks b)
{
    return a < b;
}

KERNEL_INLINE Ranks lower_rank(Ranks a, Ranks b)
{
    return b ^ ((a ^ b) & (a < b));
}

KERNEL_INLINE Ranks higher_rank(Ranks a, Ranks b)
{
    return a ^ b ^ lower_rank(a, b);
}

KERNEL_INLINE Ranks lower_rank_if(RankMask mask, Ranks a, Ranks b)
{
    return lower_rank(a, b & mask);
}

#include "template.h"
