/* Finds text whose shape repeats: counters, stuck sensors, clocks, staircases. */
#ifndef OPKM_PERIOD_H
#define OPKM_PERIOD_H

#include "../../base/ranking.h"

/* Among the text's first `length` keys, windows `shift` apart have the same shape. */
typedef struct OpkmPeriod {
    int32_t shift;
    int32_t length;
} OpkmPeriod;

/* What holds for any text: a shift by the number of its windows. */
static inline OpkmPeriod opkm_no_period(const OpkmRanking *text, int32_t pattern_length)
{
    return (OpkmPeriod){.shift = text->count - pattern_length + 1, .length = text->count};
}

/* Needs an integer of scratch for each key. */
OpkmPeriod opkm_shape_period(const OpkmHost *host, const OpkmRanking *text, int32_t pattern_length,
                             int32_t *scratch);

#endif
