/*
 * The right operand of @~> where the pattern or k is known only at run time, as in a join or a
 * generic plan. The planner cannot make the query then, so the operand carries the arguments to
 * GIN's extractQuery, which makes it.
 */
#ifndef OPKM_INDEX_RUNTIME_OPERAND_H
#define OPKM_INDEX_RUNTIME_OPERAND_H

#include "query.h"

#include "nodes/primnodes.h"

/* Returns the operand's expression. OpkmQuerySource explains the arguments. */
Expr *opkm_make_runtime_operand(Node *pattern, Oid collation, Node *k, bool holds_rows);

/* Returns whether a detoasted operand is a run-time operand, and not a query as a bigint[]. */
bool opkm_is_runtime_operand(Datum operand);

/* Returns the operand's query for an index of this `length`, or NULL if no row can match. */
OpkmIndexQuery *opkm_runtime_query(Datum operand, int32 length);

#endif
