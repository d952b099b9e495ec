/*
 * Chooses, for each stretch, between the two ways to measure windows against a rule.
 *
 * The planes (strategies/rule_planes.h) measure hundreds of windows at once, but their cost doubles
 * with each unit of k. So they find only distances up to a "depth" of 3 to 6, depending on the
 * width of the vectors.
 * The single check (base/rule_check.h) takes one window at a time, and costs about the same for
 * any k. It gets the windows that the planes leave undecided, and all windows if they are very few
 * or opkm.engine is "signature".
 */
#include "rule_engine.h"

#include "../kernel/kernel.h"

/*
 * The planes do a whole vector's work however few windows there are, so fewer than this many are
 * checked singly. The value is an estimate, and matters only for very short series.
 */
#define MIN_PLANE_WINDOWS 8

/* The depth when the planes have not run: no window's distance is known. */
#define NO_DEPTH (-1)

/*
 * Adds each window within k to the batch. plan->within[d] marks the windows whose distance is at
 * most d. Pass lesser_distances = k for exact distances, or 0 if only the starts are needed:
 * inlining then removes the inner loop.
 */
OPKM_ALWAYS_INLINE void add_occurrences(const OpkmRulePlan *plan, int32_t k,
                                        int32_t lesser_distances, int32_t windows,
                                        OpkmBatch *result)
{
    OpkmBatch batch = *result; /* a local copy can stay in registers */

    for (int32_t word = 0; word * 64 < windows; word++) {
        const uint64_t in_stretch = UINT64_MAX >> opkm_max((word + 1) * 64 - windows, 0);
        for (uint64_t found = plan->within[k][word] & in_stretch; found; found &= found - 1) {
            const int32_t bit = opkm_lowest_bit(found);
            int32_t distance = k;
            for (int32_t lesser = 0; lesser < lesser_distances; lesser++)
                distance -= opkm_has_position(plan->within[lesser][word], bit);
            opkm_batch_add(&batch, word * 64 + bit, distance);
        }
    }
    *result = batch;
}

/* Like add_occurrences, when the planes know distances only up to `depth`, which is under k. */
static void check_undecided(const OpkmRuleEngine *engine, int32_t depth, int32_t k,
                            OpkmColumns text, int32_t windows, OpkmBatch *batch)
{
    for (int32_t window = 0; window < windows; window++) {
        int32_t distance = 0;

        /* One check of a long rule can take microseconds. */
        if (window % 64 == 0)
            engine->host->poll();
        while (distance <= depth &&
               !opkm_has_position(engine->plan->within[distance][window / 64], window % 64))
            distance++;
        if (distance > depth) {
            distance = opkm_rule_check(&engine->rule, text, window, k);
            batch->strategies |= OPKM_SINGLE_CHECKS;
            OPKM_ASSERT(distance > depth);
        }
        if (distance <= k)
            opkm_batch_add(batch, window, distance);
    }
}

void opkm_rule_scan(OpkmRuleEngine *engine, const OpkmSearch *search, int32_t k, OpkmColumns text,
                    OpkmBatch *batch)
{
    const int32_t windows =
        opkm_min(text.first.count - engine->rule.length + 1, OPKM_STRETCH_WINDOWS);
    int32_t depth = NO_DEPTH;

    OPKM_ASSERT(windows > 0 && k >= 0);
    if (search->engine == OPKM_ENGINE_AUTO && windows >= MIN_PLANE_WINDOWS) {
        if (!engine->plan)
            engine->plan = opkm_rule_plan_create(engine->host, &engine->rule);
        depth = opkm_kernel_choose(search->simd)->measure_by_rule(engine->plan, text, windows, k);
        batch->strategies |= OPKM_PAIR_PLANES;
    }
    if (depth < k)
        check_undecided(engine, depth, k, text, windows, batch);
    else if (search->starts_only || k == 0)
        add_occurrences(engine->plan, k, 0, windows, batch);
    else
        add_occurrences(engine->plan, k, k, windows, batch);
    batch->scanned += windows;
}
