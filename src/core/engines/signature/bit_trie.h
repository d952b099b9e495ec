/*
 * A set of small integers with predecessor and successor queries: the practical form of the
 * paper's van Emde Boas tree. Each bit of a layer says whether a word of the layer below has any.
 */
#ifndef OPKM_BIT_TRIE_H
#define OPKM_BIT_TRIE_H

#include "../../base/support.h"

#define OPKM_TRIE_LAYERS 4
#define OPKM_MAX_TRIE_UNIVERSE (1 << (6 * OPKM_TRIE_LAYERS))
#define OPKM_TRIE_NONE (-1)

typedef struct OpkmBitTrie {
    uint64_t *layers[OPKM_TRIE_LAYERS];
} OpkmBitTrie;

/* Its contents are undefined until it is reset. */
OpkmBitTrie opkm_trie_create(const OpkmHost *host, int32_t universe);

/* Leaves none, or all, of 0 .. universe - 1. The universe may be smaller than at creation. */
void opkm_trie_reset(OpkmBitTrie *trie, int32_t universe, bool full);

/* Sorts distinct members of the universe by way of an empty trie, and leaves it empty. */
void opkm_trie_sort(OpkmBitTrie *trie, int32_t *members, int32_t count);

static inline bool opkm_trie_contains(const OpkmBitTrie *trie, int32_t member)
{
    return trie->layers[0][member >> 6] >> (member & 63) & 1;
}

static inline void opkm_trie_insert(OpkmBitTrie *trie, int32_t member)
{
#pragma GCC unroll 4
    for (int layer = 0; layer < OPKM_TRIE_LAYERS; layer++, member >>= 6) {
        const uint64_t others = trie->layers[layer][member >> 6];
        trie->layers[layer][member >> 6] = others | UINT64_C(1) << (member & 63);
        if (others)
            break;
    }
}

static inline void opkm_trie_erase(OpkmBitTrie *trie, int32_t member)
{
    for (int layer = 0; layer < OPKM_TRIE_LAYERS; layer++, member >>= 6) {
        if ((trie->layers[layer][member >> 6] &= ~(UINT64_C(1) << (member & 63))))
            break;
    }
}

/* The greatest member below `bound`, which lies in the universe. */
static inline int32_t opkm_trie_below(const OpkmBitTrie *trie, int32_t bound)
{
#pragma GCC unroll 4
    for (int layer = 0; layer < OPKM_TRIE_LAYERS; layer++, bound >>= 6) {
        const uint64_t lower = trie->layers[layer][bound >> 6] & ~(UINT64_MAX << (bound & 63));
        if (lower) {
            int32_t member = (bound & ~63) + opkm_highest_bit(lower);
            for (int down = layer - 1; down >= 0; down--)
                member = member * 64 + opkm_highest_bit(trie->layers[down][member]);
            return member;
        }
    }
    return OPKM_TRIE_NONE;
}

/* The least member above `bound`, which lies in the universe. */
static inline int32_t opkm_trie_above(const OpkmBitTrie *trie, int32_t bound)
{
#pragma GCC unroll 4
    for (int layer = 0; layer < OPKM_TRIE_LAYERS; layer++, bound >>= 6) {
        const uint64_t higher = trie->layers[layer][bound >> 6] & (UINT64_MAX << 1 << (bound & 63));
        if (higher) {
            int32_t member = (bound & ~63) + opkm_lowest_bit(higher);
            for (int down = layer - 1; down >= 0; down--)
                member = member * 64 + opkm_lowest_bit(trie->layers[down][member]);
            return member;
        }
    }
    return OPKM_TRIE_NONE;
}

#endif
