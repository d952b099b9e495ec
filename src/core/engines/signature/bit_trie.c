#include "bit_trie.h"

static int32_t words_for(int32_t bits)
{
    return (bits + 63) / 64;
}

OpkmBitTrie opkm_trie_create(const OpkmHost *host, int32_t universe)
{
    OpkmBitTrie trie;

    for (int32_t layer = 0, bits = universe; layer < OPKM_TRIE_LAYERS; layer++) {
        bits = words_for(bits);
        trie.layers[layer] = OPKM_NEW(host, uint64_t, bits);
    }
    return trie;
}

void opkm_trie_reset(OpkmBitTrie *trie, int32_t universe, bool full)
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
static void drain(OpkmBitTrie *trie, int32_t *members)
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

void opkm_trie_sort(OpkmBitTrie *trie, int32_t *members, int32_t count)
{
    for (int32_t i = 0; i < count; i++)
        opkm_trie_insert(trie, members[i]);
    drain(trie, members);
}
