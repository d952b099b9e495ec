/*
 * In `LEFT JOIN series ON cardinality(p) > 0 AND opkm_contains(t, p)`, a scan tests both at the
 * join, the cheaper first. An index takes the call down to the table, and leaves the guard behind.
 * So the index's condition has to test the guard itself.
 */
#ifndef OPKM_INDEX_GUARDS_H
#define OPKM_INDEX_GUARDS_H

#include "pg/base/server.h"

#include "nodes/supportnodes.h"

/* Whether it has one value for all rows of the indexed table. */
bool opkm_is_fixed_in_scan(const SupportRequestIndexCondition *request, Node *expression);

/* Lists them in the order of their testing. False if the index's condition cannot test them all. */
bool opkm_find_guards(const SupportRequestIndexCondition *request, List **guards);

/* The operand, but NULL unless all guards hold. That finds no row. */
Expr *opkm_guarded(Expr *operand, List *guards);

#endif
