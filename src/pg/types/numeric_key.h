/*
 * Maps a numeric to a 64-bit key that preserves its order, so that most numerics can be searched
 * without calling numeric_cmp. A key is "exact" if it holds all of its number's digits: always for
 * up to 13 significant digits between 1e-1600 and 1e1604, and often for up to 16.
 */
#ifndef OPKM_NUMERIC_KEY_H
#define OPKM_NUMERIC_KEY_H

#include "pg/base/server.h"

typedef struct OpkmNumericKey {
    int64 key;     /* never less for a greater number; meaningless for NaN */
    bool is_exact; /* if two equal keys are both exact, their numbers are equal */
    bool is_nan;
} OpkmNumericKey;

/* Returns a numeric's key. It may have a short varlena header, but must otherwise be detoasted. */
OpkmNumericKey opkm_numeric_key(Datum numeric);

/* What is true of a block's keys as a whole. */
typedef struct OpkmNumericBlock {
    bool all_exact;
    bool any_missing;
} OpkmNumericBlock;

/*
 * Writes the keys of `count` numerics to `keys`, and marks each NULL or NaN in `missing`. `nulls`
 * has a flag for each value, or is NULL if no value is null. It may be the same array as `missing`.
 */
OpkmNumericBlock opkm_numeric_keys(const Datum *numerics, const bool *nulls, int32 count,
                                   int64 *keys, bool *missing);

/* No number has this key. */
#define OPKM_NAN_KEY PG_INT64_MIN

/*
 * Writes the keys of `count` elements of a numeric[] straight from the array's data, which starts
 * at `element` and may be read up to `end`. A NaN gets OPKM_NAN_KEY, and sets *any_nan.
 *
 * Returns the address of the next element. Returns NULL if an element has no exact key, has a short
 * header or reaches past `end`: the caller must then use opkm_numeric_keys.
 *
 * Reads up to 2 bytes before `element`, where there must be a header or another element.
 */
const char *opkm_stored_numeric_keys(const char *element, const char *end, const bool *nulls,
                                     int32 count, int64 *keys, bool *any_nan);

/* Builds an infinite numeric. PostgreSQL 13 has no such value: its own functions read it as NaN. */
Datum opkm_numeric_infinity(bool negative);

/* Returns whether the number is plus or minus infinity. */
static inline bool opkm_numeric_is_infinite(OpkmNumericKey number)
{
    return !number.is_nan && llabs(number.key) == PG_INT64_MAX;
}

/* Returns whether the number is finite, with an absolute value of 1e1604 or more. */
static inline bool opkm_numeric_is_huge(OpkmNumericKey number)
{
    return llabs(number.key) == PG_INT64_MAX - 1;
}

#endif
