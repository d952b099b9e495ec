/*
 * The heaviest chain of weighted points in a plane. Two points may share a chain if they are
 * equal, or if one is greater in both coordinates.
 */
#ifndef OPKM_HEAVIEST_CHAIN_H
#define OPKM_HEAVIEST_CHAIN_H

#include "bit_trie.h"

typedef struct OpkmPoint {
    int32_t x;
    int32_t y;
    int32_t weight;
} OpkmPoint;

typedef struct OpkmChain {
    const OpkmHost *host;
    OpkmBitTrie ends;   /* each y at which a chain ends that is heavier than any ending lower */
    int32_t *weight_at; /* by such a y */
    OpkmPair *column;   /* y and weight of the points that share an x */
} OpkmChain;

OpkmChain opkm_chain_create(const OpkmHost *host, int32_t points_most, int32_t y_capacity);

/* Prepares for chains whose y are all below `y_bound`. */
void opkm_chain_reset(OpkmChain *chain, int32_t y_bound);

/*
 * The weight that the heaviest chain leaves out, or some number over `most`. The points must be in
 * order of x, with no negative coordinate, and are overwritten.
 */
int32_t opkm_chain_loss(OpkmChain *chain, OpkmPoint *points, int32_t count, int32_t most,
                        OpkmWork *work);

#endif
