/* Plans the planes for a pattern, one k at a time. */
#include "pair_planes.h"

#define NO_PLACE UINT8_MAX

/* Returns the index of the plane for a kind of step and a span, and adds the plane if it is new. */
static int32_t plane_for(OpkmPairPlanes *plan, OpkmPlaneNeeds *needs, OpkmStep kind, int32_t span)
{
    uint8_t *const place = &plan->places[kind][span];

    if (*place == NO_PLACE) {
        *place = (uint8_t)needs->plane_counts[kind]++;
        plan->spans[kind][*place] = (uint8_t)span;
    }
    return opkm_pair_plane(kind, *place);
}

/* Adds the tests that k = `skipped` needs beyond k - 1: of ranks with `skipped` ranks between. */
static void plan_tests(OpkmPairPlanes *plan, const OpkmPattern *pattern, int32_t skipped)
{
    OpkmPlaneNeeds needs = skipped > 0 ? plan->needs[skipped - 1] : (OpkmPlaneNeeds){0};

    for (int32_t rank = skipped + 1; rank < pattern->fixed; rank++) {
        const int32_t lower = pattern->ranking.order[rank - 1 - skipped];
        const int32_t upper = pattern->ranking.order[rank];
        const int32_t earlier = opkm_min(lower, upper);
        const int32_t span = opkm_max(lower, upper) - earlier;
        const OpkmStep unless_tied = lower == earlier ? OPKM_RISE : OPKM_FALL;
        const OpkmStep kind = skipped < pattern->ties_below[rank] ? OPKM_TIE : unless_tied;

        plan->tests[rank][skipped] =
            (OpkmPairTest){(uint8_t)plane_for(plan, &needs, kind, span), (uint8_t)earlier};
        needs.test_count++;
    }
    plan->needs[skipped] = needs;
}

OpkmPairPlanes *opkm_pair_planes_create(const OpkmHost *host)
{
    OpkmPairPlanes *const plan = OPKM_NEW(host, OpkmPairPlanes, 1);

    plan->planned_k = -1;
    memset(plan->places, NO_PLACE, sizeof plan->places);
    return plan;
}

void opkm_pair_planes_plan(OpkmPairPlanes *plan, const OpkmPattern *pattern, int32_t k)
{
    OPKM_ASSERT(opkm_pair_planes_apply(pattern, k));
    while (plan->planned_k < k)
        plan_tests(plan, pattern, ++plan->planned_k);
}
