/* The data of the rise/fall filter: each step between neighbours, in the pattern and the text. */
#ifndef OPKM_FILTER_H
#define OPKM_FILTER_H

#include "common/stretch.h"

/* The filter reads the pattern's steps this many at a time: a byte of each plane. */
#define OPKM_STEPS_PER_ROUND 8

/* Some of the pattern's steps: whole rounds of them, unless they reach its end. */
typedef struct OpkmStepRange {
    int32_t first;
    int32_t count;
} OpkmStepRange;

typedef struct OpkmRiseFall {
    const OpkmHost *host;
    int32_t step_count;
    uint8_t *steps; /* the pattern's; OPKM_ANY_STEP beside a wildcard, and to fill the last round */
    uint64_t *planes[OPKM_STEP_KINDS]; /* bit i: the text's step i is of this kind */
} OpkmRiseFall;

OpkmRiseFall *opkm_rise_fall_create(const OpkmHost *host, const OpkmPattern *pattern);

#endif
