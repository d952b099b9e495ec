/* Chooses the windows of a pattern that the index is asked for. */
#ifndef OPKM_PATTERN_QUERY_H
#define OPKM_PATTERN_QUERY_H

#include "query.h"

/*
 * `density` is how many windows to take for each of the k + 1 stretches between mismatches.
 * Refuses what a search would. Allocates in the current context.
 */
OpkmIndexQuery *opkm_query_for(Datum pattern, Oid collation, int32 k, int32 length, int32 density);

#endif
