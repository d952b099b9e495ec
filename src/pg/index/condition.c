/*
 * Turns a call of opkm_contains(text, pattern, k) into the index condition `text @~> operand`, and
 * tells the planner what that costs. The condition is lossy: the call stays in the plan as a filter
 * on the candidates.
 *
 * For a constant pattern and k, the operand is the query itself (query.h), pruned by the index's
 * statistics. Otherwise it is a run-time operand (runtime_operand.h), and the index is assumed to
 * help.
 *
 * The index must not make a query fail that works without it. A guard is a condition that keeps a
 * bad pattern from the call, as in
 *
 *     patterns LEFT JOIN series ON cardinality(p) > 0 AND opkm_contains(t, p)
 *
 * Without an index, the join tests both conditions, the cheaper first. An index would move the call
 * down into the scan of `series`, but the guard would stay at the join, and come too late. Which
 * conditions are meant as guards is unknown, so the index is not used if it would bypass any.
 */
#include "planner.h"
#include "runtime_operand.h"

#include "access/amapi.h"
#include "catalog/pg_am.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "pg/base/arguments.h"
#include "utils/index_selfuncs.h"
#include "utils/lsyscache.h"

/* The strategy number of @~> in opkm_ops. */
#define ADMITS_STRATEGY 1

/*
 * The cost of looking up a key whose pages are in memory, in units of cpu_operator_cost. It is an
 * estimate, to which the benchmark's "1,000 tunes" rows are sensitive.
 */
#define COST_PER_CACHED_KEY 100

/* Returns whether an expression is not volatile, and reads no column of the indexed table. */
static bool is_fixed_during_scan(const SupportRequestIndexCondition *request, Node *expression)
{
#if PG_VERSION_NUM >= 140000
    return is_pseudo_constant_for_index(request->root, expression, request->index);
#else
    return is_pseudo_constant_for_index(expression, request->index);
#endif
}

/*
 * An argument in the index condition is evaluated both there and in the filter. A subplan must not
 * be: the two copies share their state, so a hashed subplan can miss a change of its parameters,
 * and a volatile function within it goes unnoticed. An InitPlan is only a Param here, and is safe.
 */
static bool can_go_into_operand(const SupportRequestIndexCondition *request, Node *argument)
{
    return is_fixed_during_scan(request, argument) && !contain_subplans(argument);
}

/* Returns a list of the clause, and of all that it combines by AND and OR at any depth. */
static List *boolean_terms(Expr *clause)
{
    List *terms = list_make1(clause);

    for (int i = 0; i < list_length(terms); i++) {
        const Node *const term = list_nth(terms, i);
        if (is_andclause(term) || is_orclause(term))
            terms = list_concat(terms, ((const BoolExpr *)term)->args);
    }
    return terms;
}

/*
 * Returns whether `other` is tested at the same join as `call`, but cannot move into the index scan
 * with it. To move, it must read the indexed table, and no table that the call does not read.
 *
 * A pseudoconstant is tested before the join starts, and a Const is the TRUE that the planner
 * leaves where it has turned an equality into two restrictions. Neither can be bypassed.
 */
static bool stays_at_join(const RestrictInfo *other, const RestrictInfo *call, Relids table)
{
    const bool is_at_same_join = other->is_pushed_down == call->is_pushed_down &&
                                 bms_equal(other->required_relids, call->required_relids);
    const bool moves = bms_overlap(other->clause_relids, table) &&
                       bms_is_subset(other->clause_relids, call->clause_relids);

    return is_at_same_join && !moves && !other->pseudoconstant && !IsA(other->clause, Const);
}

/* Returns whether `clause` holds the call, and the index would run the call ahead of a guard. */
static bool bypasses_guard_of(const SupportRequestIndexCondition *request,
                              const RestrictInfo *clause)
{
    const RelOptInfo *const table = request->index->rel;
    List *const terms = boolean_terms(clause->clause);
    bool bypasses = false;
    ListCell *cell;

    if (list_member(terms, request->node)) {
        /* In `(p <> '{}' AND opkm_contains(t, p)) OR ...`, a recheck leaves the first term out. */
        foreach (cell, terms)
            bypasses |= is_fixed_during_scan(request, lfirst(cell));
        foreach (cell, table->joininfo)
            bypasses |= stays_at_join(lfirst_node(RestrictInfo, cell), clause, table->relids);
    }
    list_free(terms);
    return bypasses;
}

/* The request does not say which of the table's clauses holds the call, so this tries them all. */
static bool bypasses_guard(const SupportRequestIndexCondition *request)
{
    const RelOptInfo *const table = request->index->rel;
    const List *const clauses = list_concat_copy(table->baserestrictinfo, table->joininfo);
    ListCell *cell;

    foreach (cell, clauses) {
        if (bypasses_guard_of(request, lfirst_node(RestrictInfo, cell)))
            return true;
    }
    return false;
}

