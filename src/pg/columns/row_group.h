/* The rows of one group, as opkm_locate and opkm_series gather them. Its state starts with this. */
#ifndef OPKM_ROW_GROUP_H
#define OPKM_ROW_GROUP_H

#include "aggregate_state.h"
#include "row_store.h"

#include "nodes/pg_list.h"

/* Just under the 1 GB that a parallel worker can hand over. */
#define OPKM_MAX_GROUP_BYTES 1000000000

/* What a late row takes. All rows count as that, so the limit does not depend on their order. */
#define OPKM_ROW_BYTES ((int)sizeof(OpkmPair))

typedef struct OpkmGroupKind {
    OpkmStateKind state;
    const char *hint_if_too_large;
    const char *hint_if_key_repeats;
} OpkmGroupKind;

typedef struct OpkmRowTally {
    int64 bytes; /* what counts against the limit */
    int32 rows;
    int32 nulls;
} OpkmRowTally;

typedef struct OpkmRowGroup {
    const OpkmGroupKind *kind;
    OpkmRowTypes types;
    MemoryContext context;
    OpkmRowTally tally;
    OpkmRowStore open; /* takes new rows */
    List *sorted;      /* of OpkmRowStore: full logs, and what partial aggregates gathered */
} OpkmRowGroup;

/* For the two functions that follow. */
_Noreturn void opkm_group_refuse_size(const OpkmRowGroup *group);
void opkm_group_split_log(OpkmRowGroup *group);

/* Refuses a group that grows too large. */
static inline void opkm_group_count(OpkmRowGroup *group, OpkmRowTally more)
{
    group->tally.bytes += more.bytes;
    if (unlikely(group->tally.bytes > OPKM_MAX_GROUP_BYTES))
        opkm_group_refuse_size(group);
    group->tally.rows += more.rows;
    group->tally.nulls += more.nulls;
}

/* Takes a row as opkm_store_add does. */
static pg_attribute_always_inline void opkm_group_add(OpkmRowGroup *group, Datum key,
                                                      NullableDatum value)
{
    const size_t wide = opkm_store_add(&group->open, group->types, group->context, key, value);

    opkm_group_count(
        group,
        (OpkmRowTally){.bytes = OPKM_ROW_BYTES + (int64)wide, .rows = 1, .nulls = value.isnull});
    if (unlikely(opkm_store_log_is_full(&group->open)))
        opkm_group_split_log(group);
}

/* All of the group's stores, sorted. More rows may follow. */
List *opkm_group_stores(OpkmRowGroup *group);

#endif
