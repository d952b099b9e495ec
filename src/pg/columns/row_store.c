/* The row store's work on whole segments: sorting, closing, and sending them between processes. */
#include "row_store.h"

#include "libpq/pqformat.h"

/*
 * Each new segment reserves twice the bytes of the last, up to these. They are estimates that bound
 * a group's unused room, and still keep the largest group to a few hundred segments.
 */
#define MAX_SEGMENT_LOG_BYTES ((size_t)4 * 1024 * 1024)
#define MAX_RESERVED_COPY_BYTES (4 * MAX_SEGMENT_LOG_BYTES)

typedef struct KeyOrder {
    OpkmValueType *type;
    Datum base;
} KeyOrder;

void opkm_report_store_too_large(const OpkmRowStore *store)
{
    const char *const name = store->aggregate->name;

    ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
            errmsg("a group is too large for %s", name),
            errdetail("%s holds a group in memory, up to %d bytes: %d rows of fixed-width keys and "
                      "values.",
                      name, OPKM_MAX_STORE_BYTES, OPKM_MAX_STORE_BYTES / OPKM_ROW_BYTES),
            errhint("%s", store->aggregate->hint_if_too_large));
}

static int compare_pairs(const void *a, const void *b, void *argument)
{
    const KeyOrder *const order = argument;

    return opkm_compare_values(order->type, order->base + ((const OpkmPair *)a)->key,
                               order->base + ((const OpkmPair *)b)->key);
}

/*
 * Sorts pairs by their row keys, in the type's own order. A pair's key is a word: opkm_integer_of
 * the Datum for a type that is passed by value, or else the Datum less `base`, which may be 0.
 * The sort is not stable.
 */
static void sort_by_row_key(OpkmPair *pairs, int32 count, OpkmValueType *key_type, Datum base)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);

    if (key_type->kind == OPKM_TYPE_INTEGER)
        opkm_sort_pairs(&host, pairs, count);
    else if (count > 0)
        qsort_arg(pairs, (size_t)count, sizeof *pairs, compare_pairs, &(KeyOrder){key_type, base});
}

static void sort_open_segment(OpkmRowStore *store)
{
    OpkmSegment *const open = &store->open;

    if (!open->needs_sorting)
        return;
    for (int part = OPKM_PART_OUT_OF_ORDER; part <= OPKM_PART_OUT_OF_ORDER_NULLS; part++)
        sort_by_row_key((OpkmPair *)open->parts[part].bytes,
                        (int32)(open->parts[part].size / sizeof(OpkmPair)), store->key_type,
                        opkm_segment_base(open, store->key_type));
    open->needs_sorting = false;
}

List *opkm_store_sorted_segments(OpkmRowStore *store)
{
    sort_open_segment(store);
    return lcons(&store->open, list_copy(store->closed));
}

/* Appends an empty segment to the closed ones, and returns it for the caller to fill. */
static OpkmSegment *add_closed_segment(OpkmRowStore *store)
{
    const MemoryContext caller = MemoryContextSwitchTo(store->context);
    OpkmSegment *const segment = palloc0(sizeof *segment);

    store->closed = lappend(store->closed, segment);
    MemoryContextSwitchTo(caller);
    return segment;
}

void opkm_store_close_segment(OpkmRowStore *store)
{
    OpkmSegment *const open = &store->open;
    OpkmSegment *const closed = add_closed_segment(store);
    const size_t log_bytes = Min(2 * open->parts[OPKM_PART_LOG].capacity, MAX_SEGMENT_LOG_BYTES);
    const size_t copied = open->parts[OPKM_PART_BY_REFERENCE].size;

    if (copied == 0) {
        /* Only the log need go. The out-of-order rows stay, to be sorted as one run. */
        closed->parts[OPKM_PART_LOG] = open->parts[OPKM_PART_LOG];
        open->parts[OPKM_PART_LOG] = (OpkmBuffer){0};
        open->log = (OpkmLogState){0};
    } else {
        /* The log refers to the copies, and so do the out-of-order rows: all go together. */
        sort_open_segment(store);
        *closed = *open;
        *open = (OpkmSegment){0};

        /* The extra eighth lets values be a little longer than before without a reallocation. */
        opkm_store_room(store, OPKM_PART_BY_REFERENCE,
                        Min(2 * copied + copied / 8, MAX_RESERVED_COPY_BYTES));
    }
    opkm_store_room(store, OPKM_PART_LOG, log_bytes);
}

/*
 * Writes the totals, the number of segments, and the size and bytes of each part of each segment.
 * The segments are sorted first, so that workers share the sorting and the leader only merges.
 */
void opkm_store_send(OpkmRowStore *store, StringInfo out)
{
    const List *const segments = opkm_store_sorted_segments(store);
    ListCell *cell;

    pq_sendbytes(out, (const char *)&store->totals, sizeof store->totals);
    pq_sendint32(out, (uint32)list_length(segments));
    foreach (cell, segments) {
        const OpkmBuffer *const parts = ((const OpkmSegment *)lfirst(cell))->parts;

        for (int part = 0; part < OPKM_SEGMENT_PARTS; part++) {
            pq_sendint32(out, (uint32)parts[part].size);
            if (parts[part].size > 0)
                pq_sendbytes(out, parts[part].bytes, (int)parts[part].size);
        }
    }
}

void opkm_store_receive(OpkmRowStore *store, StringInfo in)
{
    OpkmRowTotals totals;

    pq_copymsgbytes(in, (char *)&totals, sizeof totals);
    opkm_store_count(store, totals);
    for (uint32 left = pq_getmsgint(in, sizeof left); left > 0; left--) {
        OpkmBuffer *const parts = add_closed_segment(store)->parts;

        for (int part = 0; part < OPKM_SEGMENT_PARTS; part++) {
            parts[part].size = pq_getmsgint(in, sizeof(uint32));
            if (parts[part].size == 0)
                continue;
            parts[part].bytes =
                MemoryContextAlloc(store->context, parts[part].size + OPKM_MAX_LOG_ROW_BYTES);
            pq_copymsgbytes(in, parts[part].bytes, (int)parts[part].size);
        }
    }
}
