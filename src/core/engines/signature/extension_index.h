/*
 * An index of the pattern's signature that answers longest common extension queries in constant
 * time: for how many symbols do two suffixes agree? sliding_signature.c asks this in order to skip
 * over symbols that it has compared before, as in the proof of the paper's Lemma 4.
 */
#ifndef OPKM_EXTENSION_INDEX_H
#define OPKM_EXTENSION_INDEX_H

#include "symbol.h"

typedef struct OpkmExtensionIndex {
    int32_t length;
    OpkmSymbol *symbols;  /* the pattern's signature */
    int32_t *suffix_rank; /* by a suffix's first position: its slot among the sorted suffixes */
    int32_t *minima;      /* row r, column i: the common prefix's length for slots i and i + 2^r */
} OpkmExtensionIndex;

/*
 * Allocates the index for a pattern of `length` keys. Building is a separate step, so that a build
 * that was interrupted can start again in the same memory.
 */
OpkmExtensionIndex opkm_extension_index_create(const OpkmHost *host, int32_t length);

/* Builds the index from the pattern's ranking, in O(m log m) time. Overwrites pattern->scratch. */
void opkm_extension_index_build(OpkmExtensionIndex *index, const OpkmHost *host,
                                const OpkmRanking *pattern);

/* Returns the length of the common prefix of the suffixes that start at `a` and at `b`. */
static inline int32_t opkm_common_extension(const OpkmExtensionIndex *index, int32_t a, int32_t b)
{
    OPKM_ASSERT(opkm_min(a, b) >= 0 && opkm_max(a, b) < index->length);
    if (a == b)
        return index->length - a;

    const int32_t low = opkm_min(index->suffix_rank[a], index->suffix_rank[b]);
    const int32_t high = opkm_max(index->suffix_rank[a], index->suffix_rank[b]);
    const int32_t row = opkm_highest_bit((uint64_t)(high - low));
    const int32_t *const minima = index->minima + (ptrdiff_t)row * index->length;

    return opkm_min(minima[low], minima[high - (1 << row)]);
}

#endif
