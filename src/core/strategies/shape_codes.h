/*
 * Short shapes as integers, for the census and the index.
 *
 * A window's code has a digit for each position j from 1 on, in base 2j + 1, the first most
 * significant: 2 for each earlier value that is lower, and 1 for each that is equal. Equal shapes
 * have equal codes, and no others do. Indexes store these codes, so they must never change.
 */
#ifndef OPKM_SHAPE_CODES_H
#define OPKM_SHAPE_CODES_H

#include "../base/keys.h"

#define OPKM_MAX_SHAPE_LENGTH 16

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

#endif
