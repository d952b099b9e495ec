#include "pair_planes.h"

#define WORK_PER_TEST 6
#define WORK_PER_TEST_AND_MISMATCH 1

#define NO_PLACE UINT8_MAX

/* Adds the plane if it is new. */
static int32_t plane_for(OpkmPairPlanes *plan, OpkmPlaneNeeds *needs, OpkmStep kind, int32_t span)
{
    uint8_t *const place = &plan->places[kind][span];

    if (*place == NO_PLACE) {
        *place = (uint8_t)needs->plane_counts[kind]++;
        plan->spans[kind][*place] = (uint8_t)span;
    }
    return opkm_pair_plane(kind, *place);
}

/* Adds the tests that one more mismatch needs: those of ranks with so many between them. */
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

void opkm_pair_planes_plan(OpkmPairPlanes *plan, const OpkmPattern *pattern, int32_t k)
{
    if (plan->planned_k < 0)
        memset(plan->places, NO_PLACE, sizeof plan->places);
    while (plan->planned_k < k)
        plan_tests(plan, pattern, ++plan->planned_k);
}

OpkmWork opkm_pair_planes_work(const OpkmPairPlanes *plan, int32_t k, int32_t windows,
                               int32_t lanes, int32_t vector_bytes)
{
    const OpkmPlaneNeeds *const needs = &plan->needs[k];
    const int32_t *const counts = needs->plane_counts;
    const OpkmWork planes = counts[OPKM_RISE] + counts[OPKM_FALL] + counts[OPKM_TIE];
    const OpkmWork words = windows / 64 + 1;
    const OpkmWork vectors = (windows - 1) / (8 * vector_bytes) + 1;

    return words * (planes + 1) * (2 + 80 / lanes) +
           vectors * needs->test_count * (WORK_PER_TEST + WORK_PER_TEST_AND_MISMATCH * k);
}
