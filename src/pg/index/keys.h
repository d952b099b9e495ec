/*
 * The stored format of opkm_ops, the GIN operator class that serves opkm_contains.
 *
 * The index keys of a row say which shapes of `length` consecutive values its array has. They are
 * bigints, the same on every CPU and PostgreSQL version. Released indexes hold them, so nothing
 * in this format may change.
 *
 *   Index key   A row has it
 *   0 or more   for each window with no missing value: the key is the window's shape code
 *   -1          if some window has a missing value
 *   -2          always, unless the array is NULL
 *   -3          in place of its shape codes and -1, if those are over OPKM_MAX_ROW_SHAPES keys
 *
 * A shape code has a digit for each position j from 1 to length - 1, counted from 0. The digit is
 * in base 2j + 1, and the first is the most significant. It adds 2 for each earlier value that is
 * lower, and 1 for each that is equal. So 10, 30, 20 has the digits 2 and 2, and the code
 * 2 * 5 + 2 = 12. At length 3, the array {10, 30, 20, 20, NULL} has the keys -2, -1, 1 and 12.
 *
 * gin_support.c makes the keys, and query.h explains how a search uses them.
 */
#ifndef OPKM_INDEX_KEYS_H
#define OPKM_INDEX_KEYS_H

#include "pg/input/shape_reader.h"

#define OPKM_KEY_HAS_MISSING OPKM_NO_SHAPE
#define OPKM_KEY_EVERY_ROW (-2)
#define OPKM_KEY_ANY_SHAPE (-3)

/* Bounds the memory for indexing one row. A row with more shapes is a candidate in every search. */
#define OPKM_MAX_ROW_SHAPES 65536

#define OPKM_MIN_INDEX_LENGTH 2

/* An index records only the options that were given, so the default is part of the format. */
#define OPKM_DEFAULT_INDEX_LENGTH 8

/* The options of an indexed column, as in `opkm_ops (length = 10)`. */
typedef struct OpkmIndexOptions {
    int32 varlena_header;
    int length;
} OpkmIndexOptions;

/* Returns the `length` in a column's options, which may be NULL. */
static inline int32 opkm_index_length(const bytea *options)
{
    return options ? ((const OpkmIndexOptions *)options)->length : OPKM_DEFAULT_INDEX_LENGTH;
}

#endif
