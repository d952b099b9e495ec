/*
 * The aggregates' states, which aggregates.c builds and parallel_aggregates.c moves and combines.
 *
 * To SQL every state is just "internal", so a superuser can join the support functions of any two
 * aggregates. Each state of ours therefore starts with a pointer to its OpkmAggregate, and each
 * support function checks that pointer before it reads anything else.
 */
#ifndef OPKM_AGGREGATES_H
#define OPKM_AGGREGATES_H

#include "column_search.h"
#include "row_store.h"

/* The keyed aggregates gather (key, value) rows in a row store, and can run in parallel. */
typedef enum OpkmKeyedKind {
    OPKM_LOCATE,
    OPKM_SERIES,
    OPKM_CONCAT,
    OPKM_KEYED_KINDS
} OpkmKeyedKind;

extern const OpkmAggregate opkm_keyed_aggregates[OPKM_KEYED_KINDS];

/* All that a parallel plan's leader must be told of a call, whose arguments it does not see. */
typedef struct OpkmCallDescription {
    OpkmKeyedKind kind;
    Oid key_type;
    Oid key_collation;
    Oid value_type;
    Oid value_collation; /* this and the next are only for opkm_locate */
    Oid pattern_collation;
} OpkmCallDescription;

/* What the groups of one call site share, in fn_extra. */
typedef struct OpkmKeyedCall {
    OpkmCallDescription signature;
    OpkmValueType key_type;
    OpkmValueType stored_value_type; /* opkm_locate uses its search's value type instead */
    OpkmColumnCall column;           /* only for opkm_locate */
} OpkmKeyedCall;

/* The state of one group. */
typedef struct OpkmKeyedGroup {
    OpkmRowStore rows; /* starts with the pointer to the OpkmAggregate */
    const OpkmKeyedCall *call;
    OpkmGroupSearch search; /* zeros, except for opkm_locate */
} OpkmKeyedGroup;

/*
 * Returns a new call in `context`. For opkm_locate, the caller must then initialize its `column`.
 */
OpkmKeyedCall *opkm_keyed_call_create(OpkmCallDescription signature, MemoryContext context);

/* Returns an empty group in `context`. Only opkm_locate reads the pattern and k. */
OpkmKeyedGroup *opkm_keyed_group_create(OpkmKeyedCall *call, MemoryContext context,
                                        NullableDatum pattern, NullableDatum k);

_Noreturn void opkm_report_foreign_state(const OpkmAggregate *expected);

static inline const OpkmAggregate *opkm_aggregate_of(Datum state)
{
    return *(const OpkmAggregate *const *)DatumGetPointer(state);
}

/* Returns the state in an argument, or NULL if there is none yet. Another's state is an error. */
static inline void *opkm_state_in(NullableDatum argument, const OpkmAggregate *expected)
{
    if (argument.isnull)
        return NULL;
    if (unlikely(opkm_aggregate_of(argument.value) != expected))
        opkm_report_foreign_state(expected);
    return DatumGetPointer(argument.value);
}

#endif
