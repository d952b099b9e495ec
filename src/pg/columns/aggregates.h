/* The state of opkm_locate, which its serial and parallel functions share. */
#ifndef OPKM_LOCATE_H
#define OPKM_LOCATE_H

#include "column_search.h"
#include "row_group.h"

typedef struct OpkmLocateCall {
    OpkmColumnCall column;
    OpkmValueType key_type;
} OpkmLocateCall;

typedef struct OpkmLocateGroup {
    OpkmRowGroup rows;
    OpkmGroupSearch search;
} OpkmLocateGroup;

extern const OpkmGroupKind opkm_locate_kind;

OpkmLocateGroup *opkm_locate_start(OpkmLocateCall *call, MemoryContext context,
                                   NullableDatum pattern, NullableDatum k);

#endif
