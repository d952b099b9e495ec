/* How far a series must come back from an extreme for that to be a turn. */
#ifndef OPKM_SWING_H
#define OPKM_SWING_H

#include "pg/values/value_type.h"

typedef struct OpkmSwing {
    float8 size;
    bool is_relative;

    /* The size as the decimal that it prints as: for integers, and for numeric. */
    uint128 numerator;
    uint128 denominator;
    Datum decimal;
} OpkmSwing;

/* Refuses a size that is negative or NaN, and one over 0 for a type that is no number. */
OpkmSwing opkm_swing_for(const OpkmValueType *type, float8 size, bool is_relative,
                         MemoryContext context);

/* For two values that have been read, and that differ. Allocates in the current context. */
bool opkm_swing_is_reached(const OpkmSwing *swing, const OpkmValueType *type, Datum extreme,
                           Datum value);

#endif
