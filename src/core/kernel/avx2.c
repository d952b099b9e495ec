/*
 * The kernel for AVX2: the primitives that template.h lists, on 256-bit vectors. A mask is a vector
 * with all bits set in each lane where it holds.
 */
#include "kernel.h"

#ifdef OPKM_HAS_X86_KERNELS
#include <immintrin.h>

#define KERNEL_NAME opkm_avx2_kernel
#define KERNEL_SIMD OPKM_SIMD_AVX2
#define KERNEL_TARGET __attribute__((target("avx2,bmi,bmi2")))
#define VECTOR_BYTES 32

typedef __m256i Vector;
typedef __m256i Mask;

KERNEL_INLINE Vector load_keys(const void *address, ANY_WIDTH)
{
    return _mm256_loadu_si256(address);
}

KERNEL_INLINE Vector load_flags(const bool *address, OpkmKeyWidth width)
{
    int64_t flags = 0;

    memcpy(&flags, address, VECTOR_BYTES / width);
    return width == OPKM_KEY_32 ? _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(flags))
                                : _mm256_cvtepu8_epi64(_mm_cvtsi64_si128(flags));
}

KERNEL_INLINE Vector broadcast(int64_t value, OpkmKeyWidth width)
{
    return width == OPKM_KEY_32 ? _mm256_set1_epi32((int32_t)value) : _mm256_set1_epi64x(value);
}

KERNEL_INLINE Mask less(Vector a, Vector b, OpkmKeyWidth width)
{
    return width == OPKM_KEY_32 ? _mm256_cmpgt_epi32(b, a) : _mm256_cmpgt_epi64(b, a);
}

KERNEL_INLINE Mask equal(Vector a, Vector b, OpkmKeyWidth width)
{
    return width == OPKM_KEY_32 ? _mm256_cmpeq_epi32(a, b) : _mm256_cmpeq_epi64(a, b);
}

KERNEL_INLINE uint64_t mask_bits(Mask mask, OpkmKeyWidth width)
{
    return (uint32_t)(width == OPKM_KEY_32 ? _mm256_movemask_ps(_mm256_castsi256_ps(mask))
                                           : _mm256_movemask_pd(_mm256_castsi256_pd(mask)));
}

/*
 * Narrows the masks to a byte for each lane, so that one instruction collects all the bits. Packing
 * works within each half of a vector, so the bytes must then be put back in order.
 */
#define KERNEL_PACKS_MASKS
KERNEL_INLINE uint32_t packed_mask_bits(const Mask *masks, OpkmKeyWidth width)
{
    Vector narrow[4];

#pragma GCC unroll 4
    for (ptrdiff_t i = 0; i < 4; i++)
        narrow[i] =
            width == OPKM_KEY_32 ? masks[i] : _mm256_packs_epi32(masks[2 * i], masks[2 * i + 1]);

    Vector bytes = _mm256_packs_epi16(_mm256_packs_epi32(narrow[0], narrow[1]),
                                      _mm256_packs_epi32(narrow[2], narrow[3]));
    bytes = _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
    if (width == OPKM_KEY_64)
        bytes = _mm256_shufflehi_epi16(_mm256_shufflelo_epi16(bytes, _MM_SHUFFLE(3, 1, 2, 0)),
                                       _MM_SHUFFLE(3, 1, 2, 0));
    return (uint32_t)_mm256_movemask_epi8(bytes);
}

KERNEL_INLINE bool is_nonzero(Vector vector)
{
    return !_mm256_testz_si256(vector, vector);
}

KERNEL_INLINE Vector add(Vector a, Vector b)
{
    return _mm256_add_epi32(a, b);
}

KERNEL_INLINE Vector count_if(Mask mask, Vector counts, OpkmKeyWidth width)
{
    return width == OPKM_KEY_32 ? _mm256_sub_epi32(counts, mask) : _mm256_sub_epi64(counts, mask);
}

KERNEL_INLINE Vector larger(Vector a, Vector b)
{
    return _mm256_max_epi32(a, b);
}

KERNEL_INLINE Vector larger_if(Mask mask, Vector a, Vector b, ANY_WIDTH)
{
    return larger(a, _mm256_and_si256(mask, b));
}

typedef OpkmPileRank Ranks __attribute__((vector_size(VECTOR_BYTES)));
typedef Ranks RankMask;

KERNEL_INLINE RankMask rank_less(Ranks a, Ranks b)
{
    return a < b;
}

KERNEL_INLINE Ranks lower_rank(Ranks a, Ranks b)
{
    return (Ranks)_mm256_min_epi16((Vector)a, (Vector)b);
}

KERNEL_INLINE Ranks higher_rank(Ranks a, Ranks b)
{
    return (Ranks)_mm256_max_epi16((Vector)a, (Vector)b);
}

KERNEL_INLINE Ranks lower_rank_if(RankMask mask, Ranks a, Ranks b)
{
    return lower_rank(a, b & mask);
}

#include "template.h"
#endif
