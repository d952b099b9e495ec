/* A rule as tests on bit planes. Each test must hold, or else loses a position. */
#ifndef OPKM_RULE_PLANES_H
#define OPKM_RULE_PLANES_H

#include "../base/rule_cells.h"
#include "common/stretch.h"

_Static_assert(OPKM_MAX_RULE_LENGTH <= OPKM_MAX_SPAN, "a plane must reach across a window");

/* A plane covers a stretch, and the last window's tail. */
#define OPKM_RULE_PLANE_WORDS (OPKM_STRETCH_WINDOWS / 64 + 1)

/* The greatest distance that any kernel searches for. */
#define OPKM_MAX_RULE_DEPTH 6

/* A step from a row of one column to `span` rows later in another. */
typedef struct OpkmRuleStep {
    uint8_t kind; /* an OpkmStep; OPKM_ANY_STEP just asks that the first key be there */
    uint8_t from;
    uint8_t to;
    uint8_t span;
} OpkmRuleStep;

/* Bit i: whether the text makes this step from row i. */
typedef struct OpkmRulePlane {
    OpkmRuleStep step;
    uint64_t words[OPKM_RULE_PLANE_WORDS];
} OpkmRulePlane;

typedef struct OpkmRuleTest {
    const OpkmRulePlane *plane;
    uint64_t wanted; /* all ones or all zeros */
    int32_t row;     /* of the earlier position */
    int16_t earlier;
    int16_t later;
} OpkmRuleTest;

/* How many planes and tests a search uses, from the first on. */
typedef struct OpkmRuleExtent {
    int32_t planes;
    int32_t tests;
} OpkmRuleExtent;

/* Planes and tests come in three parts: for missing values, what is stated, and what is implied. */
typedef struct OpkmRulePlan {
    int32_t length;
    int32_t positions;
    OpkmRulePlane *planes;
    OpkmRuleTest *tests;
    OpkmRuleExtent for_missing;
    OpkmRuleExtent for_stated; /* enough for distance 0 */
    OpkmRuleExtent for_all;

    /* The result, by distance: the windows that are within it. */
    uint64_t within[OPKM_MAX_RULE_DEPTH + 1][OPKM_STRETCH_WINDOWS / 64];
} OpkmRulePlan;

OpkmRulePlan *opkm_rule_plan_create(const OpkmHost *host, const OpkmRule *rule);

#endif
