/* Turns a call of opkm_contains into an index condition, and estimates from the index. */
#ifndef OPKM_INDEX_PLANNING_H
#define OPKM_INDEX_PLANNING_H

#include "pg/base/server.h"

#include "nodes/supportnodes.h"

/* SQL can attach a support function to any function, of which nothing is known. */
bool opkm_is_contains(Oid function, const List *arguments);

/* NIL if the index is not ours, or cannot help. */
List *opkm_index_conditions(const SupportRequestIndexCondition *request);

/* The share of rows that opkm_contains keeps, or a negative number if no index tells. */
double opkm_indexed_selectivity(const SupportRequestSelectivity *request);

#endif
