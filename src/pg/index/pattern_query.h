/* Chooses the windows of a pattern that the index is asked for. */
#ifndef OPKM_PATTERN_QUERY_H
#define OPKM_PATTERN_QUERY_H

#include "query.h"

#include "pg/patterns/pattern.h"

/* Where it is not known which windows are rare, more than this cost GIN more than they save. */
#define OPKM_BLIND_DENSITY 4

typedef struct OpkmIndexForm {
    int32 length;
    bool holds_rows; /* the indexed arrays' elements are composite */
} OpkmIndexForm;

/*
 * `pattern` is NULL if a search would refuse it. Like a negative k, that rules out no row.
 * `density` is how many windows to take for each of the k + 1 stretches between mismatches.
 * Allocates in the current context.
 */
OpkmIndexQuery *opkm_query_for(const OpkmPatternContent *pattern, int32 k, OpkmIndexForm index,
                               int32 density);

#endif
