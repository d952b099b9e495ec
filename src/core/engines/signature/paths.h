/*
 * Computes a window's exact distance from the offsets at which its signature differs from the
 * pattern's (the paper's Lemmas 6 and 9). The differences cut the window into "paths": sets of
 * positions that are consecutive in the sorted order of both the pattern and the window.
 */
#ifndef OPKM_PATHS_H
#define OPKM_PATHS_H

#include "../../base/pattern.h"
#include "heaviest_chain.h"

typedef struct OpkmPaths {
    const OpkmPattern *pattern;
    const OpkmRanking *text;
    bool all_distinct;  /* the pattern and the text have no ties, and the text no missing key */
    int32_t *cuts;      /* the pattern's ranks at which the current window's paths start */
    OpkmBitTrie sorter; /* sorts the cuts; empty between windows */
    OpkmPoint *points;  /* the current window's paths as weighted points */
    OpkmChainWorkspace chain;
} OpkmPaths;

/* Allocates room for `pattern`, and for a text of up to `text_capacity` keys. */
OpkmPaths opkm_paths_create(const OpkmHost *host, const OpkmPattern *pattern,
                            int32_t text_capacity);

/* Starts on `text`, the ranking of a run's keys, which must not change until the next reset. */
void opkm_paths_reset(OpkmPaths *paths, const OpkmRanking *text);

/*
 * Returns the distance of the window at `start` if that is at most k, and otherwise some number
 * over k. `offsets` must list all `count` offsets at which the signatures differ. Adds the cost to
 * `*work`.
 */
int32_t opkm_paths_distance(OpkmPaths *paths, int32_t start, const int32_t *offsets, int32_t count,
                            int32_t k, OpkmWork *work);

#endif
