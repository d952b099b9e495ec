/*
 * The signature of a window that slides over ranked text, kept so that its first differences from
 * the pattern's signature can be listed without reading all m symbols.
 *
 * OpkmFragments stores the symbols and compares them (the paper's Lemma 4). OpkmSlidingSignature
 * keeps them up to date as positions enter and leave the window (Lemma 5).
 */
#ifndef OPKM_SLIDING_SIGNATURE_H
#define OPKM_SLIDING_SIGNATURE_H

#include "bit_trie.h"
#include "extension_index.h"

/*
 * A string of symbols, cut into fragments. A fragment is a single symbol, or a copy of a part of
 * the pattern's signature: the symbol at position p is then the pattern's at p - origin. So the
 * origin is the start of a window in which the fragment agreed with the pattern.
 */
typedef struct OpkmFragments {
    OpkmSymbol *symbols; /* by position */
    OpkmBitTrie starts;  /* each fragment's first position, and the end of the string */
    int32_t *end;        /* by a fragment's start: where the next fragment starts */
    int32_t *origin;     /* by a fragment's start; undefined for a single symbol */
} OpkmFragments;

/* Allocates room for a string of up to `capacity` symbols. */
OpkmFragments opkm_fragments_create(const OpkmHost *host, int32_t capacity);

/* Starts a string of `length` positions, each a fragment of its own with no symbol yet. */
void opkm_fragments_reset(OpkmFragments *fragments, int32_t length);

/*
 * Compares the m symbols from `start` on with the pattern's signature. Writes the offsets that
 * differ to `offsets` in ascending order, and returns their number. Stops as soon as that number is
 * over `max_differences`. Adds the cost to `*work`.
 */
int32_t opkm_fragments_compare(OpkmFragments *fragments, const OpkmExtensionIndex *pattern,
                               int32_t start, int32_t max_differences, int32_t *offsets,
                               OpkmWork *work);

/* Sets the symbol of a position that has had none since the reset. */
void opkm_fragments_append(OpkmFragments *fragments, int32_t position, OpkmSymbol symbol);

/* Changes the symbol of a position, which becomes a fragment of its own. */
void opkm_fragments_replace(OpkmFragments *fragments, int32_t position, OpkmSymbol symbol);

/* The nearest lower and higher rank that are in the window, or OPKM_TRIE_NONE. */
typedef struct OpkmNeighbours {
    int32_t lower;
    int32_t upper;
} OpkmNeighbours;

typedef struct OpkmSlidingSignature {
    const OpkmRanking *text;
    OpkmBitTrie ranks;          /* the ranks of the window's positions */
    OpkmNeighbours *neighbours; /* by rank: a circular list, with its head at OPKM_TRIE_NONE */
    OpkmFragments fragments;
} OpkmSlidingSignature;

/* Allocates room for a text of up to `capacity` keys. */
OpkmSlidingSignature opkm_sliding_create(const OpkmHost *host, int32_t capacity);

/* Starts on `text` with an empty window. The ranking must not change until the next reset. */
void opkm_sliding_reset(OpkmSlidingSignature *sliding, const OpkmRanking *text);

/* Adds `position` to the window. It must be later than every position added before. */
void opkm_sliding_enter(OpkmSlidingSignature *sliding, int32_t position);

/* Removes `position`, which must be the earliest in the window. */
void opkm_sliding_leave(OpkmSlidingSignature *sliding, int32_t position);

#endif
