#include "lookup_cost.h"

#include "operator_class.h"
#include "query.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "pg/base/arguments.h"
#include "utils/index_selfuncs.h"

/* In units of cpu_operator_cost. */
#define COST_PER_CACHED_KEY 100

static bool is_made_of_call(const IndexOptInfo *index, const IndexClause *clause)
{
    return is_funcclause(clause->rinfo->clause) && list_length(clause->indexquals) == 1 &&
           is_opclause(linitial_node(RestrictInfo, clause->indexquals)->clause) &&
           opkm_is_own_family(index->opfamily[clause->indexcol]);
}

static int32 keys_looked_up(const IndexClause *clause)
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
 * GIN takes a query that it cannot see for one key. The copy keeps the estimate of its rows, and is
 * shallow, since the query can hold a long pattern.
 */
static IndexClause *with_hidden_query(PlannerInfo *root, const IndexClause *clause)
{
    RestrictInfo *const shown = linitial(clause->indexquals);

    clause_selectivity(root, (Node *)shown, 0, JOIN_INNER, NULL);

    RestrictInfo *const hidden = makeNode(RestrictInfo);
    OpExpr *const test = makeNode(OpExpr);
    Param *const unknown = makeNode(Param);
    IndexClause *const copy = makeNode(IndexClause);

    unknown->paramkind = PARAM_EXEC;
    unknown->paramtype = INT8ARRAYOID;
    *test = *castNode(OpExpr, shown->clause);
    test->args = list_make2(linitial(test->args), unknown);
    *hidden = *shown;
    hidden->clause = (Expr *)test;
    *copy = *clause;
    copy->indexquals = list_make1(hidden);
    return copy;
}

static void estimate_cost(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup,
                          Cost *total, Selectivity *selectivity, double *correlation, double *pages)
{
    IndexPath shown_to_gin = *path;
    int32 keys = 0;

    shown_to_gin.indexclauses = NIL;
    for (int i = 0; i < list_length(path->indexclauses); i++) {
        IndexClause *clause = list_nth(path->indexclauses, i);
        if (is_made_of_call(path->indexinfo, clause)) {
            keys += keys_looked_up(clause);
            clause = with_hidden_query(root, clause);
        }
        shown_to_gin.indexclauses = lappend(shown_to_gin.indexclauses, clause);
    }
    gincostestimate(root, &shown_to_gin, loop_count, startup, total, selectivity, correlation,
                    pages);
    *startup += keys * COST_PER_CACHED_KEY * cpu_operator_cost;
    *total += keys * COST_PER_CACHED_KEY * cpu_operator_cost;
}

void opkm_adopt_costing(IndexOptInfo *index)
{
    /* Another extension's estimator stays. */
    if (index->amcostestimate == gincostestimate)
        index->amcostestimate = estimate_cost;
}
