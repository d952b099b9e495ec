#include "rule_engine.h"

#include "../base/rule_check.h"
#include "../kernel/kernel.h"

/* The kernel works on hundreds of windows at once, however few there are. */
#define MIN_KERNEL_WINDOWS 8

/* No window's distance is known yet. */
#define NO_DEPTH (-1)

/* Tells so many distances below k from k itself. Inlined, so that none costs no inner loop. */
OPKM_ALWAYS_INLINE void report(const OpkmRulePlan *plan, int32_t k, int32_t lesser_distances,
                               int32_t windows, OpkmBatch *result)
{
    OpkmBatch batch = *result;

    for (int32_t word = 0; word * 64 < windows; word++) {
        const uint64_t exist = UINT64_MAX >> opkm_max((word + 1) * 64 - windows, 0);
        for (uint64_t found = plan->within[k][word] & exist; found; found &= found - 1) {
            const int32_t bit = opkm_lowest_bit(found);
            int32_t distance = k;
            for (int32_t lesser = 0; lesser < lesser_distances; lesser++)
                distance -= opkm_has_position(plan->within[lesser][word], bit);
            opkm_batch_add(&batch, word * 64 + bit, distance);
        }
    }
    batch.scanned += windows;
    *result = batch;
}

/* For a k beyond the kernel's depth. A check can take microseconds, so this polls as it goes. */
static void check_beyond(const OpkmRuleEngine *engine, int32_t depth, int32_t k, OpkmColumns text,
                         int32_t windows, OpkmBatch *batch)
{
    for (int32_t window = 0; window < windows; window++) {
        int32_t distance = 0;
        if (window % 64 == 0)
            engine->host->poll();
        while (distance <= depth &&
               !opkm_has_position(engine->plan->within[distance][window / 64], window % 64))
            distance++;
        if (distance > depth)
            distance = opkm_rule_check(&engine->rule, text, window, k);
        if (distance <= k)
            opkm_batch_add(batch, window, distance);
    }
    batch->scanned += windows;
}

void opkm_rule_scan(OpkmRuleEngine *engine, const OpkmSearch *search, int32_t k, OpkmColumns text,
                    OpkmBatch *batch)
{
    const int32_t windows =
        opkm_min(text.first.count - engine->rule.length + 1, OPKM_STRETCH_WINDOWS);
    int32_t depth = NO_DEPTH;

    if (search->engine == OPKM_ENGINE_AUTO && windows >= MIN_KERNEL_WINDOWS) {
        if (!engine->plan)
            engine->plan = opkm_rule_plan_create(engine->host, &engine->rule);
        depth = opkm_kernel_choose(search->simd)->measure_by_rule(engine->plan, text, windows, k);
    }
    if (depth < k)
        check_beyond(engine, depth, k, text, windows, batch);
    else if (search->starts_only || k == 0)
        report(engine->plan, k, 0, windows, batch);
    else
        report(engine->plan, k, k, windows, batch);
}
