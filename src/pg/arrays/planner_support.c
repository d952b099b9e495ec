/* Tells the planner what the array functions cost, and how many rows they return or keep. */
#include "pg/base/server.h"

#include <math.h>

#include "access/htup_details.h"
#include "catalog/pg_statistic.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/supportnodes.h"
#include "optimizer/optimizer.h"
#include "pg/base/arguments.h"
#include "pg/base/callers.h"
#include "pg/index/planner.h"
#include "pg/patterns/stored_rule.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

PG_FUNCTION_INFO_V1(opkm_array_support);
PG_FUNCTION_INFO_V1(opkm_best_support);

#define GUESSED_TEXT_LENGTH 1000
#define GUESSED_PATTERN_LENGTH 6
#define GUESSED_K 1
#define GUESSED_N 10

/* In units of cpu_operator_cost. An element's share covers fetching it, which is most of it. */
#define COST_PER_CALL 10
#define COST_PER_PACKED_ELEMENT 0.2
#define COST_PER_OTHER_ELEMENT 2

typedef struct Call {
    PlannerInfo *root;
    List *arguments;
} Call;

/* InvalidOid if there is no array there: SQL can attach a support function to any function. */
static Oid element_type_of(Call call, int index)
{
    const Node *const argument = opkm_nth_argument(call.arguments, index);

    return argument ? get_base_element_type(exprType(argument)) : InvalidOid;
}

/* The planner also asks before it has set up its relations, and about Vars that belong to none. */
static bool is_planned_column(const PlannerInfo *root, const Node *argument)
{
    if (!root || !root->simple_rel_array || !IsA(argument, Var))
        return false;

    const Var *const column = (const Var *)argument;
    const int relation = (int)column->varno;
    return column->varlevelsup == 0 && relation > 0 && relation < root->simple_rel_array_size &&
           root->simple_rel_array[relation] != NULL;
}

/* The stored width says too little of arrays that are compressed or out of line. */
static double length_by_width(HeapTuple statistics, Oid element)
{
    const double width = ((Form_pg_statistic)GETSTRUCT(statistics))->stawidth;

    return floor((width - (double)ARR_OVERHEAD_NONULLS(1)) / get_typavgwidth(element, -1));
}

/* ANALYZE records no length. The count of distinct elements says too little where values repeat. */
static double column_array_length(PlannerInfo *root, Node *column, Oid element)
{
    VariableStatData statistics;
    AttStatsSlot slot;
    double length = 0;

    examine_variable(root, column, 0, &statistics);
    if (HeapTupleIsValid(statistics.statsTuple) &&
        get_attstatsslot(&slot, statistics.statsTuple, STATISTIC_KIND_DECHIST, InvalidOid,
                         ATTSTATSSLOT_NUMBERS)) {
        length = slot.nnumbers > 0 ? (double)slot.numbers[slot.nnumbers - 1] : 0;
        free_attstatsslot(&slot);
    }
    if (length > 0)
        length = fmax(length, length_by_width(statistics.statsTuple, element));
    ReleaseVariableStats(statistics);
    return length;
}

static double array_length_of(Call call, int index, double guess)
{
    Node *const argument = opkm_nth_argument(call.arguments, index);
    const Const *const constant = opkm_non_null_const(argument);
    const Oid element = element_type_of(call, index);

    if (!OidIsValid(element))
        return guess;
    if (constant) {
        const ArrayType *const header = (const ArrayType *)PG_DETOAST_DATUM_SLICE(
            constant->constvalue, 0, ARR_OVERHEAD_NONULLS(MAXDIM));
        return ArrayGetNItems(ARR_NDIM(header), ARR_DIMS(header));
    }
    if (IsA(argument, ArrayExpr))
        return list_length(castNode(ArrayExpr, argument)->elements);

    if (is_planned_column(call.root, argument)) {
        const double length = column_array_length(call.root, argument, element);
        return length > 0 ? length : guess;
    }
    return guess;
}

static double integer_of(Call call, int index, double guess)
{
    const Const *const constant = opkm_non_null_const(opkm_nth_argument(call.arguments, index));

    return constant && constant->consttype == INT4OID ? Max(DatumGetInt32(constant->constvalue), 0)
                                                      : guess;
}

/* For a column of a partition or of a branch of UNION ALL, that of the whole. Otherwise NULL. */
static Node *in_parent(const PlannerInfo *root, const Node *argument)
{
    if (!argument || !is_planned_column(root, argument) || !root->append_rel_array)
        return NULL;

    const Var *const column = (const Var *)argument;
    const AppendRelInfo *const link = root->append_rel_array[column->varno];

    for (int i = 0; link && i < list_length(link->translated_vars); i++) {
        const Var *const own = list_nth(link->translated_vars, i);
        if (own && IsA(own, Var) && own->varno == column->varno &&
            own->varattno == column->varattno)
            return (Node *)makeVar((int)link->parent_relid, (AttrNumber)(i + 1), column->vartype,
                                   column->vartypmod, column->varcollid, 0);
    }
    return NULL;
}

/*
 * Conditions are tested in order of cost. An index takes a join's down to the partitions, where
 * they must keep the order that they have at the join: so there the call costs as on the whole.
 */
static Call as_at_join(Call call)
{
    List *const others = list_copy_tail(call.arguments, 1);
    Node *parent;

    if (!contain_var_clause((Node *)others))
        return call;
    while ((parent = in_parent(call.root, opkm_nth_argument(call.arguments, 0))))
        call.arguments = lcons(parent, list_copy(others));
    return call;
}

