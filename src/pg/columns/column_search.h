/*
 * The column functions are the aggregates and window functions that search a series of rows. This
 * is what they all need: a state for each call site, and one for each group or window partition.
 * The pattern and k are arguments of every row, so this also checks that they stay the same within
 * a group.
 */
#ifndef OPKM_COLUMN_SEARCH_H
#define OPKM_COLUMN_SEARCH_H

#include "pg/base/arguments.h"
#include "pg/patterns/pattern.h"

/* A call site's state. Whatever groups can share is here, so that each group stays small. */
typedef struct OpkmColumnCall {
    MemoryContext context; /* the query's */
    Oid value_oid;
    Oid value_collation;
    Oid pattern_collation;
    OpkmValueType plain_type; /* unless values are read as cells; made when first needed */

    /* Nearly always, all groups have the first group's pattern. So they share this description. */
    OpkmCompiledPattern first_pattern;
    OpkmPatternSlot first_slot;
    OpkmPatternSlot other_slot; /* for all other patterns */

    OpkmCacheSlot key_buffer;
    MemoryContext row_context; /* for a window function to read ahead in */
    bool arguments_can_change; /* whether the arguments after the value can differ between rows */
    bool has_whole_rows;       /* whether the value is the whole row of a table or subquery */
    bool is_silent;            /* whether the whole-row warning was given, or is the leader's job */
} OpkmColumnCall;

/* What one group or partition searches for. */
typedef struct OpkmGroupSearch {
    OpkmColumnCall *call;
    MemoryContext context; /* the group's */
    const OpkmCompiledPattern *pattern;
    OpkmValueType *value_type;
    int32 k;
} OpkmGroupSearch;

/* Prepares a call site that does not see the SQL arguments: a parallel plan's deserial function. */
void opkm_column_call_init(OpkmColumnCall *call, Oid value_type, Oid value_collation,
                           Oid pattern_collation, MemoryContext context);

/* Prepares a call site whose arguments from `value_index` on are value, pattern and k. */
void opkm_column_call_init_from(OpkmColumnCall *call, FunctionCallInfo fcinfo, int value_index);

/* Returns such a call site's state, for a function that keeps nothing else in fn_extra. */
OpkmColumnCall *opkm_column_call_of(FunctionCallInfo fcinfo, int value_index);

/* Returns an aggregate's argument k, which is 0 in the form that omits it. */
static inline NullableDatum opkm_aggregate_k(FunctionCallInfo fcinfo, int index)
{
    return index < PG_NARGS() ? fcinfo->args[index] : (NullableDatum){.value = Int32GetDatum(0)};
}

/* Returns the context for an aggregate's state. Raises an error outside an aggregate. */
MemoryContext opkm_aggregate_context(FunctionCallInfo fcinfo);

/* Starts a group's search from the arguments of its first row. Its state goes into `context`. */
OpkmGroupSearch opkm_group_search_start(OpkmColumnCall *call, MemoryContext context,
                                        NullableDatum pattern, NullableDatum k);

/* Raises an error unless a later row has the group's pattern and k. */
void opkm_group_search_confirm(const OpkmGroupSearch *search, NullableDatum pattern,
                               NullableDatum k);

/* Returns the scanner for the group's pattern. It is valid until the next pattern is pinned. */
OpkmScanner *opkm_group_scanner(const OpkmGroupSearch *search);

#endif
