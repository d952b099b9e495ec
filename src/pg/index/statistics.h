/*
 * How common a query's shapes are. ANALYZE knows nothing of shapes, and a ramp is rare in noise but
 * everywhere in a counter. So this looks in the index, at a few pages for each key.
 */
#ifndef OPKM_KEY_SHARES_H
#define OPKM_KEY_SHARES_H

#include "query.h"

#include "nodes/pathnodes.h"

typedef struct OpkmIndexColumn {
    IndexOptInfo *index;
    int number; /* from 0 */
} OpkmIndexColumn;

/* For each of the query's keys, about what share of the rows has it. */
const double *opkm_key_shares(const PlannerInfo *root, OpkmIndexColumn column,
                              const OpkmIndexQuery *query);

#endif
