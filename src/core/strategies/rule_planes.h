/*
 * The plan for measuring windows against a rule in vectors, with one window in each bit.
 *
 * A plane has a bit for each row of a stretch: the result of one comparison, between a column in
 * that row and a column a fixed number of rows later. A test reads a plane, shifted to a row of the
 * window, and so checks one pair of positions in all windows at once. Tests share planes:
 *
 *   rule     a < b < c
 *   planes   P: x[i] < x[i + 1]       Q: x[i] < x[i + 2]
 *   tests    (a, b): P from row 0     (b, c): P from row 1     (a, c): Q from row 0
 *
 * A bound has a plane too, which tells in which rows a column is outside a range of keys.
 * rule_planes.c makes the plan, and rule_planes_loop.h runs it.
 */
#ifndef OPKM_RULE_PLANES_H
#define OPKM_RULE_PLANES_H

#include "../base/rule_check.h"
#include "common/stretch.h"

_Static_assert(OPKM_MAX_RULE_LENGTH <= OPKM_MAX_SPAN, "a plane must reach across a window");

/* A plane covers the first rows of a stretch's windows, and the other rows of its last window. */
#define OPKM_RULE_PLANE_WORDS (OPKM_STRETCH_WINDOWS / 64 + 1)

/* The greatest distance that the planes search for, with the widest vectors. */
#define OPKM_MAX_RULE_DEPTH 6

/* A kind of step for rules only: the key is outside the range of position `range_owner`. */
#define OPKM_OUT_OF_RANGE OPKM_STEP_KINDS

/* A comparison of column `from` in one row with column `to`, `span` rows later. */
typedef struct OpkmRuleStep {
    uint8_t kind; /* an OpkmStep; OPKM_ANY_STEP asks only that the first key is not missing */
    uint8_t from;
    uint8_t to;
    uint8_t span;
    uint8_t range_owner;
} OpkmRuleStep;

/* Bit i tells whether the text makes this step from row i. */
typedef struct OpkmRulePlane {
    OpkmRuleStep step;
    uint64_t words[OPKM_RULE_PLANE_WORDS];
} OpkmRulePlane;

/* A window that fails a test must ignore position `earlier` or position `later`. */
typedef struct OpkmRuleTest {
    const OpkmRulePlane *plane;
    uint64_t wanted; /* all ones if the plane's bit must be set, or zero if it must be clear */
    int32_t row;     /* the row of `earlier` */
    int16_t earlier;
    int16_t later; /* the same as `earlier` in a test for a missing value or a bound */
} OpkmRuleTest;

/* An index into a plan's `planes`, and one into its `tests`. */
typedef struct OpkmRuleExtent {
    int32_t planes;
    int32_t tests;
} OpkmRuleExtent;

/*
 * Planes and tests come in three consecutive parts: for missing values, for the relations that the
 * rule states, and for those that it only implies. A block without missing values skips the first,
 * and k = 0 skips the last, because a window that fits the stated relations fits the implied ones.
 */
typedef struct OpkmRulePlan {
    int32_t length;
    int32_t columns;
    int32_t positions;
    OpkmRulePlane *planes;
    OpkmRuleTest *tests;
    OpkmRuleExtent end_of_missing;
    OpkmRuleExtent end_of_stated; /* this part also has all bounds */
    OpkmRuleExtent end_of_implied;

    /* The result for the latest stretch: within[d] has a bit for each window of distance <= d. */
    uint64_t within[OPKM_MAX_RULE_DEPTH + 1][OPKM_STRETCH_WINDOWS / 64];
} OpkmRulePlan;

/* Returns the plan for a rule, and keeps no pointer to the rule. */
OpkmRulePlan *opkm_rule_plan_create(const OpkmHost *host, const OpkmRule *rule);

#endif
