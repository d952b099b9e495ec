/* The kernel for any CPU: a vector is one integer. */
#include "kernel.h"

#define KERNEL_NAME opkm_portable_kernel
#define KERNEL_SIMD OPKM_SIMD_OFF
#define KERNEL_TARGET
#define VECTOR_BYTES 8
#define PRIMITIVE OPKM_ALWAYS_INLINE

typedef int64_t Vector;
typedef bool Mask;

PRIMITIVE int32_t lane_count(ANY_WIDTH)
{
    return 1;
}

PRIMITIVE Vector load_keys(const void *address, OpkmKeyWidth width)
{
    return opkm_key_at((OpkmKeys){.values = address, .width = width}, 0);
}

PRIMITIVE Vector load_flags(const bool *address, ANY_WIDTH)
{
    return *address;
}

PRIMITIVE Vector broadcast(int64_t value, ANY_WIDTH)
{
    return value;
}

PRIMITIVE Mask less(Vector a, Vector b, ANY_WIDTH)
{
    return a < b;
}

PRIMITIVE Mask equal(Vector a, Vector b, ANY_WIDTH)
{
    return a == b;
}

PRIMITIVE uint64_t mask_bits(Mask mask, ANY_WIDTH)
{
    return mask;
}

PRIMITIVE bool is_nonzero(Vector vector)
{
    return vector != 0;
}

PRIMITIVE Vector add(Vector a, Vector b)
{
    return a + b;
}

PRIMITIVE Vector count_if(Mask mask, Vector counts, ANY_WIDTH)
{
    return counts + mask;
}

PRIMITIVE Vector larger(Vector a, Vector b)
{
    return a > b ? a : b;
}

PRIMITIVE Vector larger_if(Mask mask, Vector a, Vector b, ANY_WIDTH)
{
    return larger(a, b & -(Vector)mask);
}

typedef OpkmRank Ranks __attribute__((vector_size(VECTOR_BYTES)));
typedef Ranks RankMask;

PRIMITIVE RankMask rank_less(Ranks a, Ranks b)
{
    return a < b;
}

PRIMITIVE Ranks lower_rank(Ranks a, Ranks b)
{
    return b ^ ((a ^ b) & (a < b));
}

PRIMITIVE Ranks higher_rank(Ranks a, Ranks b)
{
    return a ^ b ^ lower_rank(a, b);
}

PRIMITIVE Ranks lower_rank_if(RankMask mask, Ranks a, Ranks b)
{
    return lower_rank(a, b & mask);
}

#include "template.h"
