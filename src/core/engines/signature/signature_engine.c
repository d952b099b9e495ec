/*
 * Puts the parts of the paper's algorithm together, as the proof of its Theorem 1 does. A run:
 *
 * 1. ranks its keys, so that they are small integers (base/ranking.h);
 * 2. slides a window over them, and keeps the window's signature (symbol.h) up to date
 *    (sliding_signature.c, Lemma 5);
 * 3. lists where that signature differs from the pattern's (Lemma 4), and rejects the window after
 *    more than 3k differences (Lemma 3);
 * 4. cuts each remaining window at the differences into weighted points (paths.c, Lemmas 6 and 9);
 * 5. finds the heaviest chain of the points (heaviest_chain.c, Lemmas 7 and 8). The weight that the
 *    chain leaves out is the distance.
 *
 * If the text's shape repeats (period.c), steps 2 to 5 cover only the first period.
 *
 * With w wildcards, a window takes O(k + w + 1) operations on bit tries, amortized. The constants
 * named WORK_ in this folder are estimates of CPU cycles. They decide only which engine runs, and
 * the benchmark's "guarantee" part, which races the two, is sensitive to them.
 */
#include "signature_engine.h"

#include "paths.h"
#include "period.h"
#include "sliding_signature.h"

/*
 * A run has 3m windows, and so about 4m keys. Runs overlap by m - 1 keys, so a key is ranked 4/3
 * times on average, against twice in the paper's runs of 2m keys. Much longer runs would not stay
 * in the CPU's cache. The minimum spreads a run's fixed cost for short patterns. Both values are
 * estimates.
 */
#define RUN_WINDOWS_PER_PATTERN_KEY 3
#define MIN_RUN_WINDOWS 256

/* Estimated cycles to rank a key, and for a position to enter or leave the window. */
#define WORK_PER_RANKED_KEY 30
#define WORK_PER_ENTER_OR_LEAVE 25

/* Estimated cycles between checks for interrupts: well under a millisecond. */
#define WORK_BETWEEN_POLLS (1 << 20)

/*
 * A run that has found an occurrence ends once it has cost this many times its start_work(), so
 * that a caller who needs only one occurrence does not wait long. The extra starts add at most 1/64
 * to the work.
 */
#define MAX_STARTUPS_BEFORE_REPORT 64

_Static_assert((RUN_WINDOWS_PER_PATTERN_KEY + 1) * OPKM_MAX_PATTERN_LENGTH <=
                   OPKM_MAX_TRIE_UNIVERSE,
               "the longest run must fit a bit trie");

/* The memory whose size depends on the length of a run. It grows on demand. */
typedef struct Workspace {
    int32_t capacity; /* in keys */
    OpkmRanking text;
    OpkmSlidingSignature sliding;
    OpkmPaths paths;
} Workspace;

struct OpkmSignatureEngine {
    const OpkmHost *host;
    const OpkmPattern *pattern;
    OpkmExtensionIndex index;
    bool index_is_built;
    int32_t *differences; /* the offsets at which the current window's signature differs */
    Workspace workspace;
};

int32_t opkm_signature_run_windows(int32_t pattern_length)
{
    return opkm_max(RUN_WINDOWS_PER_PATTERN_KEY * pattern_length, MIN_RUN_WINDOWS);
}

static int32_t max_run_length(int32_t pattern_length)
{
    return opkm_signature_run_windows(pattern_length) + pattern_length - 1;
}

/* Returns the work of ranking a run's keys, and of filling its first window. */
static OpkmWork start_work(int32_t run_length, int32_t pattern_length)
{
    return (OpkmWork)run_length * WORK_PER_RANKED_KEY +
           (OpkmWork)pattern_length * WORK_PER_ENTER_OR_LEAVE;
}

OpkmWork opkm_signature_start_work(int32_t pattern_length)
{
    return start_work(max_run_length(pattern_length), pattern_length);
}

OpkmSignatureEngine *opkm_signature_engine_create(const OpkmHost *host, const OpkmPattern *pattern)
{
    OpkmSignatureEngine *const engine = OPKM_NEW(host, OpkmSignatureEngine, 1);

    *engine = (OpkmSignatureEngine){.host = host,
                                    .pattern = pattern,
                                    .index = opkm_extension_index_create(host, pattern->length),
                                    .differences = OPKM_NEW(host, int32_t, pattern->length)};
    return engine;
}

/*
 * Builds the pattern's index if this is the first run, and makes room for `run_length` keys. The
 * host's callbacks may raise an error and never return, so the index and the workspace are recorded
 * in the engine only once they are complete.
 */
