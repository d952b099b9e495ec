/*
 * Shape codes: the shape of a short window as one integer, for the census and the index.
 *
 * A code has a digit for each position j from 1 on, in base 2j + 1, and the first digit is the most
 * significant. The digit adds 2 for each earlier value that is lower, and 1 for each that is equal,
 * which says where the value falls among the earlier ones. So 10, 30, 20 has the digits 2 and 2,
 * and the code 2 * 5 + 2 = 12.
 *
 * Two windows of one length have the same code exactly when they have the same shape. Indexes store
 * these codes, so they must never change.
 */
#ifndef OPKM_SHAPE_CODES_H
#define OPKM_SHAPE_CODES_H

#include "../base/keys.h"

/* The codes of this length are below 3 * 5 * ... * 31, about 1.9e17, and so fit an int64_t. */
#define OPKM_MAX_SHAPE_LENGTH 16

/* The code of a window with a missing value. */
#define OPKM_NO_SHAPE (-1)

/* Says which keys make up a window, and how they compare. */
typedef struct OpkmShapeForm {
    int32_t length;   /* how many keys */
    int32_t step;     /* from the position of one key to the next; 1 for adjacent keys */
    bool breaks_ties; /* the earlier of two equal values counts as the lower */
} OpkmShapeForm;

/* Returns how far a window's last position is from its first. */
static inline int64_t opkm_shape_span(OpkmShapeForm form)
{
    return (int64_t)(form.length - 1) * form.step;
}

#endif
