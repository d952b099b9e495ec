/*
 * What the planner finds out about a constant pattern: its query, and how common the query's keys
 * are. ANALYZE knows nothing of shapes, and a ramp is rare in noise but everywhere in a counter. So
 * the statistics come from the index itself.
 *
 * Both are cached until planning ends, since the planner asks about a call three times, and again
 * for each partition. Without the cache, planning took 1.5 times as long on 200 partitions, and 9
 * times as long if the pattern also had 20,000 values.
 */
#ifndef OPKM_INDEX_STATISTICS_H
#define OPKM_INDEX_STATISTICS_H

#include "query.h"

#include "nodes/pathnodes.h"

typedef struct OpkmIndexColumn {
    IndexOptInfo *index;
    int number; /* from 0 */
} OpkmIndexColumn;

/* Returns the query for a constant pattern, with spare windows for the planner to choose from. */
const OpkmIndexQuery *opkm_cached_query(const PlannerInfo *root, const OpkmQuerySource *source);

/* Returns, for each of the query's keys, about what fraction of the indexed rows has it. */
const double *opkm_key_frequencies(const PlannerInfo *root, OpkmIndexColumn column,
                                   const OpkmIndexQuery *query);

#endif
