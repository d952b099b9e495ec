/* The public interface for short shapes. */
#ifndef OPKM_SHAPES_H
#define OPKM_SHAPES_H

#include "strategies/shape_codes.h"

/* One more than the greatest code. */
int64_t opkm_shape_code_bound(int32_t length);

/* Codes each window that lies in `block`. `simd` is the widest allowed. */
void opkm_code_shapes(const OpkmHost *host, OpkmShapeForm form, OpkmSimd simd, OpkmKeys block,
                      int64_t *codes);

/* Writes the dense ranks, from 1, that a code stands for. */
void opkm_decode_shape(int64_t code, int32_t length, int32_t *ranks);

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