/* Returns the right operand of the index condition, or NULL if the index is not to be used. */
static Expr *make_operand(const SupportRequestIndexCondition *request, const OpkmContainsCall *call,
                          OpkmIndexColumn column)
{
    const OpkmIndexQuery *const constant = opkm_constant_query(request->root, call, column);

    if (!constant) {
        if (!can_go_into_operand(request, call->pattern) ||
            !can_go_into_operand(request, call->k) || bypasses_guard(request))
            return NULL;
        return opkm_make_runtime_operand(call->pattern, call->pattern_collation, call->k,
                                         opkm_searches_rows(call));
    }
    if (!opkm_query_filters(constant))
        return NULL;

    /* GIN's costs ignore how common a key is, so decide here, unless scans are disabled. */
    OpkmIndexQuery query = *constant;
    if (!opkm_prune_query(request->root, column, &query) && enable_seqscan)
        return NULL;
    return (Expr *)makeConst(INT8ARRAYOID, -1, InvalidOid, -1, opkm_query_to_array(&query), false,
                             false);
}

/* Returns whether opkm_index_conditions made the clause, as opposed to a user's own operator. */
static bool is_derived_from_call(IndexOptInfo *index, const IndexClause *clause)
{
    return is_funcclause(clause->rinfo->clause) && list_length(clause->indexquals) == 1 &&
           is_opclause(linitial_node(RestrictInfo, clause->indexquals)->clause) &&
           opkm_column_serves((OpkmIndexColumn){index, clause->indexcol},
                              index->indexcollations[clause->indexcol]);
}

/* Returns the number of keys in a clause's constant query, or 0 for a run-time operand. */
static int32 constant_key_count(const IndexClause *clause)
{
    const Const *const value =
        opkm_non_null_const(get_rightop(linitial_node(RestrictInfo, clause->indexquals)->clause));
    OpkmIndexQuery *const query =
        value && value->consttype == INT8ARRAYOID ? opkm_query_from_array(value->constvalue) : NULL;
    if (!query)
        return 0;

    const int32 count = query->key_count;
    pfree(query);
    return count;
}

/*
 * Returns a copy of the clause with an unknown Param as its operand, which GIN costs as one key.
 * The copy is shallow, since the operand can hold a long pattern.
 */
static IndexClause *hide_operand(PlannerInfo *root, const IndexClause *clause)
{
    RestrictInfo *const original = linitial_node(RestrictInfo, clause->indexquals);
    RestrictInfo *const hidden = makeNode(RestrictInfo);
    OpExpr *const test = makeNode(OpExpr);
    Param *const unknown = makeNode(Param);
    IndexClause *const copy = makeNode(IndexClause);

    /* This caches the true selectivity in the RestrictInfo, from which the copy inherits it. */
    clause_selectivity(root, (Node *)original, 0, JOIN_INNER, NULL);

    unknown->paramkind = PARAM_EXEC;
    unknown->paramtype = INT8ARRAYOID;
    *test = *castNode(OpExpr, original->clause);
    test->args = list_make2(linitial(test->args), unknown);
    *hidden = *original;
    hidden->clause = (Expr *)test;
    *copy = *clause;
    copy->indexquals = list_make1(hidden);
    return copy;
}

/*
 * The index's amcostestimate. It wraps gincostestimate, which must not see the operands:
 * - It charges a read from disk for each key, which in a small table comes to more than a scan. But
 *   the planner has just looked up the keys of a constant query, so their pages are in memory.
 * - It runs any STABLE function in the pattern, which may fail although no row would reach it.
 */
static void estimate_cost(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup,
                          Cost *total, Selectivity *selectivity, double *correlation, double *pages)
{
    IndexPath path_for_gin = *path;
    int32 keys = 0;
    ListCell *cell;

    path_for_gin.indexclauses = NIL;
    foreach (cell, path->indexclauses) {
        IndexClause *clause = lfirst_node(IndexClause, cell);
        if (is_derived_from_call(path->indexinfo, clause)) {
            keys += constant_key_count(clause);
            clause = hide_operand(root, clause);
        }
        path_for_gin.indexclauses = lappend(path_for_gin.indexclauses, clause);
    }
    gincostestimate(root, &path_for_gin, loop_count, startup, total, selectivity, correlation,
                    pages);
    *startup += keys * COST_PER_CACHED_KEY * cpu_operator_cost;
    *total += keys * COST_PER_CACHED_KEY * cpu_operator_cost;
}

List *opkm_index_conditions(const SupportRequestIndexCondition *request)
{
    IndexOptInfo *const index = request->index;
    const OpkmIndexColumn column = {index, request->indexcol};
    const FuncExpr *const function = (const FuncExpr *)request->node;
    OpkmContainsCall call;

    if (!is_funcclause(function) || request->indexarg != 0 ||
        !opkm_is_contains_call(function->funcid, function->args, function->inputcollid, &call) ||
        !opkm_column_serves(column, call.text_collation))
        return NIL;

    const Oid admits = get_opfamily_member(request->opfamily, index->opcintype[column.number],
                                           INT8ARRAYOID, ADMITS_STRATEGY);
    Expr *const operand = OidIsValid(admits) ? make_operand(request, &call, column) : NULL;
    if (!operand)
        return NIL;

    /*
     * Replace GIN's estimator for this plan, but not another extension's. Its address must come
     * from the server: on Windows, `gincostestimate` here can be the address of an import stub.
     * Older servers declare the field with empty parentheses, which in C23 mean no parameters.
     */
    if ((amcostestimate_function)index->amcostestimate ==
        GetIndexAmRoutineByAmId(GIN_AM_OID, false)->amcostestimate)
        index->amcostestimate = (__typeof__(index->amcostestimate))estimate_cost;
    return list_make1(make_opclause(admits, BOOLOID, false, (Expr *)call.text, operand, InvalidOid,
                                    request->indexcollation));
}
