#include "row_store.h"

#define MAX_LOG_PIECE ((size_t)4 * 1024 * 1024)
#define MAX_WIDE_RESERVE (4 * MAX_LOG_PIECE)

typedef struct Sorting {
    const OpkmRowStore *store;
    OpkmValueType *key_type;
} Sorting;

void opkm_store_add_late(OpkmRowStore *store, MemoryContext context, OpkmPair held, bool is_null)
{
    opkm_buffer_add(&store->parts[is_null ? OPKM_ROWS_LATE_NULLS : OPKM_ROWS_LATE], context, &held,
                    sizeof held);
    store->needs_sorting = true;
}

OpkmRowStore *opkm_store_split(OpkmRowStore *store, OpkmRowTypes types, MemoryContext context)
{
    OpkmRowStore *const full = MemoryContextAllocZero(context, sizeof *full);
    const size_t next_piece = Min(2 * store->parts[OPKM_ROWS_IN_ORDER].capacity, MAX_LOG_PIECE);
    const size_t wide = store->parts[OPKM_ROWS_WIDE].size;

    if (wide == 0) {
        full->parts[OPKM_ROWS_IN_ORDER] = store->parts[OPKM_ROWS_IN_ORDER];
        store->parts[OPKM_ROWS_IN_ORDER] = (OpkmBuffer){0};
        store->log = (OpkmLogState){0};
    } else {
        /* The wide values go with the log, and so do the late rows, which also refer to them. */
        opkm_store_sort(store, types);
        *full = *store;
        *store = (OpkmRowStore){0};
        opkm_buffer_room(&store->parts[OPKM_ROWS_WIDE], context,
                         Min(2 * wide + wide / 8, MAX_WIDE_RESERVE));
    }
    opkm_buffer_room(&store->parts[OPKM_ROWS_IN_ORDER], context, next_piece);
    return full;
}

static int compare_rows(const void *a, const void *b, void *argument)
{
    const Sorting *const sorting = argument;

    return opkm_store_compare(sorting->store, sorting->key_type, ((const OpkmPair *)a)->key,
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
