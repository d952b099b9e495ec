/*
 * The rise/fall filter's data: the steps of the pattern, and the planes of the text's steps.
 * filter_loop.h explains the filter.
 */
#ifndef OPKM_FILTER_H
#define OPKM_FILTER_H

#include "common/stretch.h"

/* A round is this many of the pattern's steps. After each round, the filter may exit early. */
#define OPKM_STEPS_PER_ROUND 8

/* Consecutive steps of the pattern. `count` is whole rounds, unless the range ends the pattern. */
typedef struct OpkmStepRange {
    int32_t first;
    int32_t count;
} OpkmStepRange;

typedef struct OpkmFilter {
    uint64_t *planes[OPKM_STEP_KINDS]; /* bit i: the text's step i is of this kind */

    /*
     * For each step of the pattern, the offset in bytes of its kind's plane from planes[0]. The
     * kind is OPKM_ANY_STEP beside a wildcard, and after the last step, to fill the last round.
     */
    uint32_t *step_planes;

    bool has_few_ties; /* few of the pattern's steps are ties, so a rough filter loses little */
    bool is_rough;     /* set by the caller: ties and falls are not told apart */
} OpkmFilter;

/* Lists the pattern's steps, and allocates planes for one stretch. */
OpkmFilter *opkm_filter_create(const OpkmHost *host, const OpkmPattern *pattern);

/*
 * Returns how many steps are worth reading, in whole rounds, so that the cost does not grow with m.
 * About every third step of a random window counts as a mismatch, so this leaves a wide margin.
 */
static inline int32_t opkm_filter_steps_to_read(int32_t k)
{
    return (16 + k) * OPKM_STEPS_PER_ROUND;
}

#endif
