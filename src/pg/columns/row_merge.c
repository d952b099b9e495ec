/*
 * A multiway merge of a store's sorted runs, of which each segment has up to three.
 *
 * Runs seldom interleave row by row: a table that was written in order gives logs that follow one
 * another, and parallel workers take many pages at a time. So the run with the least key is kept
 * out of the heap, and each row costs one comparison with the runner-up. Only a change of run costs
 * O(log runs). Where no comparator is needed, a log is decoded in a tight loop up to the
 * runner-up's key.
 */
#include "row_merge.h"

/* The parts before OPKM_PART_BY_REFERENCE are the runs. */
#define RUNS_PER_SEGMENT OPKM_PART_BY_REFERENCE

struct OpkmSortedRun {
    Datum key; /* with `value`, the run's first row that has not been returned */
    NullableDatum value;
    Datum key_base; /* added to a word, these give its Datum */
    Datum value_base;
    const char *next; /* the bytes after that row */
    const char *end;
    bool is_log;
    OpkmLogState log;
};

/* Loads the run's next row, or returns false if it has none. */
static inline bool advance_run(OpkmSortedRun *run)
{
    OpkmPair row;

    Assert(run->next <= run->end);
    if (run->next == run->end)
        return false;
    if (run->is_log) {
        run->next += opkm_log_read(run->next, &run->log, &run->value.isnull);
        row = (OpkmPair){(int64)run->log.key, (int64)run->log.value};
    } else {
        row = *(const OpkmPair *)run->next;
        run->next += sizeof row;
    }
    run->key = run->key_base + row.key;
    run->value.value = run->value_base + row.payload;
    return true;
}

/* The order is reversed, because a binaryheap has its greatest element on top. */
static int compare_runs(Datum a, Datum b, void *key_type)
{
    return opkm_compare_row_keys(key_type, ((const OpkmSortedRun *)DatumGetPointer(b))->key,
                                 ((const OpkmSortedRun *)DatumGetPointer(a))->key);
}

static OpkmSortedRun *top_run(binaryheap *runs)
{
    return binaryheap_empty(runs) ? NULL : (OpkmSortedRun *)DatumGetPointer(binaryheap_first(runs));
}

/* Makes the runner-up current. The run that was current goes on the heap, unless it is finished. */
static void switch_run(OpkmRowMerge *merge, bool is_finished)
{
    Assert(is_finished || merge->runner_up);
    if (!is_finished)
        binaryheap_replace_first(merge->waiting, PointerGetDatum(merge->current));
    else if (merge->runner_up)
        binaryheap_remove_first(merge->waiting);
    merge->current = merge->runner_up;
    merge->runner_up = top_run(merge->waiting);
}

void opkm_merge_start(OpkmRowMerge *merge, OpkmRowStore *store)
{
    const List *const segments = opkm_store_sorted_segments(store);
    const int max_runs = RUNS_PER_SEGMENT * list_length(segments);
    OpkmSortedRun *const runs = palloc(sizeof *runs * (size_t)max_runs);

    merge->store = store;
    merge->waiting = binaryheap_allocate(max_runs, compare_runs, store->key_type);
    for (int i = 0; i < max_runs; i++) {
        const OpkmSegment *const segment = list_nth(segments, i / RUNS_PER_SEGMENT);
        const int part = i % RUNS_PER_SEGMENT;
        const OpkmBuffer *const rows = &segment->parts[part];

        Assert(!segment->needs_sorting);
        if (rows->size == 0)
            continue;
        runs[i] = (OpkmSortedRun){.value.isnull = part == OPKM_PART_OUT_OF_ORDER_NULLS,
                                  .key_base = opkm_segment_base(segment, store->key_type),
                                  .value_base = opkm_segment_base(segment, store->value_type),
                                  .next = rows->bytes,
                                  .end = rows->bytes + rows->size,
                                  .is_log = part == OPKM_PART_LOG};
        advance_run(&runs[i]);
        binaryheap_add(merge->waiting, PointerGetDatum(&runs[i]));
    }
    merge->runner_up = top_run(merge->waiting);
    switch_run(merge, true);
}

static inline void put_row(OpkmRowMerge *merge, int32 index, Datum key, NullableDatum value)
{
    merge->keys[index] = key;
    merge->values[index] = value.value;
    merge->nulls[index] = value.isnull;
}

/*
 * Appends rows of the current run, a log, to the `count` rows of this read, while their keys' words
 * are at most `max_key`. Returns the new count. The loop works on copies, to keep them in
 * registers.
 */
static int32 read_log(OpkmRowMerge *merge, int32 count, int64 max_key)
{
    OpkmSortedRun *const run = merge->current;
    const Datum key_base = run->key_base;
    const Datum value_base = run->value_base;
    const char *const end = run->end;
    const char *next = run->next;
    OpkmLogState log = run->log;

    for (; count < OPKM_MERGE_ROWS && next < end; count++) {
        OpkmLogState ahead = log;
        bool is_null;
        const size_t size = opkm_log_read(next, &ahead, &is_null);

        if ((int64)ahead.key > max_key)
            break;
        log = ahead;
        next += size;
        put_row(merge, count, key_base + log.key, (NullableDatum){value_base + log.value, is_null});
    }
    run->next = next;
    run->log = log;
    return count;
}

bool opkm_merge_read(OpkmRowMerge *merge)
{
    OpkmValueType *const key_type = merge->store->key_type;
    int32 count = 0;

    CHECK_FOR_INTERRUPTS();
    while (count < OPKM_MERGE_ROWS && merge->current) {
        OpkmSortedRun *const run = merge->current;
        const OpkmSortedRun *const runner_up = merge->runner_up;

        put_row(merge, count++, run->key, run->value);
        if (run->is_log && !runner_up)
            count = read_log(merge, count, PG_INT64_MAX);
        else if (run->is_log && key_type->kind == OPKM_TYPE_INTEGER && run->key != runner_up->key)
            count = read_log(merge, count, (int64)runner_up->key - 1);

        const bool is_finished = !advance_run(run);
        if (is_finished ||
            (runner_up && opkm_compare_row_keys(key_type, run->key, runner_up->key) > 0))
            switch_run(merge, is_finished);

        /* Equal keys come out together. Within one log there are none, since its keys rise. */
        const OpkmSortedRun *const next = merge->current;
        if (next && !(next == run && run->is_log) &&
            opkm_compare_row_keys(key_type, merge->keys[count - 1], next->key) == 0)
            ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                    errmsg("key %s occurs more than once in a group",
                           opkm_value_text(key_type, next->key)),
                    errhint("%s", merge->store->aggregate->hint_if_key_repeats));
    }
    merge->count = count;
    return count > 0;
}
