/*
 * Implements opkm.h. Each call of opkm_scan() gives the next windows of a block to one engine:
 *
 * - the rule engine (engines/rule_engine.c), if the pattern is a rule that no array can state;
 * - otherwise the fast path (engines/fast_path.c), which picks a vectorized strategy and calls its
 *   loop (strategies/NAME_loop.h) through the kernel for this CPU (kernel/kernel.h);
 * - the signature engine (engines/signature/), the paper's algorithm, for one run whenever the fast
 *   path has spent its budget. This hand-over is what bounds the cost of the worst case.
 */
#include "opkm.h"

#include "engines/fast_path.h"
#include "engines/rule_engine.h"
#include "engines/signature/signature_engine.h"
#include "base/rule_check.h"

struct OpkmScanner {
    OpkmHost host;
    OpkmPattern pattern;         /* for the rule engine, only its length and fixed positions */
    OpkmRuleEngine *rule_engine; /* NULL unless the pattern is a rule that no array could state */
    OpkmFastPath fast_path;
    OpkmSignatureEngine *signature_engine; /* NULL until a text needs it */
    OpkmOccurrence *occurrences;           /* the buffer of every batch */
    int32_t occurrence_capacity;
};

OpkmScanner *opkm_scanner_create(const OpkmHost *host, OpkmKeys pattern)
{
    OpkmScanner *const scanner = OPKM_NEW(host, OpkmScanner, 1);

    *scanner = (OpkmScanner){.host = *host, .pattern = opkm_pattern_compile(host, pattern)};
    if (scanner->pattern.fixed == 0)
        return NULL;

    /* At first the fast path may overspend by as much as a hand-over would cost. */
    scanner->fast_path.budget.limit = opkm_signature_start_work(pattern.count);
    scanner->fast_path.check = opkm_window_check_create(&scanner->host, &scanner->pattern);
    return scanner;
}

OpkmScanner *opkm_scanner_for_rule(const OpkmHost *host, const OpkmRule *rule)
{
    /* A rule without bounds that orders all its positions in one column is an array pattern. */
    if (rule->columns == 1 && !rule->bounded && opkm_rule_orders(rule, rule->related))
        return opkm_scanner_create(host, opkm_rule_keys(host, rule));

    OpkmScanner *const scanner = OPKM_NEW(host, OpkmScanner, 1);
    *scanner = (OpkmScanner){
        .host = *host,
        .pattern = {.length = rule->length, .fixed = __builtin_popcountll(rule->related)},
        .rule_engine = OPKM_NEW(host, OpkmRuleEngine, 1)};
    *scanner->rule_engine = (OpkmRuleEngine){.host = &scanner->host, .rule = *rule};
    return scanner;
}

int32_t opkm_block_windows(int32_t pattern_length)
{
    return opkm_max(opkm_signature_run_windows(pattern_length), OPKM_STRETCH_WINDOWS);
}

/* Makes room for a batch in which every window is an occurrence. */
static void reserve_occurrences(OpkmScanner *scanner, int32_t windows)
{
    const int32_t max_windows = opkm_block_windows(scanner->pattern.length);

    if (scanner->occurrence_capacity < opkm_min(windows, max_windows)) {
        const int32_t capacity =
            opkm_grown_capacity(scanner->occurrence_capacity, windows, max_windows);
        scanner->occurrences = OPKM_NEW(&scanner->host, OpkmOccurrence, capacity);
        scanner->occurrence_capacity = capacity;
    }
}

/* Adds all windows unmeasured: for a k that none can exceed, if the caller reads no distances. */
static void accept_every_window(int32_t windows, int32_t k, OpkmBatch *batch)
{
    for (int32_t window = 0; window < windows; window++)
        opkm_batch_add(batch, window, k);
    batch->scanned += windows;
}

static OpkmWork run_signature_engine(OpkmScanner *scanner, OpkmRunOptions plan, OpkmKeys text,
                                     OpkmBatch *batch)
{
    if (!scanner->signature_engine)
        scanner->signature_engine = opkm_signature_engine_create(&scanner->host, &scanner->pattern);
    batch->strategies = OPKM_SIGNATURE_RUN;
    return opkm_signature_run(scanner->signature_engine, plan, text, batch);
}

/* Has the signature engine do one run in the fast path's place, and renews the budget. */
static void hand_over(OpkmScanner *scanner, int32_t k, OpkmKeys text, OpkmBatch *batch)
{
    const int32_t length = scanner->pattern.length;
    const int32_t full_run = opkm_min(text.count - length + 1, opkm_signature_run_windows(length));
    const OpkmRunOptions plan = {.k = k,
                                 .detect_period = true,
                                 .max_work_per_window = opkm_fast_path_rate(&scanner->fast_path)};
    const int32_t scanned_before = batch->scanned;
    const OpkmWork work = run_signature_engine(scanner, plan, text, batch);
    const int32_t done = batch->scanned - scanned_before;

    opkm_fast_path_resume(&scanner->fast_path, work, done, done < full_run);
}

bool opkm_scan(OpkmScanner *scanner, const OpkmSearch *search, OpkmKeys block, OpkmBatch *batch)
{
    const int32_t windows = block.count - batch->scanned - scanner->pattern.length + 1;

    OPKM_ASSERT(search->k >= 0 && batch->scanned >= 0);
    batch->count = 0;
    batch->strategies = 0;
    if (windows <= 0)
        return false;

    const OpkmKeys text = opkm_keys_slice(block, batch->scanned, block.count - batch->scanned);
    const int32_t k = opkm_min(search->k, scanner->pattern.fixed);

    scanner->host.poll();
    reserve_occurrences(scanner, windows);
    batch->occurrences = scanner->occurrences;
    if (scanner->rule_engine)
        opkm_rule_scan(scanner->rule_engine, search, k, opkm_columns_from(block, batch->scanned),
                       batch);
    else if (search->engine == OPKM_ENGINE_SIGNATURE)
        run_signature_engine(scanner, (OpkmRunOptions){.k = k}, text, batch);
    else if (search->starts_only && k == scanner->pattern.fixed)
        accept_every_window(opkm_min(windows, scanner->occurrence_capacity), k, batch);
    else if (opkm_budget_is_spent(&scanner->fast_path.budget) && !search->forced)
        hand_over(scanner, k, text, batch);
    else
        opkm_fast_path_scan(&scanner->fast_path, search, k, text, batch);
    OPKM_ASSERT(batch->count <= scanner->occurrence_capacity);
    return true;
}

int32_t opkm_window_distance(OpkmScanner *scanner, OpkmKeys window, bool *ignored)
{
    OpkmWindowCheck *const check = &scanner->fast_path.check;
    OpkmWork work;

    if (scanner->rule_engine) {
        const OpkmRule *const rule = &scanner->rule_engine->rule;
        return ignored ? opkm_rule_explain(rule, window, ignored)
                       : opkm_rule_check(rule, opkm_columns_from(window, 0), 0, rule->positions);
    }
    return ignored ? opkm_window_explain(check, window, ignored)
                   : opkm_window_check(check, window, scanner->pattern.fixed, &work);
}

OpkmKeys opkm_keys_from_floats(OpkmKeys floats, OpkmSimd simd, void *keys, bool *missing)
{
    return opkm_kernel_choose(simd)->convert_floats(floats, keys, missing);
}

OpkmSimd opkm_simd_choose(OpkmSimd widest_allowed)
{
    return opkm_kernel_choose(widest_allowed)->simd;
}
