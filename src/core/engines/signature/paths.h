/*
 * From the few places where two signatures differ to the exact distance. Between those places,
 * the pattern's sorted order is also the window's: a path. A path's inside is kept whole or not
 * at all, so it counts as one weighted point, and the positions to keep are the heaviest chain.
 */
#ifndef OPKM_PATHS_H
#define OPKM_PATHS_H

#include "../../base/pattern.h"
#include "heaviest_chain.h"

typedef struct OpkmPaths {
    const OpkmPattern *pattern;
    const OpkmRanking *text;
    bool all_plain;     /* no value ties, in pattern or text, and none of the text is missing */
    int32_t *cuts;      /* the pattern's ranks at which a path starts */
    OpkmBitTrie sorter; /* empty between windows */
    OpkmPoint *points;
    OpkmChain chain;
} OpkmPaths;

OpkmPaths opkm_paths_create(const OpkmHost *host, const OpkmPattern *pattern,
                            int32_t text_capacity);
void opkm_paths_reset(OpkmPaths *paths, const OpkmRanking *text);

/*
 * The distance of the window at `start`, or some number over k, given all offsets where the
 * signatures differ.
 */
int32_t opkm_paths_distance(OpkmPaths *paths, int32_t start, const int32_t *offsets, int32_t count,
                            int32_t k, OpkmWork *work);

#endif
