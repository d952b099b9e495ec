/*
 * A set of the integers 0 .. universe - 1 that finds a number's nearest member on either side. It
 * takes the place of the paper's van Emde Boas tree.
 *
 * Layer 0 is a bitmap of the members. Bit i of each higher layer is set if word i of the layer
 * below is not zero. For example, the set {3, 130} has bits in words 0 and 2 of layer 0, so layer 1
 * has bits 0 and 2. A search climbs until it finds a word with a bit on the wanted side, and then
 * descends along the nearest bits. Each operation thus reads at most two words of each layer, and
 * the trie takes little more than one bit for each number of the universe.
 *
 * Every number passed to these functions must lie in the universe.
 */
#ifndef OPKM_BIT_TRIE_H
#define OPKM_BIT_TRIE_H

#include "../../base/support.h"

/* Each layer covers 6 bits of a number, so a universe can have up to 2^24 of them. */
#define OPKM_TRIE_LAYERS 4
#define OPKM_MAX_TRIE_UNIVERSE (1 << (6 * OPKM_TRIE_LAYERS))

/* The result of a search that finds no member. */
#define OPKM_TRIE_NONE (-1)

typedef struct OpkmBitTrie {
    uint64_t *layers[OPKM_TRIE_LAYERS];
} OpkmBitTrie;

/* Allocates a trie. Its contents are undefined until opkm_trie_reset. */
static inline OpkmBitTrie opkm_trie_create(const OpkmHost *host, int32_t universe)
{
    OpkmBitTrie trie;

    OPKM_ASSERT(universe <= OPKM_MAX_TRIE_UNIVERSE);
    for (int32_t layer = 0, bits = universe; layer < OPKM_TRIE_LAYERS; layer++) {
        bits = (bits + 63) / 64;
        trie.layers[layer] = OPKM_NEW(host, uint64_t, bits);
    }
    return trie;
}

/* Empties the set, or fills it if `full`. The universe may be smaller than at creation. */
static inline void opkm_trie_reset(OpkmBitTrie *trie, int32_t universe, bool full)
{
    for (int32_t layer = 0, bits = universe; layer < OPKM_TRIE_LAYERS; layer++) {
        const int32_t words = (bits + 63) / 64;
        memset(trie->layers[layer], full ? 0xFF : 0, sizeof(uint64_t) * (size_t)words);
        trie->layers[layer][words - 1] >>= words * 64 - bits;
        bits = words;
    }
}

static inline bool opkm_trie_contains(const OpkmBitTrie *trie, int32_t member)
{
    return trie->layers[0][member >> 6] >> (member & 63) & 1;
}

/* Adds `member`, which may be in the set already. */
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

/* Removes `member`, if it is in the set. */
static inline void opkm_trie_erase(OpkmBitTrie *trie, int32_t member)
{
    for (int layer = 0; layer < OPKM_TRIE_LAYERS; layer++, member >>= 6) {
        if ((trie->layers[layer][member >> 6] &= ~(UINT64_C(1) << (member & 63))))
            break;
    }
}

/* Returns the greatest member that is less than `bound`, or OPKM_TRIE_NONE. */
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

/* Returns the least member that is greater than `bound`, or OPKM_TRIE_NONE. */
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

/*
 * The second half of opkm_trie_sort. Clears a word and all the words under it, appends their
 * members to `members` in ascending order, and returns the new end of the list.
 */
/* NOLINTNEXTLINE(misc-no-recursion): there is one call for each layer */
static inline int32_t *opkm_trie_drain(OpkmBitTrie *trie, int layer, int32_t word, int32_t *members)
{
    for (uint64_t bits = trie->layers[layer][word]; bits; bits &= bits - 1) {
        const int32_t child = word * 64 + opkm_lowest_bit(bits);
        if (layer == 0)
            *members++ = child;
        else
            members = opkm_trie_drain(trie, layer - 1, child, members);
    }
    trie->layers[layer][word] = 0;
    return members;
}

/* Sorts `count` distinct numbers in place. The trie must be empty, and is left empty. */
static inline void opkm_trie_sort(OpkmBitTrie *trie, int32_t *members, int32_t count)
{
    OPKM_ASSERT(trie->layers[OPKM_TRIE_LAYERS - 1][0] == 0);
    for (int32_t i = 0; i < count; i++)
        opkm_trie_insert(trie, members[i]);
    opkm_trie_drain(trie, OPKM_TRIE_LAYERS - 1, 0, members);
}

#endif
