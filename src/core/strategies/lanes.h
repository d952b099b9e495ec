/* How far lanes reach, and what that costs. They need no plan. */
#ifndef OPKM_LANES_H
#define OPKM_LANES_H

#include "common/candidates.h"

/* How far back lanes can look. For a k that is not less, they only rule windows out. */
#define OPKM_MAX_REACH 16

/* Up to this k, they keep what they look back on in registers, and no other way is cheaper. */
#define OPKM_MAX_SMALL_K 5

static inline int32_t opkm_ring_reach(int32_t k)
{
    return opkm_min(k + 1, OPKM_MAX_REACH);
}

static inline int32_t opkm_ring_work_per_rank(int32_t reach)
{
    return 8 + 2 * reach;
}

#endif
