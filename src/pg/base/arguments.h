/*
 * What a function can learn about its arguments from their expressions, such as their collations,
 * and the checks of arguments that several functions share.
 */
#ifndef OPKM_ARGUMENTS_H
#define OPKM_ARGUMENTS_H

#include "server.h"

#include "nodes/primnodes.h"

/* Returns the argument at `index`, counted from 0, or NULL if there is none. */
static inline Node *opkm_nth_argument(const List *arguments, int index)
{
    return index >= 0 && index < list_length(arguments) ? list_nth(arguments, index) : NULL;
}

/*
 * Returns the collation that orders one argument of the running function. Use it in place of
 * PG_GET_COLLATION() if several arguments can be collatable. In a transition function, index 0 is
 * the state. InvalidOid means that the argument needs no collation, or that its collation is
 * undecided: a comparison that needs one then raises the usual error.
 */
Oid opkm_argument_collation(FunctionCallInfo fcinfo, int index);

/* Like opkm_argument_collation, from a call's argument expressions and its inputcollid. */
Oid opkm_collation_among(const List *arguments, int index, Oid call_collation);

/* Returns the expression that computes an argument, or NULL if the executor does not show it. */
const Node *opkm_argument_expression(FunctionCallInfo fcinfo, int index);

/*
 * Returns whether any argument from index `first` on may differ between the rows of a group or
 * partition. If not, the caller need read those arguments only in the first row.
 */
bool opkm_arguments_can_change(FunctionCallInfo fcinfo, int first);

/*
 * Returns `argument` if it is a non-null constant, and otherwise NULL. Estimates use this and not
 * estimate_expression_value, because a STABLE expression may be slow, or fail outside its CASE.
 */
static inline const Const *opkm_non_null_const(const Node *argument)
{
    return argument && IsA(argument, Const) && !((const Const *)argument)->constisnull
               ? (const Const *)argument
               : NULL;
}

/* These raise an error for a negative or a null argument. `name` is the argument's name in SQL. */
void opkm_require_not_negative(const char *name, int32 value);
void opkm_require_not_null(const char *name, NullableDatum argument);

/* Raises the error for an argument that must be the same in all rows of a partition, but is not. */
_Noreturn void opkm_report_changed_argument(const char *name);

#endif
