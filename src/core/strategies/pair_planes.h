/*
 * The data for measuring a short pattern by bit planes. A short pattern compares positions that
 * are only a few apart, so one comparison in the text serves many windows, each in another place.
 */
#ifndef OPKM_PAIR_PLANES_H
#define OPKM_PAIR_PLANES_H

#include "common/stretch.h"

#define OPKM_MAX_SHORT_PATTERN 32
#define OPKM_MAX_SHORT_K 15

_Static_assert(OPKM_MAX_SHORT_PATTERN <= OPKM_MAX_SPAN, "a plane must reach across a window");

/* A plane covers a stretch, and the last window's tail. */
#define OPKM_PAIR_PLANE_WORDS (OPKM_STRETCH_WINDOWS / 64 + 1)

/*
 * Bit i of a plane: whether the text makes a step of one kind from position i to i + span.
 * Each kind's planes take their places in the order in which the plan came to need them.
 */
static inline int32_t opkm_pair_plane(OpkmStep kind, int32_t place)
{
    return (int32_t)kind * OPKM_MAX_SHORT_PATTERN + place;
}

/* What one k takes. */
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
    int32_t planned_k; /* -1 at first */
    OpkmPlaneNeeds needs[OPKM_MAX_SHORT_K + 1];
    uint8_t spans[OPKM_ANY_STEP][OPKM_MAX_SHORT_PATTERN];  /* by kind and place */
    uint8_t places[OPKM_ANY_STEP][OPKM_MAX_SHORT_PATTERN]; /* by kind and span */

    /* By rank, and by how many ranks lie between it and the lower one. */
    OpkmPairTest tests[OPKM_MAX_SHORT_PATTERN][OPKM_MAX_SHORT_K + 1];
} OpkmPairPlanes;

static inline bool opkm_pair_planes_apply(const OpkmPattern *pattern, int32_t k)
{
    return pattern->length <= OPKM_MAX_SHORT_PATTERN && k <= OPKM_MAX_SHORT_K;
}

/* Extends the plan as far as k. */
void opkm_pair_planes_plan(OpkmPairPlanes *plan, const OpkmPattern *pattern, int32_t k);

/* The work for so many windows, which does not depend on what they hold. */
OpkmWork opkm_pair_planes_work(const OpkmPairPlanes *plan, int32_t k, int32_t windows,
                               int32_t lanes, int32_t vector_bytes);

#endif
