/* Walks the rows of several sorted stores in order of key. */
#ifndef OPKM_ROW_MERGE_H
#define OPKM_ROW_MERGE_H

#include "row_store.h"

#include "lib/binaryheap.h"
#include "nodes/pg_list.h"

typedef struct OpkmRow {
    Datum key;
    NullableDatum value;
} OpkmRow;

/* One part of one store, being read. */
typedef struct OpkmRowRun {
    OpkmRow row;
    const OpkmRowStore *store;
    OpkmRowPart part;
    const char *next;
    const char *end;
    OpkmLogState log;
} OpkmRowRun;

typedef struct OpkmRowMerge {
    OpkmRowTypes types;
    OpkmRowRun *current; /* has the least row, or is NULL at the end */
    OpkmRowRun *rival;   /* the first of the waiting, if any */
    binaryheap *waiting;
} OpkmRowMerge;

/* `stores` lists OpkmRowStore. Allocates in the current context. */
OpkmRowMerge opkm_merge_start(const List *stores, OpkmRowTypes types);

/* For opkm_merge_advance: goes on with the rival. The current run waits, unless it is done. */
void opkm_merge_switch(OpkmRowMerge *merge, bool current_is_done);

static inline bool opkm_run_advance(OpkmRowRun *run, OpkmRowTypes types)
{
    OpkmPair held;

    if (run->next == run->end)
        return false;
    if (run->part == OPKM_ROWS_IN_ORDER) {
        run->next += opkm_log_read(run->next, &run->log, &run->row.value.isnull);
        held = (OpkmPair){(int64)run->log.key, (int64)run->log.value};
    } else {
        held = *(const OpkmPair *)run->next;
        run->next += sizeof held;
    }
    run->row.key = opkm_store_datum(run->store, types.key, held.key);
    if (!run->row.value.isnull)
        run->row.value.value = opkm_store_datum(run->store, types.value, held.payload);
    return true;
}

static inline void opkm_merge_advance(OpkmRowMerge *merge)
{
    const bool is_done = !opkm_run_advance(merge->current, merge->types);

    if (is_done || (merge->rival && opkm_compare_row_keys(merge->types.key, merge->current->row.key,
                                                          merge->rival->row.key) > 0))
        opkm_merge_switch(merge, is_done);
}

#endif
