/* Counts shapes: in a table if that takes less memory, and otherwise by sorting. */
#ifndef OPKM_CENSUS_H
#define OPKM_CENSUS_H

#include "shape_coder.h"

typedef struct OpkmShapeCount {
    int64_t code;
    int32_t count;
    int32_t first; /* the first window that has the shape */
} OpkmShapeCount;

typedef struct OpkmCensus OpkmCensus;

OpkmCensus *opkm_census_create(const OpkmHost *host, int32_t length, int32_t windows);

/* Takes the codes of the next windows. */
void opkm_census_add(OpkmCensus *census, const int64_t *codes, int32_t count);

/* Returns how many shapes occur. They are then in order: the most frequent, then the earliest. */
int32_t opkm_census_finish(OpkmCensus *census);
OpkmShapeCount opkm_census_shape(const OpkmCensus *census, int32_t place);

#endif
