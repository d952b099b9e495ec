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
