/*
 * The index's query for a pattern or k that is known only at run time.
 *
 * A function that made it would need the user's EXECUTE, and opkm_rule would fail before any guard.
 * So the operand is just ROW(pattern or text of a rule, k, whether the index holds rows),
 * relabelled as the operator's bigint[]. Only GIN's extractQuery gets to see it: rows are tested by
 * the call of opkm_contains.
 */
#ifndef OPKM_LATE_QUERY_H
#define OPKM_LATE_QUERY_H

#include "query.h"

#include "nodes/primnodes.h"

Expr *opkm_late_operand(Node *pattern, Oid collation, Node *k, bool holds_rows);

/* For a detoasted operand. */
bool opkm_is_late_operand(Datum operand);

/* NULL if an argument is, so that no row is found. Allocates in the current context. */
OpkmIndexQuery *opkm_late_query(Datum operand, int32 length);

#endif
