/*
 * The data for measuring a short pattern by bit planes. A short pattern compares positions that
 * are only a few apart, so one comparison in the text serves many windows, each in another place.
 */
#ifndef OPKM_PAIR_PLANES_H
#define OPKM_PAIR_PLANES_H

#include "common/stretch.h"

#define OPKM_SHORT_PATTERN_MOST 32
#define OPKM_SHORT_K_MOST 15

_Static_assert(OPKM_SHORT_PATTERN_MOST <= OPKM_SPAN_MOST, "a plane must reach across a window");

/* A plane covers a stretch, and the last window's tail. */
#define OPKM_PAIR_PLANE_WORDS (OPKM_STRETCH_WINDOWS / 64 + 1)

/* Bit i of a plane: whether the text makes a step of one kind from position i to i + span. */
typedef struct OpkmPlaneSet {
    int32_t count;
    uint8_t spans[OPKM_SHORT_PATTERN_MOST];
} OpkmPlaneSet;

/* Where to look up whether two positions of a window compare as the pattern's do. */
typedef struct OpkmPairTest {
    uint8_t plane;
    uint8_t position; /* the earlier of the two */
} OpkmPairTest;

typedef struct OpkmPairPlanes {
    int32_t k;
    int32_t plane_count;
    int32_t test_count;
    OpkmPlaneSet sets[OPKM_ANY_STEP]; /* by kind of step; planes are numbered in this order */

    /* By rank, and by how many ranks lie between it and the lower one. */
    OpkmPairTest tests[OPKM_SHORT_PATTERN_MOST][OPKM_SHORT_K_MOST + 1];
} OpkmPairPlanes;

static inline bool opkm_pair_planes_apply(const OpkmPattern *pattern, int32_t k)
{
    return pattern->length <= OPKM_SHORT_PATTERN_MOST && k <= OPKM_SHORT_K_MOST;
}

void opkm_pair_planes_plan(OpkmPairPlanes *plan, const OpkmPattern *pattern, int32_t k);

/* The work for so many windows, which does not depend on what they hold. */
OpkmWork opkm_pair_planes_work(const OpkmPairPlanes *plan, int32_t windows, int32_t lanes,
                               int32_t vector_bytes);

#endif
