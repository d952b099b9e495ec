/* What it costs opkm_locate and opkm_series to run in parallel. */
#include "pg/base/server.h"

#include "nodes/pathnodes.h"
#include "nodes/supportnodes.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "pg/base/callers.h"

PG_FUNCTION_INFO_V1(opkm_locate_support);

/* What handing over a row costs, as a share of sending it as a tuple of its own. */
#define HAND_OVER_SHARE 0.25

/* NULL until the planner has joined all of the query's relations. */
static const RelOptInfo *aggregated_relation(PlannerInfo *root)
{
#if PG_VERSION_NUM >= 160000
    const Relids all = root->all_query_rels;
#else
    const Relids all = root->all_baserels;
#endif
    int only;

    if (bms_is_empty(all))
        return NULL;
    return bms_get_singleton_member(all, &only) ? root->simple_rel_array[only]
                                                : find_join_rel(root, all);
}

/*
 * The planner takes a partial state to be small, but this one holds every row. So the combine
 * function charges for them all, and workers are left out unless they have other work to save.
 */
Datum opkm_locate_support(PG_FUNCTION_ARGS)
{
    SupportRequestCost *const cost = (SupportRequestCost *)PG_GETARG_POINTER(0);

    if (!IsA(cost, SupportRequestCost) || !cost->root ||
        !opkm_function_is(cost->funcid, "opkm_locate_combine"))
        PG_RETURN_POINTER(NULL);

    const RelOptInfo *const input = aggregated_relation(cost->root);
    if (!input)
        PG_RETURN_POINTER(NULL);
    cost->startup = input->rows * HAND_OVER_SHARE * parallel_tuple_cost;
    cost->per_tuple = cpu_operator_cost;
    PG_RETURN_POINTER(cost);
}
