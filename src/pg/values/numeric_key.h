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

#endif
