#include "arguments.h"

#include "access/htup_details.h"
#include "catalog/pg_aggregate.h"
#include "nodes/execnodes.h"
#include "nodes/nodeFuncs.h"
#include "utils/syscache.h"

static bool is_under_over(FunctionCallInfo fcinfo)
{
    return AggCheckCallContext(fcinfo, NULL) == AGG_CONTEXT_WINDOW;
}

/* NULL where the executor does not show it, as for an aggregate under OVER. */
static const Node *argument_expression(FunctionCallInfo fcinfo, int index)
{
    const Aggref *const aggregate = AggGetAggref(fcinfo);
    const Node *const call = fcinfo->flinfo->fn_expr;

    /* A transition function has the state as an argument before the aggregate's own. */
    if (aggregate)
        return (const Node *)list_nth_node(TargetEntry, aggregate->args, index - 1)->expr;
    if (!call || is_under_over(fcinfo))
        return NULL;
    switch (nodeTag(call)) {
    case T_FuncExpr:
        return list_nth(((const FuncExpr *)call)->args, index);
    case T_OpExpr:
        return list_nth(((const OpExpr *)call)->args, index);
    case T_WindowFunc:
        return list_nth(((const WindowFunc *)call)->args, index);
    default:
        return NULL;
    }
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
                list_append_unique_oid(collations, exprCollation(list_nth(call->args, index - 1)));
    }
    return list_length(collations) == 1 ? linitial_oid(collations) : InvalidOid;
}

Oid opkm_argument_collation(FunctionCallInfo fcinfo, int index)
{
    if (is_under_over(fcinfo))
        return collation_under_over(fcinfo, index);

    const Node *const expression = argument_expression(fcinfo, index);
    return expression ? exprCollation(expression) : InvalidOid;
}

bool opkm_arguments_can_change(FunctionCallInfo fcinfo, int first)
{
    for (int index = first; index < PG_NARGS(); index++) {
        const Node *const expression = argument_expression(fcinfo, index);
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

void opkm_refuse_change(const char *name)
{
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("%s must not change within a partition", name),
            errhint("Add it to PARTITION BY."));
}
