/*
 * Checks one window by itself in O(m log m). Read in the pattern's sorted order, the positions
 * to keep are a longest rising subsequence, which patience sorting finds.
 */
#ifndef OPKM_WINDOW_CHECK_H
#define OPKM_WINDOW_CHECK_H

#include "pattern.h"

/* A key costs least if it starts a new pile, and seldom more than a search among hundreds. */
#define OPKM_MIN_CHECK_WORK_PER_KEY 10
#define OPKM_MAX_CHECK_WORK_PER_KEY 60

typedef struct OpkmWindowCheck {
    const OpkmHost *host;
    const OpkmPattern *pattern;
    int64_t *tops;      /* by pile: the least key that ends a chain of pile + 1 positions */
    OpkmPair *tied;     /* the window's keys where the pattern has one value */
    struct Card *dealt; /* every key in the order dealt; made for the first explanation */
} OpkmWindowCheck;

OpkmWindowCheck opkm_window_check_create(const OpkmHost *host, const OpkmPattern *pattern);

/* The window's distance, or some number over k as soon as it is clear that the distance is. */
int32_t opkm_window_check(OpkmWindowCheck *check, OpkmKeys window, int32_t k, OpkmWork *work);

/* The window's distance, with a flag for each position: whether to ignore it. */
int32_t opkm_window_explain(OpkmWindowCheck *check, OpkmKeys window, bool *ignored);

#endif
