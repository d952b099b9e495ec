/* What a function can learn of its arguments from their expressions, and the usual refusals. */
#ifndef OPKM_ARGUMENTS_H
#define OPKM_ARGUMENTS_H

#include "server.h"

#include "nodes/primnodes.h"

/*
 * An argument's own collation. The call's is a blend of all arguments', and fits none for certain.
 * InvalidOid if it cannot be known, which a comparison that needs one reports.
 */
Oid opkm_argument_collation(FunctionCallInfo fcinfo, int index);

/* Whether an argument from `first` on may differ between the rows of a group or partition. */
bool opkm_arguments_can_change(FunctionCallInfo fcinfo, int first);

/* Nothing is evaluated for an estimate: a STABLE argument may be slow, or fail outside its CASE. */
static inline const Const *opkm_known_value(const Node *argument)
{
    return IsA(argument, Const) && !((const Const *)argument)->constisnull ? (const Const *)argument
                                                                           : NULL;
}

void opkm_require_not_negative(const char *name, int32 value);
void opkm_require_not_null(const char *name, NullableDatum argument);

/* For an argument that must be the same in all rows of a partition. */
_Noreturn void opkm_refuse_change(const char *name);

#endif
