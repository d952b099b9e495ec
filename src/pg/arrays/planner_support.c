/*
 * The planner support functions of the array functions. They say what a call costs, how many rows
 * it returns or keeps, and they remove a needless cast. Requests about the index go on to
 * index/planner.h.
 *
 * Estimates follow the arguments' lengths, and assume that the series is random noise. No argument
 * is evaluated. SQL can attach a support function to any function, so no argument's type is
 * trusted.
 */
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

/* Guesses for arguments of which the planner knows nothing. */
#define DEFAULT_TEXT_LENGTH 1000
#define DEFAULT_PATTERN_LENGTH 6
#define DEFAULT_K 1
#define DEFAULT_N 10

/*
 * Estimates in units of cpu_operator_cost. Most of an element's cost is for fetching it. They
 * decide when a scan goes parallel, which test/pgtap/planner.sql checks, and when the index is
 * preferred.
 */
#define COST_PER_CALL 10
#define COST_PER_BY_VALUE_ELEMENT 0.2
#define COST_PER_BY_REFERENCE_ELEMENT 2

/* The third argument is n in opkm_best, and k in the other functions. */
enum { ARG_TEXT, ARG_PATTERN, ARG_K_OR_N };

typedef struct Call {
    PlannerInfo *root; /* may be NULL */
    List *arguments;
} Call;

/* Returns the call without the row keys that opkm_find and opkm_closest take before the text. */
static Call call_of(PlannerInfo *root, const Node *node)
{
    const FuncExpr *const call = (const FuncExpr *)node;
    const bool has_keys = (opkm_function_is(call->funcid, "opkm_find") ||
                           opkm_function_is(call->funcid, "opkm_closest"));

    return (Call){root, has_keys ? list_copy_tail(call->args, 1) : call->args};
}

/* Returns InvalidOid if the argument is absent, or is not an array. */
static Oid element_type_of(Call call, int index)
{
    const Node *const argument = opkm_nth_argument(call.arguments, index);

    return argument ? get_base_element_type(exprType(argument)) : InvalidOid;
}

/*
 * Returns whether the argument is a column of a relation that the planner has set up. The planner
 * also asks for costs before it has done so, and about Vars that belong to no relation.
 */
static bool is_planned_column(const PlannerInfo *root, const Node *argument)
{
    if (!root || !root->simple_rel_array || !argument || !IsA(argument, Var))
        return false;

    const Var *const column = (const Var *)argument;
    const int relid = (int)column->varno;
    return column->varlevelsup == 0 && relid > 0 && relid < root->simple_rel_array_size &&
           root->simple_rel_array[relid] != NULL;
}

static double length_by_width(HeapTuple statistics, Oid element)
{
    const double width = ((Form_pg_statistic)GETSTRUCT(statistics))->stawidth;

    return floor((width - (double)ARR_OVERHEAD_NONULLS(1)) / get_typavgwidth(element, -1));
}

/*
 * Returns the average length of a column's arrays, or 0 if it is unknown. ANALYZE records no
 * length, so this takes the greater of two lower bounds. The count of distinct elements is too low
 * where values repeat, and the stored width where arrays are compressed or out of line.
 */
static double column_array_length(PlannerInfo *root, Node *column, Oid element)
{
    VariableStatData statistics;
    AttStatsSlot slot;
    double length = 0;

    examine_variable(root, column, 0, &statistics);
    if (HeapTupleIsValid(statistics.statsTuple) &&
        get_attstatsslot(&slot, statistics.statsTuple, STATISTIC_KIND_DECHIST, InvalidOid,
                         ATTSTATSSLOT_NUMBERS)) {
        /* The last number of this histogram is the average. */
        length = slot.nnumbers > 0 ? (double)slot.numbers[slot.nnumbers - 1] : 0;
        free_attstatsslot(&slot);
    }
    if (length > 0)
        length = fmax(length, length_by_width(statistics.statsTuple, element));
    ReleaseVariableStats(statistics);
    return length;
}

/* Returns the length of an array argument, from its value or its statistics, or else `guess`. */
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

