/*
 * An integer key for a numeric, read from its stored form. PostgreSQL keeps that form to itself,
 * but cannot change it, since pg_upgrade reuses data files.
 */
#ifndef OPKM_NUMERIC_KEY_H
#define OPKM_NUMERIC_KEY_H

#include "pg/server.h"

typedef struct OpkmNumericKey {
    int64 key;     /* never less for a greater number */
    bool is_exact; /* among exact keys, only equal numbers share one */
    bool is_nan;
} OpkmNumericKey;

/* The numeric may have a short header, but must be neither compressed nor external. */
OpkmNumericKey opkm_numeric_key(Datum numeric);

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
