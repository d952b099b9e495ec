#include "row_store.h"

#include "access/tupmacs.h"
#include "utils/datum.h"

typedef struct Sorting {
    const OpkmRowStore *store;
    OpkmValueType *key_type;
} Sorting;

static int64 hold_wide(OpkmBuffer *wide, const OpkmValueType *type, MemoryContext context,
                       Datum datum)
{
    const size_t size = datumGetSize(datum, false, type->length);
    const size_t offset = att_align_nominal(wide->size, type->alignment);
    const size_t padding = offset - wide->size;
    char *const room = opkm_buffer_room(wide, context, padding + size);

    memset(room, 0, padding);
    memcpy(room + padding, DatumGetPointer(datum), size);
    wide->size = offset + size;
    return (int64)offset;
}

static inline int64 hold(OpkmBuffer *wide, const OpkmValueType *type, MemoryContext context,
                         Datum datum)
{
    return type->by_value ? opkm_integer_of(type, datum) : hold_wide(wide, type, context, datum);
}

static inline int compare_held(Sorting sorting, int64 a, int64 b)
{
    return opkm_compare_keys(sorting.key_type, opkm_store_datum(sorting.store, sorting.key_type, a),
                             opkm_store_datum(sorting.store, sorting.key_type, b));
}

size_t opkm_store_add(OpkmRowStore *store, const OpkmRowTypes *types, MemoryContext context,
                      Datum key, NullableDatum value)
{
    OpkmBuffer *const wide = &store->parts[OPKM_ROWS_WIDE];
    OpkmBuffer *const log = &store->parts[OPKM_ROWS_IN_ORDER];
    const size_t wide_before = wide->size;
    OpkmPair held = {.key = hold(wide, types->key, context, key)};

    if (!value.isnull)
        held.payload = hold(wide, types->value, context, value.value);
    if (log->size == 0 ||
        compare_held((Sorting){store, types->key}, (int64)store->log.key, held.key) < 0) {
        char *const room = opkm_buffer_room(log, context, OPKM_LOG_REACH);
        log->size += opkm_log_write(room, &store->log, held, value.isnull);
    } else {
        OpkmBuffer *const late =
            &store->parts[value.isnull ? OPKM_ROWS_LATE_NULLS : OPKM_ROWS_LATE];
        opkm_buffer_add(late, context, &held, sizeof held);
        store->needs_sorting = true;
    }
    return wide->size - wide_before;
}

OpkmRowStore *opkm_store_split(OpkmRowStore *store, MemoryContext context)
{
    OpkmRowStore *const full = MemoryContextAllocZero(context, sizeof *full);
    OpkmBuffer empty = {0};

    opkm_buffer_room(&empty, context, OPKM_LOG_BYTES_MOST);
    full->parts[OPKM_ROWS_IN_ORDER] = store->parts[OPKM_ROWS_IN_ORDER];
    store->parts[OPKM_ROWS_IN_ORDER] = empty;
    store->log = (OpkmLogState){0};
    return full;
}

static int compare_rows(const void *a, const void *b, void *sorting)
{
    return compare_held(*(const Sorting *)sorting, ((const OpkmPair *)a)->key,
                        ((const OpkmPair *)b)->key);
}

void opkm_store_sort(OpkmRowStore *store, OpkmRowTypes types)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);
    Sorting sorting = {store, types.key};

    if (!store->needs_sorting)
        return;
    for (OpkmRowPart part = OPKM_ROWS_LATE; part <= OPKM_ROWS_LATE_NULLS; part++) {
        OpkmPair *const rows = (OpkmPair *)store->parts[part].bytes;
        const size_t count = store->parts[part].size / sizeof *rows;
        if (types.key->kind == OPKM_TYPE_INTEGER)
            opkm_sort_pairs(&host, rows, (int32)count);
        else if (count > 0)
            qsort_arg(rows, count, sizeof *rows, compare_rows, &sorting);
    }
    store->needs_sorting = false;
}
