/*
 * What the index is asked: some windows of the pattern, each with its shape. A mismatch spoils only
 * the windows that cover it, so a row is a candidate if k positions can cover all that it lacks.
 * Any choice of windows loses no occurrence.
 *
 * In SQL it is a bigint[]: the length, k, and then each window's offset and code.
 */
#ifndef OPKM_INDEX_QUERY_H
#define OPKM_INDEX_QUERY_H

#include "keys.h"

#define OPKM_QUERY_WINDOWS_MOST 128

typedef struct OpkmQueryWindow {
    int32 offset;
    int32 code_number;
} OpkmQueryWindow;

typedef struct OpkmIndexQuery {
    int32 length; /* of a window */
    int32 k;
    int32 window_count; /* 0 if every row is a candidate */
    int32 code_count;
    OpkmQueryWindow windows[OPKM_QUERY_WINDOWS_MOST]; /* by offset */
    int64 codes[OPKM_QUERY_WINDOWS_MOST];             /* distinct */
} OpkmIndexQuery;

/*
 * All three allocate in the current context, and the first two refuse bad input. `density` is how
 * many windows to take for each of the k + 1 stretches between mismatches.
 */
OpkmIndexQuery *opkm_query_for(Datum pattern, Oid collation, int32 k, int32 length, int32 density);
OpkmIndexQuery *opkm_query_from_array(Datum array);
Datum opkm_query_to_array(const OpkmIndexQuery *query);

/* Adds a window after the others. */
void opkm_query_add(OpkmIndexQuery *query, int32 offset, int64 code);

/* `may_have` has a byte for each of the query's codes, which is 0 if the row lacks it. */
bool opkm_query_admits(const OpkmIndexQuery *query, const char *may_have);

/* Whether a row with none of its codes is ruled out. */
bool opkm_query_filters(const OpkmIndexQuery *query);

#endif
