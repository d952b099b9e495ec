/* The state that the column functions share: one for a call in a query, and one for each group. */
#ifndef OPKM_COLUMN_SEARCH_H
#define OPKM_COLUMN_SEARCH_H

#include "pg/base/arguments.h"
#include "pg/types/key_buffer.h"
#include "pg/patterns/pattern.h"

/* All that is large or slow to make lives here, so that groups stay cheap. */
typedef struct OpkmColumnCall {
    Oid value_oid;
    Oid value_collation;
    OpkmValueType own_type; /* made when first needed: rows that are read by cells need no order */
    OpkmKeyBuffer buffer;
    OpkmPatternCache patterns;
    MemoryContext row_context; /* for a window function to read ahead in */
    bool arguments_can_change; /* those after the value, from one row to the next */
} OpkmColumnCall;

/* What one group or partition searches for. */
typedef struct OpkmGroupSearch {
    OpkmColumnCall *call;
    MemoryContext context; /* the group's */
    const OpkmCompiledPattern *pattern;
    OpkmValueType *value_type;
    int32 k;
} OpkmGroupSearch;

void opkm_column_call_init(OpkmColumnCall *call, Oid value_type, Oid value_collation,
                           Oid pattern_collation, MemoryContext context);

/* For a function whose arguments from `value_index` on are value, pattern and k. */
void opkm_column_call_init_from(OpkmColumnCall *call, FunctionCallInfo fcinfo, int value_index);

/* The same, kept in fn_extra, for a function that needs nothing else there. */
OpkmColumnCall *opkm_column_call_of(FunctionCallInfo fcinfo, int value_index);

/* An aggregate's k, which is 0 if omitted. */
static inline NullableDatum opkm_aggregate_k(FunctionCallInfo fcinfo, int index)
{
    return index < PG_NARGS() ? fcinfo->args[index] : (NullableDatum){.value = Int32GetDatum(0)};
}

/* The context for an aggregate's state. */
MemoryContext opkm_aggregate_context(FunctionCallInfo fcinfo);

/* Both refuse a null, and the second refuses a change. */
OpkmGroupSearch opkm_group_search_start(OpkmColumnCall *call, MemoryContext context,
                                        NullableDatum pattern, NullableDatum k);
void opkm_group_search_confirm(const OpkmGroupSearch *search, NullableDatum pattern,
                               NullableDatum k);

#endif
