/* The limits and the cost of lanes, for the fast path's choice. lanes_loop.h explains lanes. */
#ifndef OPKM_LANES_H
#define OPKM_LANES_H

#include "common/stretch.h"

/* The most ranks that lanes look back; a power of two. For k >= this, they only rule out. */
#define OPKM_MAX_REACH 16

/*
 * Up to this k, lanes are always chosen: the k + 1 ranks that they look back on take 12 vectors,
 * which stay in registers.
 */
#define OPKM_MAX_SMALL_K 5

/* Returns how many ranks lanes look back for a larger k. */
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
