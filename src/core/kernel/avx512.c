/*
 * The kernel for AVX-512 F and BW: the primitives that template.h lists, on 512-bit vectors. A mask
 * is a mask register, with a bit for each lane.
 */
#include "kernel.h"

#ifdef OPKM_HAS_X86_KERNELS
#include <immintrin.h>

#define KERNEL_NAME opkm_avx512_kernel
#define KERNEL_SIMD OPKM_SIMD_AVX512
#define KERNEL_TARGET __attribute__((target("avx512f,avx512bw,bmi,bmi2")))
#define VECTOR_BYTES 64

typedef __m512i Vector;
typedef __mmask16 Mask;

KERNEL_INLINE Vector load_keys(const void *address, ANY_WIDTH)
{
    return _mm512_loadu_si512(address);
}

KERNEL_INLINE Vector load_flags(const bool *address, OpkmKeyWidth width)
{
    return width == OPKM_KEY_32 ? _mm512_cvtepu8_epi32(_mm_loadu_si128((const void *)address))
                                : _mm512_cvtepu8_epi64(_mm_loadl_epi64((const void *)address));
}

KERNEL_INLINE Vector broadcast(int64_t value, OpkmKeyWidth width)
{
    return width == OPKM_KEY_32 ? _mm512_set1_epi32((int32_t)value) : _mm512_set1_epi64(value);
}

KERNEL_INLINE Mask less(Vector a, Vector b, OpkmKeyWidth width)
{
    return width == OPKM_KEY_32 ? _mm512_cmplt_epi32_mask(a, b) : _mm512_cmplt_epi64_mask(a, b);
}

KERNEL_INLINE Mask equal(Vector a, Vector b, OpkmKeyWidth width)
{
    return width == OPKM_KEY_32 ? _mm512_cmpeq_epi32_mask(a, b) : _mm512_cmpeq_epi64_mask(a, b);
}

KERNEL_INLINE uint64_t mask_bits(Mask mask, ANY_WIDTH)
{
    return mask;
}

KERNEL_INLINE bool is_nonzero(Vector vector)
{
    return _mm512_test_epi64_mask(vector, vector) != 0;
}

KERNEL_INLINE Vector add(Vector a, Vector b)
{
    return _mm512_add_epi32(a, b);
}

KERNEL_INLINE Vector count_if(Mask mask, Vector counts, OpkmKeyWidth width)
{
    return width == OPKM_KEY_32
               ? _mm512_mask_add_epi32(counts, mask, counts, broadcast(1, width))
               : _mm512_mask_add_epi64(counts, (__mmask8)mask, counts, broadcast(1, width));
}

KERNEL_INLINE Vector larger(Vector a, Vector b)
{
    return _mm512_max_epi32(a, b);
}

KERNEL_INLINE Vector larger_if(Mask mask, Vector a, Vector b, OpkmKeyWidth width)
{
    return width == OPKM_KEY_32 ? _mm512_mask_max_epi32(a, mask, a, b)
                                : _mm512_mask_max_epi64(a, (__mmask8)mask, a, b);
}

typedef OpkmPileRank Ranks __attribute__((vector_size(VECTOR_BYTES)));
typedef __mmask32 RankMask;

KERNEL_INLINE RankMask rank_less(Ranks a, Ranks b)
{
    return _mm512_cmplt_epi16_mask((Vector)a, (Vector)b);
}

KERNEL_INLINE Ranks lower_rank(Ranks a, Ranks b)
{
    return (Ranks)_mm512_min_epi16((Vector)a, (Vector)b);
}

KERNEL_INLINE Ranks higher_rank(Ranks a, Ranks b)
{
    return (Ranks)_mm512_max_epi16((Vector)a, (Vector)b);
}

KERNEL_INLINE Ranks lower_rank_if(RankMask mask, Ranks a, Ranks b)
{
    return (Ranks)_mm512_mask_min_epi16((Vector)a, mask, (Vector)a, (Vector)b);
}

#include "template.h"
#endif