/* Returns the value of a constant int argument, but at least 0, or else `guess`. */
static double integer_of(Call call, int index, double guess)
{
    const Const *const constant = opkm_non_null_const(opkm_nth_argument(call.arguments, index));

    return constant && constant->consttype == INT4OID ? Max(DatumGetInt32(constant->constvalue), 0)
                                                      : guess;
}

/* For a column of a partition or of a branch of UNION ALL, returns the parent's. Otherwise NULL. */
static Node *parent_column(const PlannerInfo *root, const Node *argument)
{
    if (!is_planned_column(root, argument) || !root->append_rel_array)
        return NULL;

    const Var *const column = (const Var *)argument;
    const AppendRelInfo *const link = root->append_rel_array[column->varno];

    for (int i = 0; link && i < list_length(link->translated_vars); i++) {
        const Var *const child = list_nth(link->translated_vars, i);
        if (child && IsA(child, Var) && child->varno == column->varno &&
            child->varattno == column->varattno)
            return (Node *)makeVar((int)link->parent_relid, (AttrNumber)(i + 1), column->vartype,
                                   column->vartypmod, column->varcollid, 0);
    }
    return NULL;
}

/*
 * If the pattern or k reads a column, returns the call with the topmost parent's column as its
 * text.
 *
 * Conditions are tested in order of cost, and an index moves a join's conditions down to each
 * partition. If the call cost less on a partition's own statistics than at the join, it could
 * overtake a guard there, such as a function that checks the pattern against the text.
 */
static Call call_on_parent(Call call)
{
    List *const others = list_copy_tail(call.arguments, ARG_PATTERN);
    Node *parent;

    if (!contain_var_clause((Node *)others))
        return call;
    while ((parent = parent_column(call.root, linitial(call.arguments))))
        call.arguments = lcons(parent, list_copy(others));
    return call;
}

static Cost estimate_cost(Call call)
{
    const Oid element = element_type_of(call, ARG_TEXT);
    const double per_element = OidIsValid(element) && get_typbyval(element)
                                   ? COST_PER_BY_VALUE_ELEMENT
                                   : COST_PER_BY_REFERENCE_ELEMENT;

    return cpu_operator_cost *
           (COST_PER_CALL + per_element * array_length_of(call, ARG_TEXT, DEFAULT_TEXT_LENGTH));
}

/*
 * Returns the probability that a window of noise is an occurrence. Each of the C(m, k) ways to
 * ignore k positions fits with probability 1 / (m - k)!.
 */
static double pattern_probability(double m, double k)
{
    if (k >= m)
        return 1;
    return exp(fmin(lgamma(m + 1) - lgamma(k + 1) - 2 * lgamma(m - k + 1), 0));
}

/* The same for a rule, taken to fix only each step's direction: C(m, k) / 2^(m - 1 - k). */
static double rule_probability(double m, double k)
{
    if (2 * k >= m - 1)
        return 1;
    return exp(fmin(lgamma(m + 1) - lgamma(k + 1) - lgamma(m - k + 1) - (m - 1 - k) * M_LN2, 0));
}

/* Returns the expected number of occurrences, or of results if the function is opkm_best. */
static double estimate_rows(Call call, bool is_best)
{
    const double m = fmax(array_length_of(call, ARG_PATTERN, DEFAULT_PATTERN_LENGTH), 1);
    const double windows = fmax(array_length_of(call, ARG_TEXT, DEFAULT_TEXT_LENGTH) - m + 1, 0);

    if (is_best)
        return fmin(integer_of(call, ARG_K_OR_N, DEFAULT_N), ceil(windows / m));

    const double k = integer_of(call, ARG_K_OR_N, DEFAULT_K);
    if (element_type_of(call, ARG_PATTERN) == OPKM_RULE_ELEMENT_TYPE)
        return windows * rule_probability(m, k);
    return windows * pattern_probability(m, k);
}

/*
 * Returns the fraction of rows that opkm_contains keeps. Without an index, that is the Poisson
 * probability of at least one occurrence. It has a minimum, since a long pattern is far more common
 * in real series than in noise.
 */
