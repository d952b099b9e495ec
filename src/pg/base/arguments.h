/* What a function can learn of its arguments from their expressions, and the usual refusals. */
#ifndef OPKM_ARGUMENTS_H
#define OPKM_ARGUMENTS_H

#include "server.h"

#include "nodes/primnodes.h"

/* NULL if there are not that many. */
static inline Node *opkm_nth_argument(const List *arguments, int index)
{
    return index >= 0 && index < list_length(arguments) ? list_nth(arguments, index) : NULL;
}

/*
 * The collation that orders an argument. The planner preserves only the call's: an argument can
 * lose its own in a branch of UNION ALL, or by being folded. So it is the call's wherever that came
 * from this argument, and its own where another gave it. InvalidOid if it is undecided, which a
 * comparison that needs one reports.
 */
Oid opkm_collation_among(const List *arguments, int index, Oid call_collation);
Oid opkm_argument_collation(FunctionCallInfo fcinfo, int index);

/* Whether an argument from `first` on may differ between the rows of a group or partition. */
bool opkm_arguments_can_change(FunctionCallInfo fcinfo, int first);

/* Nothing is evaluated for an estimate: a STABLE argument may be slow, or fail outside its CASE. */
static inline const Const *opkm_non_null_const(const Node *argument)
{
    return argument && IsA(argument, Const) && !((const Const *)argument)->constisnull
               ? (const Const *)argument
               : NULL;
}

void opkm_require_not_negative(const char *name, int32 value);
void opkm_require_not_null(const char *name, NullableDatum argument);

/* For an argument that must be the same in all rows of a partition. */
_Noreturn void opkm_report_changed_argument(const char *name);

#endif
