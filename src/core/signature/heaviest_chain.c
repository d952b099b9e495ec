#include "heaviest_chain.h"

OpkmChain opkm_chain_create(const OpkmHost *host, int32_t points_most, int32_t y_capacity)
{
    return (OpkmChain){.host = host,
                       .ends = opkm_trie_create(host, y_capacity),
                       .weight_at = OPKM_NEW(host, int32_t, y_capacity),
                       .column = OPKM_NEW(host, OpkmPair, points_most)};
}

void opkm_chain_reset(OpkmChain *chain, int32_t y_bound)
{
    opkm_trie_reset(&chain->ends, y_bound, false);
    chain->heaviest = 0;
    chain->column_count = 0;
}

/* Puts a point on the heaviest chain that ends strictly lower, and drops the ends it outdoes. */
static inline void extend(OpkmChain *chain, int32_t y, int32_t weight)
{
    const int32_t lower = opkm_trie_below(&chain->ends, y);
    const int32_t total = weight + (lower == OPKM_TRIE_NONE ? 0 : chain->weight_at[lower]);

    if (opkm_trie_contains(&chain->ends, y) && chain->weight_at[y] >= total)
        return;
    for (int32_t higher = opkm_trie_above(&chain->ends, y);
         higher != OPKM_TRIE_NONE && chain->weight_at[higher] <= total;
         higher = opkm_trie_above(&chain->ends, higher))
        opkm_trie_erase(&chain->ends, higher);
    opkm_trie_insert(&chain->ends, y);
    chain->weight_at[y] = total;
    chain->heaviest = opkm_max(chain->heaviest, total);
}

/* Equal points merge. The others go from the top down, so that no two of a column share a chain. */
static void close_column(OpkmChain *chain)
{
    const OpkmPair *const column = chain->column;
    int64_t weight = 0;

    if (chain->column_count > 1)
        opkm_sort_pairs(chain->host, chain->column, chain->column_count);
    for (int32_t i = chain->column_count - 1; i >= 0; i--) {
        opkm_poll_at(chain->host, i);
        weight += column[i].payload;
        if (i == 0 || column[i - 1].key != column[i].key) {
            extend(chain, (int32_t)column[i].key, (int32_t)weight);
            weight = 0;
        }
    }
    chain->column_count = 0;
}

void opkm_chain_add(OpkmChain *chain, int32_t x, int32_t y, int32_t weight)
{
    if (x != chain->column_x)
        close_column(chain);
    chain->column_x = x;
    chain->column[chain->column_count++] = (OpkmPair){y, weight};
}

int32_t opkm_chain_finish(OpkmChain *chain)
{
    close_column(chain);

    const int32_t heaviest = chain->heaviest;
    for (int32_t y = 0; y != OPKM_TRIE_NONE; y = opkm_trie_above(&chain->ends, y))
        opkm_trie_erase(&chain->ends, y);
    chain->heaviest = 0;
    return heaviest;
}