static Selectivity estimate_selectivity(const SupportRequestSelectivity *request,
                                        const OpkmContainsCall *call)
{
    const double indexed = opkm_indexed_selectivity(request, call);

    if (indexed >= 0)
        return indexed;
    if (!opkm_non_null_const(call->pattern) && !IsA(call->pattern, ArrayExpr))
        return DEFAULT_MATCHING_SEL;
    return fmax(-expm1(-estimate_rows((Call){request->root, request->args}, false)),
                DEFAULT_MATCHING_SEL);
}

/* Returns the argument without any cast from smallint[] to int[]. */
static Node *strip_widening_cast(Node *argument)
{
    if (!IsA(argument, ArrayCoerceExpr) || exprType(argument) != INT4ARRAYOID)
        return argument;

    Node *const narrow = (Node *)castNode(ArrayCoerceExpr, argument)->arg;
    const Oid element = get_base_element_type(exprType(narrow));
    return OidIsValid(element) && getBaseType(element) == INT2OID ? narrow : argument;
}

/*
 * Returns a call of opkm_matches without its widening casts, or NULL if there is nothing to remove.
 * A smallint[] beside an int[] resolves to the function's int[] form, with a cast that takes longer
 * than the search. The cast changes no order, and every form reads the type from the array itself.
 */
static Node *simplify_call(const FuncExpr *call)
{
    List *arguments = NIL;
    bool has_changed = false;
    ListCell *cell;

    foreach (cell, call->args) {
        arguments = lappend(arguments, strip_widening_cast(lfirst(cell)));
        has_changed |= llast(arguments) != lfirst(cell);
    }
    if (!has_changed || !opkm_function_is(call->funcid, "opkm_matches"))
        return NULL;

    FuncExpr *const simpler = makeNode(FuncExpr);
    *simpler = *call;
    simpler->args = arguments;
    return (Node *)simpler;
}

/* Returns the answer that nodes/supportnodes.h specifies, or NULL for the planner's default. */
static Node *answer_request(FunctionCallInfo fcinfo, bool is_best)
{
    opkm_require_call_by_server(fcinfo, 1);

    Node *const request = (Node *)PG_GETARG_POINTER(0);

    if (IsA(request, SupportRequestSimplify))
        return simplify_call(((SupportRequestSimplify *)request)->fcall);
    if (IsA(request, SupportRequestCost)) {
        SupportRequestCost *const cost = (SupportRequestCost *)request;
        if (!is_funcclause(cost->node))
            return NULL;
        cost->startup = 0;
        cost->per_tuple = estimate_cost(call_on_parent(call_of(cost->root, cost->node)));
        return request;
    }
    if (IsA(request, SupportRequestRows)) {
        SupportRequestRows *const rows = (SupportRequestRows *)request;
        if (!is_funcclause(rows->node))
            return NULL;
        rows->rows = clamp_row_est(estimate_rows(call_of(rows->root, rows->node), is_best));
        return request;
    }
    if (IsA(request, SupportRequestSelectivity)) {
        SupportRequestSelectivity *const filter = (SupportRequestSelectivity *)request;
        OpkmContainsCall call;
        if (!opkm_is_contains_call(filter->funcid, filter->args, filter->inputcollid, &call))
            return NULL;
        filter->selectivity = estimate_selectivity(filter, &call);
        return request;
    }
    if (IsA(request, SupportRequestIndexCondition))
        return (Node *)opkm_index_conditions((SupportRequestIndexCondition *)request);
    return NULL;
}

/* The support function of the functions that take (text, pattern, k). */
Datum opkm_array_support(PG_FUNCTION_ARGS)
{
    PG_RETURN_POINTER(answer_request(fcinfo, false));
}

/* The support function of opkm_best and opkm_closest, which take n in place of k. */
Datum opkm_best_support(PG_FUNCTION_ARGS)
{
    PG_RETURN_POINTER(answer_request(fcinfo, true));
}
