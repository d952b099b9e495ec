/*
 * What a look into the index costs. GIN's own estimate is kept from the queries that the planner
 * makes of opkm_contains, for two reasons:
 * - It charges a read from disk for each key, which in a small table is more than a scan. But the
 *   keys of a constant query have just been looked up, so their pages are in memory.
 * - It runs any STABLE function in the pattern, which may fail where no row would have got to it.
 */
#ifndef OPKM_LOOKUP_COST_H
#define OPKM_LOOKUP_COST_H

#include "pg/base/server.h"

#include "nodes/pathnodes.h"

/* For the index's paths in this plan. */
void opkm_adopt_costing(IndexOptInfo *index);

#endif
