/* What a query of the index finds and costs, from the `shares` of the rows that have its keys. */
#ifndef OPKM_INDEX_ESTIMATES_H
#define OPKM_INDEX_ESTIMATES_H

#include "query.h"

/* Both are for a query that filters, and give a share of the rows. */
double opkm_candidate_share(const OpkmIndexQuery *query, const double *shares);
double opkm_matching_share(const OpkmIndexQuery *query, const double *shares);

/*
 * Leaves out the windows that cost more to look up than they save. Returns whether what is left
 * is clearly cheaper than a scan, for rows that take `row_bytes` each in the index.
 */
bool opkm_query_prune(OpkmIndexQuery *query, const double *shares, double row_bytes);

#endif
