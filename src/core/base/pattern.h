/*
 * A compiled array pattern: its sorted order and its ties, which are all that the engines and
 * strategies need. The pattern's values are not kept.
 */
#ifndef OPKM_PATTERN_H
#define OPKM_PATTERN_H

#include "ranking.h"

typedef struct OpkmPattern {
    int32_t length;
    int32_t fixed; /* how many positions are not wildcards; they have the ranks below this */
    OpkmRanking ranking;
    int32_t *ties_below; /* by rank: how many lower ranks have the same value */
} OpkmPattern;

/* Compiles `keys`, in which a missing key is a wildcard, in linear time. */
OpkmPattern opkm_pattern_compile(const OpkmHost *host, OpkmKeys keys);

/* Returns the lowest rank that has the same value as `rank`. */
static inline int32_t opkm_pattern_level(const OpkmPattern *pattern, int32_t rank)
{
    return rank - pattern->ties_below[rank];
}

/* Returns the lowest rank that has a greater value than `rank`, or the length if none has. */
static inline int32_t opkm_pattern_level_end(const OpkmPattern *pattern, int32_t rank)
{
    return pattern->ranking.level_end[opkm_pattern_level(pattern, rank)];
}

#endif
