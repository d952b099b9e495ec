#include "sliding_signature.h"

OpkmSlidingSignature opkm_sliding_create(const OpkmHost *host, int32_t capacity)
{
    return (OpkmSlidingSignature){.ranks = opkm_trie_create(host, capacity),
                                  .fragments = opkm_fragments_create(host, capacity)};
}

void opkm_sliding_reset(OpkmSlidingSignature *sliding, const OpkmRanking *text)
{
    sliding->text = text;
    opkm_trie_reset(&sliding->ranks, text->count, false);
    opkm_fragments_reset(&sliding->fragments, text->count);
}

/* Records that `lower`, if any, is the rank right before `upper` in the window. */
static inline void link_ranks(OpkmSlidingSignature *sliding, int32_t lower, int32_t upper,
                              bool tied)
{
    const int32_t *const order = sliding->text->order;
    const OpkmSymbol symbol =
        lower == OPKM_TRIE_NONE ? OPKM_SYMBOL_LEAST : opkm_symbol(order[upper], order[lower], tied);

    opkm_fragments_replace(&sliding->fragments, order[upper], symbol);
}

/* The latest position is the first of its tie: only its successor can have the same value. */
void opkm_sliding_enter(OpkmSlidingSignature *sliding, int32_t position)
{
    const OpkmRanking *const text = sliding->text;
    const int32_t rank = text->rank[position];
    const int32_t successor = opkm_trie_above(&sliding->ranks, rank);

    link_ranks(sliding, opkm_trie_below(&sliding->ranks, rank), rank, false);
    if (successor != OPKM_TRIE_NONE)
        link_ranks(sliding, rank, successor, successor < text->level_end[text->level[position]]);
    opkm_trie_insert(&sliding->ranks, rank);
}

/* The earliest position is the last of its tie: the two that it leaves adjacent differ. */
void opkm_sliding_leave(OpkmSlidingSignature *sliding, int32_t position)
{
    const int32_t rank = sliding->text->rank[position];
    const int32_t successor = opkm_trie_above(&sliding->ranks, rank);

    if (successor != OPKM_TRIE_NONE)
        link_ranks(sliding, opkm_trie_below(&sliding->ranks, rank), successor, false);
    opkm_trie_erase(&sliding->ranks, rank);
}
