#include "pair_planes.h"

#define WORK_PER_TEST 6
#define WORK_PER_TEST_AND_MISMATCH 1

typedef struct Pair {
    OpkmStep kind;
    int32_t position;
    int32_t span;
} Pair;

static Pair pair_of(const OpkmPattern *pattern, int32_t rank, int32_t skipped)
{
    const int32_t lower = pattern->ranking.order[rank - 1 - skipped];
    const int32_t upper = pattern->ranking.order[rank];
    const int32_t earlier = opkm_min(lower, upper);
    const OpkmStep unless_tied = lower == earlier ? OPKM_RISE : OPKM_FALL;

    return (Pair){.kind = skipped < pattern->ties_below[rank] ? OPKM_TIE : unless_tied,
                  .position = earlier,
                  .span = opkm_max(lower, upper) - earlier};
}

/* Numbers the planes of one kind, and points the tests of that kind at them. */
static void plan_kind(OpkmPairPlanes *plan, const OpkmPattern *pattern, OpkmStep kind)
{
    OpkmPlaneSet *const set = &plan->sets[kind];

    set->count = 0;
    for (int32_t rank = 1; rank < pattern->fixed; rank++) {
        for (int32_t skipped = 0; skipped <= plan->k && skipped < rank; skipped++) {
            const Pair pair = pair_of(pattern, rank, skipped);
            if (pair.kind != kind)
                continue;

            const uint8_t *const known = memchr(set->spans, pair.span, (size_t)set->count);
            const int32_t index = known ? (int32_t)(known - set->spans) : set->count++;
            set->spans[index] = (uint8_t)pair.span;
            plan->tests[rank][skipped] =
                (OpkmPairTest){(uint8_t)(plan->plane_count + index), (uint8_t)pair.position};
            plan->test_count++;
        }
    }
    plan->plane_count += set->count;
}

void opkm_pair_planes_plan(OpkmPairPlanes *plan, const OpkmPattern *pattern, int32_t k)
{
    plan->k = k;
    plan->plane_count = plan->test_count = 0;
    for (OpkmStep kind = OPKM_RISE; kind < OPKM_ANY_STEP; kind++)
        plan_kind(plan, pattern, kind);
}

OpkmWork opkm_pair_planes_work(const OpkmPairPlanes *plan, int32_t windows, int32_t lanes,
                               int32_t vector_bytes)
{
    const OpkmWork words = windows / 64 + 1;
    const OpkmWork vectors = (windows - 1) / (8 * vector_bytes) + 1;

    return words * (plan->plane_count + 1) * (2 + 80 / lanes) +
           vectors * plan->test_count * (WORK_PER_TEST + WORK_PER_TEST_AND_MISMATCH * plan->k);
}