static void prepare(OpkmSignatureEngine *engine, int32_t run_length)
{
    const OpkmHost *const host = engine->host;

    if (!engine->index_is_built) {
        opkm_extension_index_build(&engine->index, host, &engine->pattern->ranking);
        engine->index_is_built = true;
    }
    if (run_length > engine->workspace.capacity) {
        const int32_t capacity = opkm_grown_capacity(engine->workspace.capacity, run_length,
                                                     max_run_length(engine->pattern->length));
        const Workspace workspace = {.capacity = capacity,
                                     .text = opkm_ranking_create(host, capacity),
                                     .sliding = opkm_sliding_create(host, capacity),
                                     .paths = opkm_paths_create(host, engine->pattern, capacity)};
        engine->workspace = workspace;
    }
}

/* Returns the distance of the current window, which is at `start`, or some number over k. */
static inline int32_t measure_window(OpkmSignatureEngine *engine, int32_t start, int32_t k,
                                     OpkmWork *work)
{
    /* Each ignored position changes at most three symbols, and wildcards are always ignored. */
    const int32_t max_differences = 3 * (k + engine->pattern->length - engine->pattern->fixed);
    const int32_t count =
        opkm_fragments_compare(&engine->workspace.sliding.fragments, &engine->index, start,
                               max_differences, engine->differences, work);

    if (count > max_differences)
        return k + 1;
    return opkm_paths_distance(&engine->workspace.paths, start, engine->differences, count, k,
                               work);
}

/*
 * Measures the first `windows` windows of the ranked text, and adds their occurrences to the batch.
 * Returns how many it measured, which is fewer if the run became too expensive or should report an
 * occurrence. Sets `*work` to the cost of the whole run.
 */
static int32_t scan_windows(OpkmSignatureEngine *engine, OpkmRunOptions options, int32_t windows,
                            OpkmBatch *batch, OpkmWork *work)
{
    OpkmSlidingSignature *const sliding = &engine->workspace.sliding;
    const int32_t length = engine->pattern->length;
    const OpkmWork startup = start_work(engine->workspace.text.count, length);
    OpkmWork spent = 0;
    OpkmWork next_poll = 0;
    int32_t start = 0;

    OPKM_ASSERT(windows >= 1 && windows + length - 1 <= engine->workspace.text.count);
    opkm_sliding_reset(sliding, &engine->workspace.text);
    opkm_paths_reset(&engine->workspace.paths, &engine->workspace.text);
    for (int32_t position = 0; position < length - 1; position++) {
        opkm_poll_at(engine->host, position);
        opkm_sliding_enter(sliding, position);
    }
    while (start < windows) {
        opkm_sliding_enter(sliding, start + length - 1);
        const int32_t distance = measure_window(engine, start, options.k, &spent);
        if (distance <= options.k)
            opkm_batch_add(batch, start, distance);
        opkm_sliding_leave(sliding, start++);

        spent += 2 * (OpkmWork)WORK_PER_ENTER_OR_LEAVE;
        if (options.max_work_per_window > 0 &&
            spent > startup + options.max_work_per_window * start)
            break;
        if (spent >= next_poll) {
            if (batch->count > 0 && spent > MAX_STARTUPS_BEFORE_REPORT * startup)
                break;
            engine->host->poll();
            next_poll = spent + WORK_BETWEEN_POLLS;
        }
    }
    *work = startup + spent;
    return start;
}

/*
 * Takes a batch with the occurrences of the first period, and adds their copies among the run's
 * first `windows` windows. The loop also visits the copies that it adds, and so fills every period.
 */
static void repeat_occurrences(OpkmBatch *batch, int32_t period, int32_t windows)
{
    for (int32_t i = 0; i < batch->count; i++) {
        const OpkmOccurrence earlier = batch->occurrences[i];
        const int32_t window = earlier.start - batch->scanned + period;
        if (window >= windows)
            break;
        opkm_batch_add(batch, window, earlier.distance);
    }
}

OpkmWork opkm_signature_run(OpkmSignatureEngine *engine, OpkmRunOptions options, OpkmKeys text,
                            OpkmBatch *batch)
{
    const int32_t length = engine->pattern->length;
    const int32_t run_length = opkm_min(text.count, max_run_length(length));
    Workspace *const workspace = &engine->workspace;
    OpkmWork work;

    OPKM_ASSERT(text.count >= length && options.k >= 0 && batch->count == 0);
    prepare(engine, run_length);
    opkm_ranking_compute(&workspace->text, engine->host, opkm_keys_slice(text, 0, run_length));

    /* The fragments are not in use until scan_windows, so one of their arrays serves as scratch. */
    const OpkmPeriod period = options.detect_period
                                  ? opkm_find_period(engine->host, &workspace->text, length,
                                                     workspace->sliding.fragments.origin)
                                  : opkm_no_period(&workspace->text, length);
    int32_t windows = scan_windows(engine, options, period.shift, batch, &work);

    /* A run that ended early has not measured a whole period, and so has nothing to copy. */
    if (windows == period.shift) {
        windows = period.length - length + 1;
        repeat_occurrences(batch, period.shift, windows);
    }
    batch->scanned += windows;
    return work;
}
