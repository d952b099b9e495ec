/*
 * The index's part in planning a call of opkm_contains. The function's planner support function
 * (arrays/planner_support.c) passes two requests on: condition.c makes the index condition, and
 * selectivity.c estimates the rows.
 */
#ifndef OPKM_INDEX_PLANNER_H
#define OPKM_INDEX_PLANNER_H

#include "statistics.h"

#include "nodes/supportnodes.h"

/* The arguments of a call of opkm_contains. */
typedef struct OpkmContainsCall {
    Node *text;
    Node *pattern;
    Node *k;
    Oid text_collation;
    Oid pattern_collation;
} OpkmContainsCall;

/* In condition.c: */

/* Returns the index conditions for a call, or NIL if the index cannot or must not serve it. */
List *opkm_index_conditions(const SupportRequestIndexCondition *request);

/* In selectivity.c: */

/* Fills `call`, or returns false if the function is not opkm_contains. */
bool opkm_is_contains_call(Oid function, const List *arguments, Oid collation,
                           OpkmContainsCall *call);

/* Returns whether an index's column uses opkm_ops, under this collation. */
bool opkm_column_serves(OpkmIndexColumn column, Oid collation);

/* Returns a call's query for an index's column, or NULL unless the pattern and k are constants. */
const OpkmIndexQuery *opkm_constant_query(const PlannerInfo *root, const OpkmContainsCall *call,
                                          OpkmIndexColumn column);

/*
 * Removes from a query the windows that cost more to look up than they save. Returns whether the
 * rest is clearly cheaper than searching every row.
 */
bool opkm_prune_query(const PlannerInfo *root, OpkmIndexColumn column, OpkmIndexQuery *query);

/* Returns the fraction of rows that a call keeps, or a negative number if no index can tell. */
double opkm_indexed_selectivity(const SupportRequestSelectivity *request,
                                const OpkmContainsCall *call);

/* Returns whether the elements of the searched array are composite. */
bool opkm_searches_rows(const OpkmContainsCall *call);

#endif
