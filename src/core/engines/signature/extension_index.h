/*
 * Longest common extensions in the pattern's signature, in constant time: a suffix array, the
 * common prefixes of its neighbours, and a sparse table of their range minima.
 */
#ifndef OPKM_EXTENSION_INDEX_H
#define OPKM_EXTENSION_INDEX_H

#include "symbol.h"

typedef struct OpkmExtensionIndex {
    int32_t length;
    OpkmSymbol *symbols;
    int32_t *suffix_rank;
    int32_t *minima; /* row r, column i: the least of 2^r neighbours' common prefixes from i on */
} OpkmExtensionIndex;

/* Allocates only, so that a build that was interrupted can start again in the same memory. */
OpkmExtensionIndex opkm_extension_index_create(const OpkmHost *host, int32_t length);
void opkm_extension_index_build(OpkmExtensionIndex *index, const OpkmHost *host,
                                const OpkmRanking *pattern);

/* For how many symbols the signature from `a` on agrees with the signature from `b` on. */
static inline int32_t opkm_common_extension(const OpkmExtensionIndex *index, int32_t a, int32_t b)
{
    if (a == b)
        return index->length - a;

    const int32_t low = opkm_min(index->suffix_rank[a], index->suffix_rank[b]);
    const int32_t high = opkm_max(index->suffix_rank[a], index->suffix_rank[b]);
    const int32_t row = opkm_highest_bit((uint64_t)(high - low));
    const int32_t *const minima = index->minima + (ptrdiff_t)row * index->length;

    return opkm_min(minima[low], minima[high - (1 << row)]);
}

#endif
