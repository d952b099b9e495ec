/*
 * To SQL every state is just "internal", so a superuser can join the parts of any two aggregates.
 * Each state of ours therefore starts with a pointer to its kind, and each part looks there first.
 */
#ifndef OPKM_AGGREGATE_STATE_H
#define OPKM_AGGREGATE_STATE_H

#include "pg/base/server.h"

/* Known by its address. */
typedef struct OpkmStateKind {
    const char *aggregate;
} OpkmStateKind;

_Noreturn void opkm_report_foreign_state(const OpkmStateKind *expected);

static inline bool opkm_state_is(const void *state, const OpkmStateKind *kind)
{
    return *(const OpkmStateKind *const *)state == kind;
}

/* The state in an argument, or NULL if there is none yet. */
static inline void *opkm_state_in(NullableDatum argument, const OpkmStateKind *kind)
{
    if (argument.isnull)
        return NULL;
    if (unlikely(!opkm_state_is(DatumGetPointer(argument.value), kind)))
        opkm_report_foreign_state(kind);
    return DatumGetPointer(argument.value);
}

/* For a final function, whose declared result follows its arguments and not its state. */
void opkm_require_result_of(FunctionCallInfo fcinfo, Oid element_type);

#endif
