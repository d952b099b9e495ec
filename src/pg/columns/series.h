/* What the parallel functions need of opkm_series, whose state is just an OpkmRowGroup. */
#ifndef OPKM_SERIES_H
#define OPKM_SERIES_H

#include "row_group.h"

typedef struct OpkmSeriesCall {
    OpkmValueType key_type;
    OpkmValueType value_type; /* only how it is stored: it need have no order */
} OpkmSeriesCall;

extern const OpkmGroupKind opkm_series_kind;

OpkmSeriesCall *opkm_series_call(Oid key_type, Oid key_collation, Oid value_type,
                                 MemoryContext context);

OpkmRowGroup *opkm_series_start(OpkmSeriesCall *call, MemoryContext context);

#endif
