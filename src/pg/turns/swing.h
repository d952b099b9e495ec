/* How far a series must come back from an extreme for that to be a turn. */
#ifndef OPKM_SWING_H
#define OPKM_SWING_H

#include "pg/types/value_type.h"

typedef struct OpkmSwing {
    const OpkmValueType *type;
    MemoryContext context;
    bool is_for_numbers;
    bool is_relative;
    float8 size;

    /*
     * The size as the decimal that it prints as: for integers, and for numeric. Printing is slow,
     * so these are made only when a move is measured, and are those of `converted_size`.
     */
    float8 converted_size;
    uint128 numerator;
    uint128 denominator;
    Datum decimal;
} OpkmSwing;

/* A swing of size 0. What it keeps is in `context`. */
OpkmSwing opkm_swing_for(const OpkmValueType *type, bool is_relative, MemoryContext context);

/* Refuses a size that is negative or NaN, and one over 0 for a type that is no number. */
void opkm_swing_resize(OpkmSwing *swing, float8 size);

/*
 * For a value under a peak or over a trough, both as read. Leaves scraps in the current context.
 */
bool opkm_swing_is_reached(OpkmSwing *swing, bool is_peak, Datum extreme, Datum value);

#endif
