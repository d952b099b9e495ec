/*
 * An integer key for a numeric, read from its stored form. PostgreSQL keeps that form to itself,
 * but cannot change it, since pg_upgrade reuses data files.
 */
#ifndef OPKM_NUMERIC_KEY_H
#define OPKM_NUMERIC_KEY_H

#include "pg/base/server.h"

typedef struct OpkmNumericKey {
    int64 key;     /* never less for a greater number */
    bool is_exact; /* among exact keys, only equal numbers share one */
    bool is_nan;
} OpkmNumericKey;

/* The numeric may have a short header, but must be neither compressed nor external. */
OpkmNumericKey opkm_numeric_key(Datum numeric);

typedef struct OpkmNumericBlock {
    bool all_exact;
    bool any_missing;
} OpkmNumericBlock;

/* The same for many. NULL and NaN are missing. `nulls` may be NULL, or `missing` itself. */
OpkmNumericBlock opkm_numeric_keys(const Datum *numerics, const bool *nulls, int32 count,
                                   int64 *keys, bool *missing);

/* No number has this key. */
#define OPKM_NAN_KEY PG_INT64_MIN

/*
 * The same for the elements of an array, from `element` on. Returns the element after them, or NULL
 * if one has no exact key or reaches past `end`. Gives NaN OPKM_NAN_KEY, and then sets `any_nan`.
 * Reads up to 2 bytes before `element`, where there is always a header or another element.
 */
const char *opkm_stored_numeric_keys(const char *element, const char *end, const bool *nulls,
                                     int32 count, int64 *keys, bool *any_nan);

/* Also on PostgreSQL 13, whose own functions take the result for NaN. */
Datum opkm_numeric_infinity(bool negative);

static inline bool opkm_numeric_is_infinite(OpkmNumericKey number)
{
    return llabs(number.key) == PG_INT64_MAX;
}

/* Whether it has more than about 1,600 digits before the point. */
static inline bool opkm_numeric_is_huge(OpkmNumericKey number)
{
    return llabs(number.key) == PG_INT64_MAX - 1;
}

#endif
