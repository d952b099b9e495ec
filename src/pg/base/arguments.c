#include "arguments.h"

#include "access/htup_details.h"
#include "catalog/pg_aggregate.h"
#include "nodes/execnodes.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

/* An array function can be a part of a user's aggregate, and then has only its own arguments. */
static bool takes_state(FunctionCallInfo fcinfo)
{
    return get_fn_expr_argtype(fcinfo->flinfo, 0) == INTERNALOID;
}

static bool is_under_over(FunctionCallInfo fcinfo)
{
    return AggCheckCallContext(fcinfo, NULL) == AGG_CONTEXT_WINDOW && takes_state(fcinfo);
}

/* A transition function has the state as an argument before the aggregate's own. */
static List *after_state(const List *arguments)
{
    return lcons(NULL, list_copy(arguments));
}

static List *aggregated_expressions(const Aggref *aggregate)
{
    List *expressions = NIL;

    for (int i = 0; i < list_length(aggregate->args); i++) {
        const TargetEntry *const entry = list_nth_node(TargetEntry, aggregate->args, i);
        if (!entry->resjunk)
            expressions = lappend(expressions, entry->expr);
    }
    return expressions;
}

/* NIL where the executor does not show them, as for an aggregate under OVER. */
static const List *argument_expressions(FunctionCallInfo fcinfo)
{
    const Aggref *const aggregate = AggGetAggref(fcinfo);
    const Node *const call = fcinfo->flinfo->fn_expr;

    if (aggregate && takes_state(fcinfo))
        return after_state(aggregated_expressions(aggregate));
    if (!call || is_under_over(fcinfo))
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

Oid opkm_collation_among(const List *arguments, int index, Oid call_collation)
{
    Node *const argument = opkm_nth_argument(arguments, index);
    bool is_alone = true;
    bool another_has_it = false;
    bool another_varies = false;

    if (!is_collatable(argument))
        return InvalidOid;
    for (int i = 0; i < list_length(arguments); i++) {
        Node *const other = list_nth(arguments, i);
        if (i != index && is_collatable(other)) {
            is_alone = false;
            another_has_it |= exprCollation(other) == call_collation;
            another_varies |= contain_var_clause(other);
        }
    }
    if (is_alone || exprCollation(argument) == call_collation)
        return call_collation;
    if (another_has_it || !OidIsValid(call_collation))
        return exprCollation(argument);

    /* An argument has lost the call's collation: a column sooner than a value. Of two, either. */
    if (!another_varies)
        return call_collation;
    return contain_var_clause(argument) ? InvalidOid : exprCollation(argument);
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

/* The executor shows a window's calls, but not which one is running. So all that fit must agree. */
static Oid collation_under_over(FunctionCallInfo fcinfo, int index)
{
    const List *const calls = castNode(WindowAggState, fcinfo->context)->funcs;
    List *collations = NIL;

    for (int i = 0; i < list_length(calls); i++) {
        const WindowFunc *const call = list_nth_node(WindowFuncExprState, calls, i)->wfunc;
        if (may_be_caller(call, fcinfo))
            collations =
                list_append_unique_oid(collations, opkm_collation_among(after_state(call->args),
                                                                        index, call->inputcollid));
    }
    return list_length(collations) == 1 ? linitial_oid(collations) : InvalidOid;
}

Oid opkm_argument_collation(FunctionCallInfo fcinfo, int index)
{
    if (is_under_over(fcinfo))
        return collation_under_over(fcinfo, index);

    const List *const arguments = argument_expressions(fcinfo);
    return arguments ? opkm_collation_among(arguments, index, PG_GET_COLLATION())
                     : PG_GET_COLLATION();
}

bool opkm_arguments_can_change(FunctionCallInfo fcinfo, int first)
{
    const List *const arguments = argument_expressions(fcinfo);

    for (int index = first; index < PG_NARGS(); index++) {
        const Node *const expression = opkm_nth_argument(arguments, index);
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
