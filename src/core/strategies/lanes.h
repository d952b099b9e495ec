/* The limits and the cost of lanes, for the fast path's choice. lanes_loop.h explains lanes. */
#ifndef OPKM_LANES_H
#define OPKM_LANES_H

#include "common/stretch.h"

/*
 * Lanes compare each position with a few before it in the pattern's sorted order. That number is
 * the "reach", and this is its maximum, a power of two. For k >= this, lanes only rule windows out.
 */
#define OPKM_MAX_REACH 16

/*
 * Up to this k, only planes can beat lanes: the k + 1 ranks that they look back on take 12 vectors,
 * which stay in registers.
 */
#define OPKM_MAX_REGISTER_K 5

/* In cycles: an estimate for finding a group, and for the mispredicted branch that ends it. */
#define OPKM_WORK_PER_GROUP 30

/* For a small k. A mispredicted exit costs several ranks, so none is tried before it is likely. */
static inline int32_t opkm_first_exit_rank(int32_t k)
{
    return k + k / 2 + 4;
}

/* Returns the estimated cycles for a group to visit so many `ranks`, with `reach` in registers. */
static inline OpkmWork opkm_register_work(int32_t reach, int32_t ranks)
{
    return OPKM_WORK_PER_GROUP + (OpkmWork)ranks * (3 + 3 * reach / 2);
}

/* Returns the reach for a k over OPKM_MAX_REGISTER_K, where earlier ranks are in a ring buffer. */
static inline int32_t opkm_ring_reach(int32_t k)
{
    return opkm_min(k + 1, OPKM_MAX_REACH);
}

/* Returns the estimated cycles for a group to visit one rank, with that reach. */
static inline int32_t opkm_ring_work_per_rank(int32_t reach)
{
    return 8 + 2 * reach;
}

#endif
