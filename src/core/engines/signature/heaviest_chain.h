/*
 * Finds the heaviest chain among weighted points in a plane (the paper's Lemmas 7 and 8). Two
 * points can be in one chain if they are equal, or if one is greater in both coordinates.
 *
 * paths.c makes the points from a window. Each stands for as many positions as it weighs, so the
 * "loss", the weight that the heaviest chain leaves out, is a number of mismatches.
 */
#ifndef OPKM_HEAVIEST_CHAIN_H
#define OPKM_HEAVIEST_CHAIN_H

#include "bit_trie.h"

typedef struct OpkmPoint {
    int32_t x;
    int32_t y;
    int32_t weight;
} OpkmPoint;

/* Working memory for opkm_chain_loss. A chain is useful if no chain that ends lower is as heavy. */
typedef struct OpkmChainWorkspace {
    const OpkmHost *host;
    OpkmBitTrie ends;   /* the y of each useful chain's last point; empty between calls */
    int32_t *weight_at; /* by a member of `ends`: that chain's weight, which rises with y */
    OpkmPair *column;   /* room to sort points that share an x: the y and the weight of each */
} OpkmChainWorkspace;

/* Allocates room for up to `max_points` points, each with a y below `y_capacity`. */
OpkmChainWorkspace opkm_chain_create(const OpkmHost *host, int32_t max_points, int32_t y_capacity);

/* Prepares for points whose y is below `y_bound`, which must not exceed the capacity. */
void opkm_chain_reset(OpkmChainWorkspace *chain, int32_t y_bound);

/*
 * Returns the total weight that the heaviest chain leaves out if that is at most `max_loss`, and
 * otherwise some greater number. The points must be sorted by x and have no negative coordinate.
 * Overwrites them, and adds the cost to `*work`.
 */
int32_t opkm_chain_loss(OpkmChainWorkspace *chain, OpkmPoint *points, int32_t count,
                        int32_t max_loss, OpkmWork *work);

#endif