static double cost_of(Call call)
{
    const Oid element = element_type_of(call, 0);
    const bool packed = OidIsValid(element) && get_typbyval(element);
    const double per_element = packed ? COST_PER_PACKED_ELEMENT : COST_PER_OTHER_ELEMENT;

    return cpu_operator_cost *
           (COST_PER_CALL + per_element * array_length_of(call, 0, GUESSED_TEXT_LENGTH));
}

/* In noise, each of the C(m, k) ways to ignore k positions fits with probability 1 / (m - k)!. */
static double match_probability(double m, double k)
{
    if (k >= m)
        return 1;
    return exp(fmin(lgamma(m + 1) - lgamma(k + 1) - 2 * lgamma(m - k + 1), 0));
}

/* A rule is taken to fix the direction of each step, and a mismatch to halve the odds against. */
static double rule_probability(double m, double k)
{
    if (2 * k >= m - 1)
        return 1;
    return exp(fmin(lgamma(m + 1) - lgamma(k + 1) - lgamma(m - k + 1) - (m - 1 - k) * M_LN2, 0));
}

static double rows_of(Call call, bool third_is_n)
{
    const double m = fmax(array_length_of(call, 1, GUESSED_PATTERN_LENGTH), 1);
    const double windows = fmax(array_length_of(call, 0, GUESSED_TEXT_LENGTH) - m + 1, 0);
    const double third = integer_of(call, 2, third_is_n ? GUESSED_N : GUESSED_K);

    if (third_is_n)
        return fmin(third, ceil(windows / m));
    if (element_type_of(call, 1) == OPKM_RULE_ELEMENT_TYPE)
        return windows * rule_probability(m, third);
    return windows * match_probability(m, third);
}

/* Without an index this goes by noise, in which a long pattern is far rarer than in real series. */
static double share_containing(const SupportRequestSelectivity *request)
{
    const double indexed = opkm_indexed_selectivity(request);

    if (indexed >= 0)
        return indexed;
    if (!opkm_non_null_const(lsecond(request->args)) && !IsA(lsecond(request->args), ArrayExpr))
        return DEFAULT_MATCHING_SEL;
    return fmax(-expm1(-rows_of((Call){request->root, request->args}, false)),
                DEFAULT_MATCHING_SEL);
}

static Node *without_widening(Node *argument)
{
    if (!IsA(argument, ArrayCoerceExpr) || exprType(argument) != INT4ARRAYOID)
        return argument;

    Node *const narrow = (Node *)castNode(ArrayCoerceExpr, argument)->arg;
    const Oid element = get_base_element_type(exprType(narrow));
    return OidIsValid(element) && getBaseType(element) == INT2OID ? narrow : argument;
}

/*
 * smallint[] beside int[] resolves to the int[] form of opkm_matches, with a cast that takes longer
 * than the search. It changes no order, and every form reads the type from the array itself.
 */
static Node *simplified(const FuncExpr *call)
{
    List *arguments = NIL;
    bool has_changed = false;

    for (int i = 0; i < list_length(call->args); i++) {
        arguments = lappend(arguments, without_widening(list_nth(call->args, i)));
        has_changed |= llast(arguments) != list_nth(call->args, i);
    }
    if (!has_changed || !opkm_function_is(call->funcid, "opkm_matches"))
        return NULL;

    FuncExpr *const simpler = makeNode(FuncExpr);
    *simpler = *call;
    simpler->args = arguments;
    return (Node *)simpler;
}

static Node *answer(FunctionCallInfo fcinfo, bool third_is_n)
{
    opkm_require_call_by_server(fcinfo, 1);

    Node *const request = (Node *)PG_GETARG_POINTER(0);

    if (IsA(request, SupportRequestSimplify))
        return simplified(((SupportRequestSimplify *)request)->fcall);
    if (IsA(request, SupportRequestCost)) {
        SupportRequestCost *const cost = (SupportRequestCost *)request;
        if (!cost->node || !is_funcclause(cost->node))
            return NULL;
        cost->startup = 0;
        cost->per_tuple =
            cost_of(as_at_join((Call){cost->root, castNode(FuncExpr, cost->node)->args}));
        return request;
    }
    if (IsA(request, SupportRequestRows)) {
        SupportRequestRows *const rows = (SupportRequestRows *)request;
        if (!is_funcclause(rows->node))
            return NULL;
        rows->rows = clamp_row_est(
            rows_of((Call){rows->root, castNode(FuncExpr, rows->node)->args}, third_is_n));
        return request;
    }
    if (IsA(request, SupportRequestSelectivity)) {
        SupportRequestSelectivity *const share = (SupportRequestSelectivity *)request;
        if (!opkm_is_contains(share->funcid, share->args))
            return NULL;
        share->selectivity = share_containing(share);
        return request;
    }
    if (IsA(request, SupportRequestIndexCondition))
        return (Node *)opkm_index_conditions((SupportRequestIndexCondition *)request);
    return NULL;
}

Datum opkm_array_support(PG_FUNCTION_ARGS)
{
    PG_RETURN_POINTER(answer(fcinfo, false));
}

Datum opkm_best_support(PG_FUNCTION_ARGS)
{
    PG_RETURN_POINTER(answer(fcinfo, true));
}
