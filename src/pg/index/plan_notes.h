/*
 * What has been found out for the plan that is being made. The planner asks about a call several
 * times, and again for each partition.
 */
#ifndef OPKM_PLAN_NOTES_H
#define OPKM_PLAN_NOTES_H

#include "pattern_query.h"

#include "nodes/pathnodes.h"

typedef struct OpkmIndexKey {
    Oid index;
    int32 column;
    int64 key;
} OpkmIndexKey;

/* The query for a constant of the plan, with more windows than are worth looking up. */
const OpkmIndexQuery *opkm_noted_query(const PlannerInfo *root, Datum pattern, Oid collation,
                                       int32 k, OpkmIndexForm index);

/* The place for how many rows have the key, which is negative until the caller fills it. */
double *opkm_noted_rows(const PlannerInfo *root, OpkmIndexKey key);

#endif
