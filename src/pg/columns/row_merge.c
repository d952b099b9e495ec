#include "row_merge.h"

#define RUNS_PER_STORE OPKM_ROWS_WIDE

/* The heap puts the greatest first. */
static int compare_backwards(Datum a, Datum b, void *key_type)
{
    return opkm_compare_row_keys(key_type, ((const OpkmRowRun *)DatumGetPointer(b))->row.key,
                                 ((const OpkmRowRun *)DatumGetPointer(a))->row.key);
}

static OpkmRowRun *first_waiting(binaryheap *waiting)
{
    return binaryheap_empty(waiting) ? NULL
                                     : (OpkmRowRun *)DatumGetPointer(binaryheap_first(waiting));
}

void opkm_merge_switch(OpkmRowMerge *merge, bool current_is_done)
{
    if (!current_is_done)
        binaryheap_replace_first(merge->waiting, PointerGetDatum(merge->current));
    else if (merge->rival)
        binaryheap_remove_first(merge->waiting);
    merge->current = merge->rival;
    merge->rival = first_waiting(merge->waiting);
}

OpkmRowMerge opkm_merge_start(const List *stores, OpkmRowTypes types)
{
    const int capacity = RUNS_PER_STORE * list_length(stores);
    OpkmRowRun *const runs = palloc(sizeof *runs * (size_t)capacity);
    OpkmRowMerge merge = {.types = types,
                          .waiting = binaryheap_allocate(capacity, compare_backwards, types.key)};

    for (int i = 0; i < capacity; i++) {
        const OpkmRowStore *const store = list_nth(stores, i / RUNS_PER_STORE);
        const OpkmRowPart part = (OpkmRowPart)(i % RUNS_PER_STORE);
        const OpkmBuffer *const rows = &store->parts[part];

        if (rows->size == 0)
            continue;
        runs[i] = (OpkmRowRun){.row.value.isnull = part == OPKM_ROWS_LATE_NULLS,
                               .store = store,
                               .part = part,
                               .next = rows->bytes,
                               .end = rows->bytes + rows->size};
        opkm_run_advance(&runs[i], types);
        binaryheap_add(merge.waiting, PointerGetDatum(&runs[i]));
    }
    merge.rival = first_waiting(merge.waiting);
    opkm_merge_switch(&merge, true);
    return merge;
}
