/*
 * The heaviest chain of weighted points in a plane. Two points may share a chain if they are
 * equal, or if one is greater in both coordinates. Points arrive in order of x.
 */
#ifndef OPKM_HEAVIEST_CHAIN_H
#define OPKM_HEAVIEST_CHAIN_H

#include "bit_trie.h"

typedef struct OpkmChain {
    const OpkmHost *host;
    OpkmBitTrie ends;   /* each y at which a chain ends that is heavier than any ending lower */
    int32_t *weight_at; /* by such a y */
    int32_t heaviest;
    int32_t column_x;
    OpkmPair *column; /* y and weight of the points at column_x, which are not in a chain yet */
    int32_t column_count;
} OpkmChain;

OpkmChain opkm_chain_create(const OpkmHost *host, int32_t points_most, int32_t y_capacity);

/* Prepares for chains whose y are all below `y_bound`. */
void opkm_chain_reset(OpkmChain *chain, int32_t y_bound);

void opkm_chain_add(OpkmChain *chain, int32_t x, int32_t y, int32_t weight);

/* Returns the heaviest chain's weight, and forgets the points. */
int32_t opkm_chain_finish(OpkmChain *chain);

#endif
