#include "rule_planes.h"

/* While the plan is made: the number of each plane, from 1. */
typedef uint8_t PlaneNumbers[OPKM_ANY_STEP][OPKM_RULE_LENGTH_MOST];

typedef struct Planner {
    OpkmRulePlan *plan; /* with no planes or tests at first, just to count them */
    OpkmRuleExtent made;
    PlaneNumbers numbers;
} Planner;

static void add_test(Planner *planner, int32_t earlier, int32_t later, OpkmStep kind, bool wanted)
{
    const OpkmRulePlan *const plan = planner->plan;
    uint8_t *const number = &planner->numbers[kind][later - earlier];

    if (*number == 0)
        *number = (uint8_t)++planner->made.planes;
    if (plan->tests) {
        OpkmRulePlane *const plane = &plan->planes[*number - 1];
        plane->kind = kind;
        plane->span = later - earlier;
        plan->tests[planner->made.tests] = (OpkmRuleTest){plane, -(uint64_t)wanted, earlier, later};
    }
    planner->made.tests++;
}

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

static OpkmRuleExtent add_pairs(Planner *planner, const OpkmRule *rule, bool stated)
{
    for (int32_t later = 1; later < rule->length; later++) {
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
    Planner planner = {.plan = plan};

    for (int32_t position = 0; position < rule->length; position++) {
        if (opkm_has_position(rule->related, position))
            add_test(&planner, position, position, OPKM_TIE, true);
    }
    plan->for_missing = planner.made;
    plan->for_stated = add_pairs(&planner, rule, true);
    plan->for_all = add_pairs(&planner, rule, false);
}

OpkmRulePlan *opkm_rule_plan_create(const OpkmHost *host, const OpkmRule *rule)
{
    OpkmRulePlan *const plan = OPKM_NEW(host, OpkmRulePlan, 1);

    *plan = (OpkmRulePlan){.length = rule->length};
    add_all(plan, rule);
    plan->planes = OPKM_NEW(host, OpkmRulePlane, plan->for_all.planes);
    plan->tests = OPKM_NEW(host, OpkmRuleTest, plan->for_all.tests);

    /* The last vector of a short stretch reads words that the text does not fill. */
    memset(plan->planes, 0, sizeof(OpkmRulePlane) * (size_t)plan->for_all.planes);
    add_all(plan, rule);
    return plan;
}
