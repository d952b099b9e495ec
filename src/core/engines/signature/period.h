/*
 * Detects text whose shape repeats, such as a counter, a stuck sensor or a clock. The signature
 * engine then measures the windows of one period and copies their distances. The paper has no such
 * step.
 */
#ifndef OPKM_PERIOD_H
#define OPKM_PERIOD_H

#include "../../base/ranking.h"

/*
 * Within the text's first `length` keys, any two windows `shift` apart have the same shape. So only
 * the first `shift` windows need be measured, and each later one is a "copy" of one of them.
 */
typedef struct OpkmPeriod {
    int32_t shift;
    int32_t length;
} OpkmPeriod;

/* Returns the trivial period that every text has, in which no window is a copy. */
static inline OpkmPeriod opkm_no_period(const OpkmRanking *text, int32_t pattern_length)
{
    return (OpkmPeriod){.shift = text->count - pattern_length + 1, .length = text->count};
}

/*
 * Returns a period of a prefix of `text` in which at least half of the windows are copies, or the
 * trivial period if it finds none. `scratch` needs one element for each key.
 */
OpkmPeriod opkm_find_period(const OpkmHost *host, const OpkmRanking *text, int32_t pattern_length,
                            int32_t *scratch);

#endif
