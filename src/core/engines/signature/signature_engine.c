#include "signature_engine.h"

#include "paths.h"
#include "period.h"
#include "sliding_signature.h"

/* Longer runs than the paper's spend less on their overlap; much longer ones leave the cache. */
#define RUN_WINDOWS_PER_PATTERN_KEY 3
#define MIN_RUN_WINDOWS 256

#define WORK_PER_RANKED_KEY 30
#define WORK_PER_ENTRY 25
#define WORK_BETWEEN_POLLS (1 << 20)

/* A run that has found something ends after this many times its start-up, to report it soon. */
#define REPORT_AFTER_STARTS 64

_Static_assert((RUN_WINDOWS_PER_PATTERN_KEY + 1) * OPKM_MAX_PATTERN_LENGTH <=
                   OPKM_MAX_TRIE_UNIVERSE,
               "the longest run must fit a bit trie");

/* All that is sized by the length of a run. */
typedef struct Workspace {
    int32_t capacity;
    OpkmRanking text;
    OpkmSlidingSignature sliding;
    OpkmPaths paths;
} Workspace;

struct OpkmSignatureEngine {
    const OpkmHost *host;
    const OpkmPattern *pattern;
    OpkmExtensionIndex index;
    bool index_is_built;
    int32_t *differences;
    Workspace space;
};

int32_t opkm_signature_run_windows(int32_t pattern_length)
{
    return opkm_max(RUN_WINDOWS_PER_PATTERN_KEY * pattern_length, MIN_RUN_WINDOWS);
}

static int32_t longest_run(int32_t pattern_length)
{
    return opkm_signature_run_windows(pattern_length) + pattern_length - 1;
}

static OpkmWork start_work(int32_t run_length, int32_t pattern_length)
{
    return (OpkmWork)run_length * WORK_PER_RANKED_KEY + (OpkmWork)pattern_length * WORK_PER_ENTRY;
}

OpkmWork opkm_signature_start_work(int32_t pattern_length)
{
    return start_work(longest_run(pattern_length), pattern_length);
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

static void prepare(OpkmSignatureEngine *engine, int32_t run_length)
{
    const OpkmHost *const host = engine->host;

    if (!engine->index_is_built) {
        opkm_extension_index_build(&engine->index, host, &engine->pattern->ranking);
        engine->index_is_built = true;
    }
    if (run_length > engine->space.capacity) {
        const int32_t capacity = opkm_grown_capacity(engine->space.capacity, run_length,
                                                     longest_run(engine->pattern->length));
        const Workspace space = {.capacity = capacity,
                                 .text = opkm_ranking_create(host, capacity),
                                 .sliding = opkm_sliding_create(host, capacity),
                                 .paths = opkm_paths_create(host, engine->pattern, capacity)};
        engine->space = space;
    }
}

/* The distance of the sliding window, which is at `start`, or some number over k. */
static inline int32_t measure(OpkmSignatureEngine *engine, int32_t start, int32_t k, OpkmWork *work)
{
    /* An ignored position changes three symbols at most, and a wildcard is always ignored. */
    const int32_t most = 3 * (k + engine->pattern->length - engine->pattern->fixed);
    const int32_t count = opkm_fragments_compare(&engine->space.sliding.fragments, &engine->index,
                                                 start, most, engine->differences, work);

    if (count > most)
        return k + 1;
    return opkm_paths_distance(&engine->space.paths, start, engine->differences, count, k, work);
}

/* Returns how many of the first `windows` it measured. */
static int32_t slide(OpkmSignatureEngine *engine, OpkmRunPlan plan, int32_t windows,
                     OpkmBatch *batch, OpkmWork *work)
{
    OpkmSlidingSignature *const sliding = &engine->space.sliding;
    const int32_t length = engine->pattern->length;
    const OpkmWork start_up = start_work(engine->space.text.count, length);
    OpkmWork spent = 0;
    OpkmWork next_poll = 0;
    int32_t start = 0;

    opkm_sliding_reset(sliding, &engine->space.text);
    opkm_paths_reset(&engine->space.paths, &engine->space.text);
    for (int32_t position = 0; position < length - 1; position++) {
        opkm_poll_at(engine->host, position);
        opkm_sliding_enter(sliding, position);
    }
    while (start < windows) {
        opkm_sliding_enter(sliding, start + length - 1);
        const int32_t distance = measure(engine, start, plan.k, &spent);
        if (distance <= plan.k)
            opkm_batch_add(batch, start, distance);
        opkm_sliding_leave(sliding, start++);

        spent += 2 * (OpkmWork)WORK_PER_ENTRY;
        if (plan.rival_rate > 0 && spent > start_up + plan.rival_rate * start)
            break;
        if (spent >= next_poll) {
            if (batch->count > 0 && spent > REPORT_AFTER_STARTS * start_up)
                break;
            engine->host->poll();
            next_poll = spent + WORK_BETWEEN_POLLS;
        }
    }
    *work = start_up + spent;
    return start;
}

/* Given the occurrences of the first period, adds those of the later ones. */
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

OpkmWork opkm_signature_run(OpkmSignatureEngine *engine, OpkmRunPlan plan, OpkmKeys text,
                            OpkmBatch *batch)
{
    const int32_t length = engine->pattern->length;
    const int32_t run_length = opkm_min(text.count, longest_run(length));
    Workspace *const space = &engine->space;
    OpkmWork work;

    prepare(engine, run_length);
    opkm_ranking_compute(&space->text, engine->host, opkm_keys_slice(text, 0, run_length));

    /* The fragments are idle until the slide, and lend their memory. */
    const OpkmPeriod period =
        plan.reuse_repeats
            ? opkm_shape_period(engine->host, &space->text, length, space->sliding.fragments.origin)
            : opkm_no_period(&space->text, length);
    int32_t windows = slide(engine, plan, period.shift, batch, &work);

    if (windows == period.shift) {
        windows = period.length - length + 1;
        repeat_occurrences(batch, period.shift, windows);
    }
    batch->scanned += windows;
    return work;
}
