/*
 * Most of this file finds the collation of a single argument.
 *
 * PostgreSQL gives a call one collation, which the parser derives from all of its arguments. That
 * suits a function that compares its arguments with each other. opkm never does: the series, the
 * pattern and the row key are each ordered on their own, so each needs its own collation.
 *
 * exprCollation of the argument would be the answer, but the planner preserves only the call's
 * collation. It can replace an argument by an expression that has another: a column of a UNION ALL
 * by the column of one branch, or coalesce($1, column) by a constant. The call's collation is then
 * the only record of what the query said. So the task is to find the argument that it came from:
 *
 * 1. If this argument is the only collatable one, or has the call's collation, that is the answer.
 * 2. If another argument has the call's collation, it came from there. If the call has none, the
 *    arguments' collations conflicted. Either way, this argument keeps its own.
 * 3. Otherwise some argument has lost the call's collation. An argument that refers to a column is
 *    taken to be the one, in preference to a constant or a parameter:
 *    a. If no other collatable argument refers to a column, this one gets the call's collation.
 *    b. If another does and this one does not, this one keeps its own.
 *    c. If both do, either could have lost it, and the collation is undecided.
 *
 * For example, take opkm_contains(t, ARRAY[1,2]) on a UNION ALL whose column t is "en-x-icu". In a
 * branch whose own column has the default collation, exprCollation gives the default. Case 1 gives
 * "en-x-icu", so all branches agree.
 *
 * Case 2 cannot tell whether the planner has changed this argument's own collation.
 * docs/reference.md states that limit, under "Types".
 */
#include "arguments.h"

#include "access/htup_details.h"
#include "catalog/pg_aggregate.h"
#include "nodes/execnodes.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/tlist.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

/*
 * Returns whether the running function is a part of one of opkm's aggregates. An aggregate's call
 * context does not prove that: a user's aggregate can have an array function as its final function.
 */
static bool takes_state(FunctionCallInfo fcinfo)
{
    return get_fn_expr_argtype(fcinfo->flinfo, 0) == INTERNALOID;
}

static bool is_aggregate_under_over(FunctionCallInfo fcinfo)
{
    return AggCheckCallContext(fcinfo, NULL) == AGG_CONTEXT_WINDOW && takes_state(fcinfo);
}

/* Numbers an aggregate's arguments as its transition function does, with NULL for the state. */
static List *prepend_state(const List *arguments)
{
    return lcons(NULL, list_copy(arguments));
}

/* Returns the running function's argument expressions, or NIL if the executor hides them. */
static const List *argument_expressions(FunctionCallInfo fcinfo)
{
    const Aggref *const aggregate = AggGetAggref(fcinfo);
    const Node *const call = fcinfo->flinfo->fn_expr;

    /* A transition function's fn_expr has only dummy arguments, with the right types. */
    if (aggregate && takes_state(fcinfo))
        return prepend_state(get_tlist_exprs(aggregate->args, false));
    if (!call || is_aggregate_under_over(fcinfo))
        return NIL;
    switch (nodeTag(call)) {
    case T_FuncExpr:
        return ((const FuncExpr *)call)->args;
    case T_OpExpr:
        return ((const OpExpr *)call)->args;
    case T_WindowFunc:
        return ((const WindowFunc *)call)->args;
    default:
        return NIL;
    }
}

static bool is_collatable(const Node *expression)
{
    return expression && type_is_collatable(exprType(expression));
}

/* The numbers in this function's comments are the cases at the top of the file. */
Oid opkm_collation_among(const List *arguments, int index, Oid call_collation)
{
    Node *const argument = opkm_nth_argument(arguments, index);
    bool is_only_collatable = true;
    bool other_has_call_collation = false;
    bool other_has_column = false;
    ListCell *cell;

    if (!is_collatable(argument))
        return InvalidOid;
    foreach (cell, arguments) {
        Node *const other = lfirst(cell);
        if (foreach_current_index(cell) != index && is_collatable(other)) {
            is_only_collatable = false;
            other_has_call_collation |= exprCollation(other) == call_collation;
            other_has_column |= contain_var_clause(other);
        }
    }
    if (is_only_collatable || exprCollation(argument) == call_collation)
        return call_collation; /* 1 */
    if (other_has_call_collation || !OidIsValid(call_collation))
        return exprCollation(argument); /* 2 */
    if (!other_has_column)
        return call_collation; /* 3a */
    if (!contain_var_clause(argument))
        return exprCollation(argument); /* 3b */
    return InvalidOid;                  /* 3c */
}

static Oid transition_function_of(Oid aggregate)
{
    const HeapTuple row = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));

    if (!HeapTupleIsValid(row))
        elog(ERROR, "cache lookup failed for aggregate %u", aggregate);

    const Oid function = ((Form_pg_aggregate)GETSTRUCT(row))->aggtransfn;
    ReleaseSysCache(row);
    return function;
}

/* Returns whether `call` has the running transition function, collation and argument types. */
static bool may_be_caller(const WindowFunc *call, FunctionCallInfo fcinfo)
{
    if (!call->winagg || call->inputcollid != PG_GET_COLLATION() ||
        list_length(call->args) != PG_NARGS() - 1 ||
        transition_function_of(call->winfnoid) != fcinfo->flinfo->fn_oid)
        return false;
    for (int index = 1; index < PG_NARGS(); index++) {
        if (exprType(list_nth(call->args, index - 1)) != get_fn_expr_argtype(fcinfo->flinfo, index))
            return false;
    }
    return true;
}

/*
 * For an aggregate under OVER, there is no Aggref. The WindowAgg node lists all of its calls, but
 * does not say which one is running. So every call that could be the running one must give the
 * same collation, or the collation is undecided.
 */
static Oid collation_under_over(FunctionCallInfo fcinfo, int index)
{
    List *collations = NIL;
    ListCell *cell;

    foreach (cell, castNode(WindowAggState, fcinfo->context)->funcs) {
        const WindowFunc *const call = lfirst_node(WindowFuncExprState, cell)->wfunc;
        if (may_be_caller(call, fcinfo))
            collations =
                list_append_unique_oid(collations, opkm_collation_among(prepend_state(call->args),
                                                                        index, call->inputcollid));
    }
    return list_length(collations) == 1 ? linitial_oid(collations) : InvalidOid;
}

Oid opkm_argument_collation(FunctionCallInfo fcinfo, int index)
{
    if (is_aggregate_under_over(fcinfo))
        return collation_under_over(fcinfo, index);

    const List *const arguments = argument_expressions(fcinfo);
    return arguments ? opkm_collation_among(arguments, index, PG_GET_COLLATION())
                     : PG_GET_COLLATION();
}

const Node *opkm_argument_expression(FunctionCallInfo fcinfo, int index)
{
    return opkm_nth_argument(argument_expressions(fcinfo), index);
}

bool opkm_arguments_can_change(FunctionCallInfo fcinfo, int first)
{
    for (int index = first; index < PG_NARGS(); index++) {
        const Node *const expression = opkm_argument_expression(fcinfo, index);
        if (!expression || !(IsA(expression, Const) || IsA(expression, Param)))
            return true;
    }
    return false;
}

void opkm_require_not_negative(const char *name, int32 value)
{
    if (value < 0)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("%s must not be negative, but is %d", name, value));
}

void opkm_require_not_null(const char *name, NullableDatum argument)
{
    if (argument.isnull)
        ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
                errmsg("%s must not be null", name));
}

void opkm_report_changed_argument(const char *name)
{
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("%s must not change within a partition", name),
            errhint("Add it to PARTITION BY."));
}
