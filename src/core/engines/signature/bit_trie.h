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

static inline int32_t words_for(int32_t bits)
{
    return (bits + 63) / 64;
}

static inline OpkmBitTrie opkm_trie_create(const OpkmHost *host, int32_t universe)
{
    OpkmBitTrie trie;

    for (int32_t layer = 0, bits = universe; layer < OPKM_TRIE_LAYERS; layer++) {
        bits = words_for(bits);
        trie.layers[layer] = OPKM_NEW(host, uint64_t, bits);
    }
    return trie;
}

static inline void opkm_trie_reset(OpkmBitTrie *trie, int32_t universe, bool full)
{
    for (int32_t layer = 0, bits = universe; layer < OPKM_TRIE_LAYERS; layer++) {
        const int32_t words = words_for(bits);
        memset(trie->layers[layer], full ? 0xFF : 0, sizeof(uint64_t) * (size_t)words);
        trie->layers[layer][words - 1] >>= words * 64 - bits;
        bits = words;
    }
}

/* Clears a word, and returns its bits. */
static inline uint64_t take(uint64_t *word)
{
    const uint64_t bits = *word;

    *word = 0;
    return bits;
}

/* Empties the trie into `members`, in ascending order. */
static inline void drain(OpkmBitTrie *trie, int32_t *members)
{
    _Static_assert(OPKM_TRIE_LAYERS == 4, "there is a loop for each layer");

    for (uint64_t top = take(trie->layers[3]); top; top &= top - 1) {
        const int32_t branch = opkm_lowest_bit(top);
        for (uint64_t twigs = take(trie->layers[2] + branch); twigs; twigs &= twigs - 1) {
            const int32_t twig = branch * 64 + opkm_lowest_bit(twigs);
            for (uint64_t leaves = take(trie->layers[1] + twig); leaves; leaves &= leaves - 1) {
                const int32_t leaf = twig * 64 + opkm_lowest_bit(leaves);
                for (uint64_t bits = take(trie->layers[0] + leaf); bits; bits &= bits - 1)
                    *members++ = leaf * 64 + opkm_lowest_bit(bits);
            }
        }
    }
}

static inline void opkm_trie_sort(OpkmBitTrie *trie, int32_t *members, int32_t count)
{
    for (int32_t i = 0; i < count; i++)
        opkm_trie_insert(trie, members[i]);
    drain(trie, members);
}

#endif
