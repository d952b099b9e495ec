/*
 * The signature of a sequence, as defined in sections 4 and 5 of the paper.
 *
 * A signature has one symbol for each position. The symbol holds the offset to the position's
 * predecessor, which is the position one rank lower (see ranking.h), and whether the two values are
 * equal. The files of this folder share this example, the paper's Figure 1:
 *
 *     position   0   1   2   3   4
 *     pattern    1   4   2   5  11
 *     offsets    0  +1  -2  -2  -1
 *     window     4   8   5   7   9
 *     offsets    0  +2  -2  -1  -3
 *
 * Two sequences have the same shape exactly when their signatures are equal. A mismatch moves one
 * position in the sorted order, which changes at most three symbols: its own, its old successor's
 * and its new successor's (Lemma 3). Here the window fits once the 8 is ignored, and the symbols
 * differ at positions 1, 3 and 4.
 */
#ifndef OPKM_SYMBOL_H
#define OPKM_SYMBOL_H

#include "../../base/ranking.h"

typedef int32_t OpkmSymbol;

/* The symbol of the lowest rank, which has no predecessor. No other has an offset of zero. */
#define OPKM_NO_PREDECESSOR 0

/* Returns the symbol of `position`: twice the offset, plus 1 if the two values are `tied`. */
static inline OpkmSymbol opkm_symbol(int32_t position, int32_t predecessor, bool tied)
{
    return 2 * (predecessor - position) + tied;
}

/* Writes the signature of a whole ranked sequence to `symbols`, by position. */
static inline void opkm_signature(const OpkmRanking *ranking, OpkmSymbol *symbols)
{
    for (int32_t position = 0; position < ranking->count; position++) {
        const int32_t rank = ranking->rank[position];
        const bool tied = rank > ranking->level[position];
        symbols[position] =
            rank == 0 ? OPKM_NO_PREDECESSOR : opkm_symbol(position, ranking->order[rank - 1], tied);
    }
}

#endif
