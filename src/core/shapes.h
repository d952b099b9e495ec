/*
 * Short shapes as integers, for the census and the index.
 *
 * A window's code has a digit for each position j from 1 on, in base 2j + 1, the first most
 * significant: 2 for each earlier value that is lower, and 1 for each that is equal. Equal shapes
 * have equal codes, and no others do. Indexes store these codes, so they must never change.
 */
#ifndef OPKM_SHAPES_H
#define OPKM_SHAPES_H

#include "opkm.h"

#define OPKM_SHAPE_LENGTH_MOST 16

/* The code of a window with a missing value. */
#define OPKM_NO_SHAPE (-1)

typedef struct OpkmShapeForm {
    int32_t length;
    int32_t step;     /* between the positions of a window */
    bool breaks_ties; /* the earlier of two equal values counts as the lower */
} OpkmShapeForm;

/* How far a window's last position is from its first. */
static inline int64_t opkm_shape_span(OpkmShapeForm form)
{
    return (int64_t)(form.length - 1) * form.step;
}

/* One more than the greatest code. */
int64_t opkm_shape_code_bound(int32_t length);

/* Codes each window that lies in `block`. `simd` is the widest allowed. */
void opkm_code_shapes(const OpkmHost *host, OpkmShapeForm form, OpkmSimd simd, OpkmKeys block,
                      int64_t *codes);

/* Writes the dense ranks, from 1, that a code stands for. */
void opkm_decode_shape(int64_t code, int32_t length, int32_t *ranks);

/* ---- The census ---- */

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
