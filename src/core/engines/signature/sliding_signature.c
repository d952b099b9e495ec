#include "sliding_signature.h"

/* A long run of noise leaves the cache, but the ranks that it will visit are known. */
#define PREFETCH_DISTANCE 8
#define MIN_PREFETCHED_RUN 16384

OpkmSlidingSignature opkm_sliding_create(const OpkmHost *host, int32_t capacity)
{
    return (OpkmSlidingSignature){.ranks = opkm_trie_create(host, capacity),
                                  .neighbours =
                                      OPKM_NEW(host, OpkmNeighbours, capacity + 1) - OPKM_TRIE_NONE,
                                  .fragments = opkm_fragments_create(host, capacity)};
}

static inline void link_ranks(OpkmNeighbours *neighbours, int32_t lower, int32_t upper)
{
    neighbours[lower].upper = upper;
    neighbours[upper].lower = lower;
}

void opkm_sliding_reset(OpkmSlidingSignature *sliding, const OpkmRanking *text)
{
    sliding->text = text;
    link_ranks(sliding->neighbours, OPKM_TRIE_NONE, OPKM_TRIE_NONE);
    opkm_trie_reset(&sliding->ranks, text->count, false);
    opkm_fragments_reset(&sliding->fragments, text->count);
}

OPKM_ALWAYS_INLINE void prefetch_ahead_of(const OpkmSlidingSignature *sliding, int32_t position)
{
    const OpkmRanking *const text = sliding->text;

    if (text->count >= MIN_PREFETCHED_RUN && position + PREFETCH_DISTANCE < text->count) {
        const int32_t rank = text->rank[position + PREFETCH_DISTANCE];
        __builtin_prefetch(text->order + rank);
        __builtin_prefetch(text->level_end + rank);
        __builtin_prefetch(sliding->neighbours + rank);
    }
}

static inline OpkmSymbol symbol_above(const OpkmRanking *text, int32_t lower, int32_t position)
{
    return lower == OPKM_TRIE_NONE ? OPKM_MIN_SYMBOL
                                   : opkm_symbol(position, text->order[lower], false);
}

/* The latest position is the first of its tie: only its successor can have the same value. */
void opkm_sliding_enter(OpkmSlidingSignature *sliding, int32_t position)
{
    const OpkmRanking *const text = sliding->text;
    OpkmNeighbours *const neighbours = sliding->neighbours;
    const int32_t rank = text->rank[position];
    const int32_t lower = opkm_trie_below(&sliding->ranks, rank);
    const int32_t upper = neighbours[lower].upper;

    prefetch_ahead_of(sliding, position);
    opkm_trie_insert(&sliding->ranks, rank);
    link_ranks(neighbours, lower, rank);
    link_ranks(neighbours, rank, upper);
    opkm_fragments_append(&sliding->fragments, position, symbol_above(text, lower, position));
    if (upper != OPKM_TRIE_NONE) {
        const int32_t successor = text->order[upper];
        const bool tied = upper < text->level_end[text->level[position]];
        opkm_fragments_replace(&sliding->fragments, successor,
                               opkm_symbol(successor, position, tied));
    }
}

/* The earliest position is the last of its tie: the two that it leaves adjacent differ. */
void opkm_sliding_leave(OpkmSlidingSignature *sliding, int32_t position)
{
    const OpkmRanking *const text = sliding->text;
    const int32_t rank = text->rank[position];
    const OpkmNeighbours beside = sliding->neighbours[rank];

    prefetch_ahead_of(sliding, position);
    opkm_trie_erase(&sliding->ranks, rank);
    link_ranks(sliding->neighbours, beside.lower, beside.upper);
    if (beside.upper != OPKM_TRIE_NONE) {
        const int32_t successor = text->order[beside.upper];
        opkm_fragments_replace(&sliding->fragments, successor,
                               symbol_above(text, beside.lower, successor));
    }
}
