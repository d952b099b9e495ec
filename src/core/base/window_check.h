/*
 * The single check: computes the distance of one window in O(m log m) time, without any state from
 * other windows. It serves opkm_distance and opkm_mismatches, and the fast path uses it where
 * candidates are too few to fill a vector.
 */
#ifndef OPKM_WINDOW_CHECK_H
#define OPKM_WINDOW_CHECK_H

#include "pattern.h"

/*
 * Estimated cycles for each key: at best, when the key starts a new pile, and typically at worst,
 * when it takes a binary search among hundreds of piles.
 */
#define OPKM_MIN_CHECK_WORK_PER_KEY 10
#define OPKM_MAX_CHECK_WORK_PER_KEY 60

/* Working memory for checking windows against one pattern. window_check.c explains the piles. */
typedef struct OpkmWindowCheck {
    const OpkmHost *host;
    const OpkmPattern *pattern;
    int64_t *tops;      /* by pile: the least key that ends a chain of pile + 1 positions */
    OpkmPair *tied;     /* the window's keys at one tie of the pattern, with their positions */
    struct Card *dealt; /* every key's pile, in the order dealt; NULL until opkm_window_explain */
} OpkmWindowCheck;

/* Allocates the working memory. The host and the pattern must outlive it. */
OpkmWindowCheck opkm_window_check_create(const OpkmHost *host, const OpkmPattern *pattern);

/*
 * Returns the distance of the first m keys of `window` if that is at most k, and otherwise some
 * number over k. Sets `*work` to the cost.
 */
int32_t opkm_window_check(OpkmWindowCheck *check, OpkmKeys window, int32_t k, OpkmWork *work);

/*
 * Returns the distance, and sets `ignored` for each of the m positions to whether it is one of the
 * mismatches. Wildcards are not. Where several sets would do, the choice depends only on the
 * shapes, and must never change: users store the results of opkm_mismatches.
 */
int32_t opkm_window_explain(OpkmWindowCheck *check, OpkmKeys window, bool *ignored);

#endif
