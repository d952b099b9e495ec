/* The state of opkm_locate, which its serial and parallel functions share. */
#ifndef OPKM_LOCATE_H
#define OPKM_LOCATE_H

#include "column_search.h"
#include "row_store.h"

#include "nodes/pg_list.h"

typedef struct OpkmLocateCall {
    OpkmColumnCall column;
    OpkmValueType key_type;
} OpkmLocateCall;

typedef struct OpkmLocateGroup {
    OpkmGroupSearch search;
    OpkmRowTypes types;
    int64 bytes;       /* what counts against the limit */
    OpkmRowStore rows; /* takes new rows */
    List *sorted;      /* of OpkmRowStore: full logs, and what partial aggregates gathered */
} OpkmLocateGroup;

OpkmLocateGroup *opkm_locate_start(OpkmLocateCall *call, MemoryContext context,
                                   NullableDatum pattern, NullableDatum k);

/* Refuses a group that grows too large. */
void opkm_locate_count_bytes(OpkmLocateGroup *group, int64 bytes);

/* All of the group's stores, sorted. */
List *opkm_locate_stores(OpkmLocateGroup *group);

#endif
