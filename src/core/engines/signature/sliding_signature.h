/*
 * The signature of a window that slides over ranked text. A position that enters or leaves
 * changes only its own symbol and that of its successor in sorted order.
 */
#ifndef OPKM_SLIDING_SIGNATURE_H
#define OPKM_SLIDING_SIGNATURE_H

#include "fragments.h"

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
