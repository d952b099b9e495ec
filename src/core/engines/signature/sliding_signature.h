/*
 * The signature of a window that slides over ranked text. A position that enters or leaves
 * changes only its own symbol and that of its successor in sorted order.
 */
#ifndef OPKM_SLIDING_SIGNATURE_H
#define OPKM_SLIDING_SIGNATURE_H

#include "bit_trie.h"
#include "extension_index.h"

typedef struct OpkmFragments {
    OpkmSymbol *symbols; /* by position */
    OpkmBitTrie starts;
    int32_t *end;    /* by start: where the next fragment starts */
    int32_t *origin; /* by start of a longer fragment: a window that agrees with the pattern here */
} OpkmFragments;

OpkmFragments opkm_fragments_create(const OpkmHost *host, int32_t capacity);

/* Makes every position a fragment of its own, with no symbol yet. */
void opkm_fragments_reset(OpkmFragments *fragments, int32_t length);

/*
 * Lists the offsets where the window at `start` differs from the pattern's signature, and returns
 * their number. Stops at `most` + 1.
 */
int32_t opkm_fragments_compare(OpkmFragments *fragments, const OpkmExtensionIndex *pattern,
                               int32_t start, int32_t most, int32_t *offsets, OpkmWork *work);

/* Gives a position its first symbol. */
static inline void opkm_fragments_append(OpkmFragments *fragments, int32_t position,
                                         OpkmSymbol symbol)
{
    fragments->symbols[position] = symbol;
    fragments->end[position] = position + 1;
}

/* The start of the fragment that holds `position`. */
static inline int32_t opkm_fragment_at(const OpkmFragments *fragments, int32_t position)
{
    return opkm_trie_contains(&fragments->starts, position)
               ? position
               : opkm_trie_below(&fragments->starts, position);
}

/* Splits the fragment at `start` in two, of which the second starts at `position`. */
static inline void opkm_fragments_split(OpkmFragments *fragments, int32_t start, int32_t position)
{
    fragments->end[position] = fragments->end[start];
    fragments->origin[position] = fragments->origin[start];
    fragments->end[start] = position;
    opkm_trie_insert(&fragments->starts, position);
}

static inline void opkm_fragments_replace(OpkmFragments *fragments, int32_t position,
                                          OpkmSymbol symbol)
{
    const int32_t start = opkm_fragment_at(fragments, position);

    if (start < position)
        opkm_fragments_split(fragments, start, position);
    if (!opkm_trie_contains(&fragments->starts, position + 1))
        opkm_fragments_split(fragments, position, position + 1);
    fragments->symbols[position] = symbol;
}

/* The nearest ranks that are in the window, or OPKM_TRIE_NONE. */
typedef struct OpkmNeighbours {
    int32_t lower;
    int32_t upper;
} OpkmNeighbours;

typedef struct OpkmSlidingSignature {
    const OpkmRanking *text;
    OpkmBitTrie ranks;          /* those in the window */
    OpkmNeighbours *neighbours; /* by such a rank, and by OPKM_TRIE_NONE, which closes the ring */
    OpkmFragments fragments;
} OpkmSlidingSignature;

OpkmSlidingSignature opkm_sliding_create(const OpkmHost *host, int32_t capacity);

/* Starts with an empty window. */
void opkm_sliding_reset(OpkmSlidingSignature *sliding, const OpkmRanking *text);

/* `position` must be later than all in the window. */
void opkm_sliding_enter(OpkmSlidingSignature *sliding, int32_t position);

/* `position` must be the earliest in the window. */
void opkm_sliding_leave(OpkmSlidingSignature *sliding, int32_t position);

#endif
