/* What every strategy needs to know of the pattern. */
#ifndef OPKM_PATTERN_H
#define OPKM_PATTERN_H

#include "ranking.h"

typedef struct OpkmPattern {
    int32_t length;
    int32_t fixed; /* positions that are no wildcard: these have the lowest ranks */
    OpkmRanking ranking;
    int32_t *ties_below; /* by rank: how many lower ranks have the same value */
} OpkmPattern;

OpkmPattern opkm_pattern_compile(const OpkmHost *host, OpkmKeys keys);

/* The first rank with the same value as `rank`. */
static inline int32_t opkm_pattern_level(const OpkmPattern *pattern, int32_t rank)
{
    return rank - pattern->ties_below[rank];
}

/* The first rank with a greater value than `rank`. */
static inline int32_t opkm_pattern_level_end(const OpkmPattern *pattern, int32_t rank)
{
    return pattern->ranking.level_end[opkm_pattern_level(pattern, rank)];
}

#endif
