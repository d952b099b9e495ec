/*
 * The core's public API for short shapes: converting windows to shape codes and back, and the
 * census, which counts how often each shape occurs. strategies/shape_codes.h defines the codes.
 */
#ifndef OPKM_SHAPES_H
#define OPKM_SHAPES_H

#include "strategies/shape_codes.h"

/* Returns 3 * 5 * ... * (2 * length - 1). The codes of windows of `length` keys are below that. */
int64_t opkm_shape_code_bound(int32_t length);

/*
 * Writes to `codes` the code of each window that lies wholly in `block`, or OPKM_NO_SHAPE for a
 * window with a missing key. `simd` is the widest instruction set allowed.
 */
void opkm_encode_shapes(const OpkmHost *host, OpkmShapeForm form, OpkmSimd simd, OpkmKeys block,
                        int64_t *codes);

/* Writes to `ranks` the `length` dense ranks, counted from 1, of the shape that has `code`. */
void opkm_decode_shape(int64_t code, int32_t length, int32_t *ranks);

/* One row of a census. */
typedef struct OpkmShapeCount {
    int64_t code;
    int32_t count;
    int32_t first; /* the first window that has the shape, counted from 0 */
} OpkmShapeCount;

typedef struct OpkmCensus OpkmCensus;

/* Starts a census of at most `windows` windows of `length` keys each. */
OpkmCensus *opkm_census_create(const OpkmHost *host, int32_t length, int32_t windows);

/* Counts the codes of the next `count` windows. A window with OPKM_NO_SHAPE is in no row. */
void opkm_census_add(OpkmCensus *census, const int64_t *codes, int32_t count);

/* Ends the counting, and returns the number of different shapes. Call it once. */
int32_t opkm_census_finish(OpkmCensus *census);

/* Returns the row at `place`, from 0, in order of descending count and then of first window. */
OpkmShapeCount opkm_census_shape(const OpkmCensus *census, int32_t place);

#endif
