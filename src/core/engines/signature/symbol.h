/*
 * A signature has one symbol for each position: the offset to the position one rank lower, and
 * whether the two tie. Two sequences have the same shape exactly when their signatures are equal.
 */
#ifndef OPKM_SYMBOL_H
#define OPKM_SYMBOL_H

#include "../../base/ranking.h"

typedef int32_t OpkmSymbol;

/* The symbol of the lowest rank. No other position has an offset of zero. */
#define OPKM_MIN_SYMBOL 0

static inline OpkmSymbol opkm_symbol(int32_t position, int32_t predecessor, bool tied)
{
    return 2 * (predecessor - position) + tied;
}

/* The signature of a whole sequence. */
static inline void opkm_signature(const OpkmRanking *ranking, OpkmSymbol *symbols)
{
    for (int32_t position = 0; position < ranking->count; position++) {
        const int32_t rank = ranking->rank[position];
        const bool tied = rank > ranking->level[position];
        symbols[position] =
            rank == 0 ? OPKM_MIN_SYMBOL : opkm_symbol(position, ranking->order[rank - 1], tied);
    }
}

#endif
