/*
 * Turns a rule into planes and tests: one test for each related position, that it is not missing,
 * one for each position with bounds, and one for each pair of positions that the rule relates. The
 * plan is made in two passes. The first only counts, so that the second can fill arrays of the
 * exact size.
 */
#include "rule_planes.h"

/* Two for each position, and one for each pair. */
#define MAX_TESTS (OPKM_MAX_RULE_LENGTH * (OPKM_MAX_RULE_LENGTH + 3) / 2)

typedef struct Planner {
    const OpkmRule *rule;
    OpkmRulePlan *plan; /* its arrays are NULL in the first pass */
    OpkmRuleExtent made;
    OpkmRuleStep steps[MAX_TESTS]; /* the step of each plane so far */
} Planner;

/*
 * Returns the number of the plane for a step, which is a new plane unless an earlier test has it.
 */
static int32_t plane_for(Planner *planner, OpkmRuleStep step)
{
    for (int32_t plane = 0; plane < planner->made.planes; plane++) {
        if (memcmp(&planner->steps[plane], &step, sizeof step) == 0)
            return plane;
    }
    planner->steps[planner->made.planes] = step;
    return planner->made.planes++;
}

static void add_test(Planner *planner, int32_t earlier, int32_t later, OpkmStep kind, bool wanted)
{
    const OpkmRulePlan *const plan = planner->plan;
    const OpkmCell from = planner->rule->cells[earlier];
    const OpkmCell to = planner->rule->cells[later];
    const OpkmRuleStep step = {(uint8_t)kind, (uint8_t)from.column, (uint8_t)to.column,
                               (uint8_t)(to.row - from.row),
                               kind == OPKM_OUT_OF_RANGE ? planner->rule->range_owner[earlier] : 0};
    const int32_t plane = plane_for(planner, step);

    OPKM_ASSERT(from.row <= to.row && planner->made.tests < MAX_TESTS);
    if (plan->tests) {
        plan->planes[plane].step = step;
        plan->tests[planner->made.tests] = (OpkmRuleTest){
            &plan->planes[plane], -(uint64_t)wanted, from.row, (int16_t)earlier, (int16_t)later};
    }
    planner->made.tests++;
}

/* Adds the test for a pair, if the rule relates the two. "<=" is tested as "does not fall". */
static void add_pair(Planner *planner, const OpkmOrder *order, int32_t earlier, int32_t later)
{
    const bool never_falls = opkm_has_position(order->at_most[earlier], later);
    const bool never_rises = opkm_has_position(order->at_most[later], earlier);

    if (opkm_has_position(order->below[earlier], later))
        add_test(planner, earlier, later, OPKM_RISE, true);
    else if (opkm_has_position(order->below[later], earlier))
        add_test(planner, earlier, later, OPKM_FALL, true);
    else if (never_falls && never_rises)
        add_test(planner, earlier, later, OPKM_TIE, true);
    else if (never_falls || never_rises)
        add_test(planner, earlier, later, never_falls ? OPKM_FALL : OPKM_RISE, false);
}

/* Adds the pairs that the rule states, or else all the others. Returns where they end. */
static OpkmRuleExtent add_pairs(Planner *planner, const OpkmRule *rule, bool stated)
{
    for (int32_t later = 1; later < rule->positions; later++) {
        for (int32_t earlier = 0; earlier < later; earlier++) {
            if (stated == (opkm_has_position(rule->stated.at_most[earlier], later) ||
                           opkm_has_position(rule->stated.at_most[later], earlier)))
                add_pair(planner, &rule->implied, earlier, later);
        }
    }
    return planner->made;
}

static void add_all(OpkmRulePlan *plan, const OpkmRule *rule)
{
    Planner planner; /* no initializer, which would zero all the steps */

    planner.rule = rule;
    planner.plan = plan;
    planner.made = (OpkmRuleExtent){0};
    for (int32_t position = 0; position < rule->positions; position++) {
        if (opkm_has_position(rule->related, position))
            add_test(&planner, position, position, OPKM_ANY_STEP, true);
    }
    plan->end_of_missing = planner.made;
    for (uint64_t bounded = rule->bounded; bounded; bounded &= bounded - 1)
        add_test(&planner, opkm_lowest_bit(bounded), opkm_lowest_bit(bounded), OPKM_OUT_OF_RANGE,
                 false);
    plan->end_of_stated = add_pairs(&planner, rule, true);
    plan->end_of_implied = add_pairs(&planner, rule, false);
}

OpkmRulePlan *opkm_rule_plan_create(const OpkmHost *host, const OpkmRule *rule)
{
    OpkmRulePlan *const plan = OPKM_NEW(host, OpkmRulePlan, 1);

    *plan = (OpkmRulePlan){
        .length = rule->length, .columns = rule->columns, .positions = rule->positions};
    add_all(plan, rule);
    plan->planes = OPKM_NEW(host, OpkmRulePlane, plan->end_of_implied.planes);
    plan->tests = OPKM_NEW(host, OpkmRuleTest, plan->end_of_implied.tests);

    /* The last vector of a short stretch reads words that the text does not fill. */
    memset(plan->planes, 0, sizeof(OpkmRulePlane) * (size_t)plan->end_of_implied.planes);
    add_all(plan, rule);
    return plan;
}
