/*
 * The plan for measuring a short pattern by planes: which planes to fill, and where to look up each
 * comparison. pair_planes_loop.h explains the method.
 */
#ifndef OPKM_PAIR_PLANES_H
#define OPKM_PAIR_PLANES_H

#include "common/stretch.h"

/* The greatest m and k. The work grows as m k^2, and these keep the planes to 60 kB of stack. */
#define OPKM_MAX_PLANES_PATTERN 32
#define OPKM_MAX_PLANES_K 15

/* Estimated cycles for a vector of windows to look up one comparison. Using it takes k more. */
#define OPKM_WORK_PER_PAIR_TEST 6

_Static_assert(OPKM_MAX_PLANES_PATTERN <= OPKM_MAX_SPAN, "a plane must reach across a window");

/* A plane covers a stretch, and the last window's tail. */
#define OPKM_PAIR_PLANE_WORDS (OPKM_STRETCH_WINDOWS / 64 + 1)

/*
 * Returns a plane's index. `place` numbers the planes of one kind of step in the order in which the
 * plan came to need them, so a smaller k uses the first few.
 */
static inline int32_t opkm_pair_plane(OpkmStep kind, int32_t place)
{
    return (int32_t)kind * OPKM_MAX_PLANES_PATTERN + place;
}

/* How much of the plan one k uses. */
typedef struct OpkmPlaneNeeds {
    int32_t plane_counts[OPKM_ANY_STEP]; /* by kind of step */
    int32_t test_count;
} OpkmPlaneNeeds;

/* Where to look up whether two positions of a window compare as the pattern's do. */
typedef struct OpkmPairTest {
    uint8_t plane;
    uint8_t position; /* the earlier of the two */
} OpkmPairTest;

/* A greater k only adds to the plan, so one plan serves a search whose k keeps changing. */
typedef struct OpkmPairPlanes {
    int32_t planned_k;                                      /* -1 at first */
    OpkmPlaneNeeds needs[OPKM_MAX_PLANES_K + 1];            /* by k */
    uint8_t spans[OPKM_ANY_STEP][OPKM_MAX_PLANES_PATTERN];  /* by kind and place */
    uint8_t places[OPKM_ANY_STEP][OPKM_MAX_PLANES_PATTERN]; /* by kind and span */

    /* tests[r][s] compares rank r with rank r - 1 - s, which skips s ranks. */
    OpkmPairTest tests[OPKM_MAX_PLANES_PATTERN][OPKM_MAX_PLANES_K + 1];
} OpkmPairPlanes;

static inline bool opkm_pair_planes_apply(const OpkmPattern *pattern, int32_t k)
{
    return pattern->length <= OPKM_MAX_PLANES_PATTERN && k <= OPKM_MAX_PLANES_K;
}

/* Returns an empty plan. */
OpkmPairPlanes *opkm_pair_planes_create(const OpkmHost *host);

/* Extends the plan as far as k, if it is not there yet. */
void opkm_pair_planes_plan(OpkmPairPlanes *plan, const OpkmPattern *pattern, int32_t k);

/* Returns the work for `windows`, whatever they hold, where a vector has `lanes` keys. */
static inline OpkmWork opkm_pair_planes_work(const OpkmPairPlanes *plan, int32_t k, int32_t windows,
                                             int32_t lanes, int32_t vector_bytes)
{
    const OpkmPlaneNeeds *const needs = &plan->needs[k];
    const int32_t *const counts = needs->plane_counts;
    const OpkmWork planes = counts[OPKM_RISE] + counts[OPKM_FALL] + counts[OPKM_TIE];
    const OpkmWork words = windows / 64 + 1;
    const OpkmWork vectors = (windows - 1) / (8 * vector_bytes) + 1;

    /* Filling the planes, then the recurrence. */
    return words * (planes + 1) * (2 + 80 / lanes) +
           vectors * needs->test_count * (OPKM_WORK_PER_PAIR_TEST + k);
}

#endif
