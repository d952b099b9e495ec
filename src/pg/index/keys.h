/*
 * The keys that the index holds for a row: the code of each shape that it has, and some that are no
 * code. These are stored data, which docs/algorithm.md describes.
 */
#ifndef OPKM_INDEX_KEYS_H
#define OPKM_INDEX_KEYS_H

#include "pg/input/shape_reader.h"

/* The code of a window with a missing value. */
#define OPKM_KEY_HAS_GAP OPKM_NO_SHAPE

#define OPKM_KEY_EVERY_ROW (-2)

/* Stands for all codes of a row that has too many. Every query takes such a row for a candidate. */
#define OPKM_KEY_ANY_SHAPE (-3)
#define OPKM_MAX_ROW_SHAPES 65536

#define OPKM_MIN_INDEX_LENGTH 2

typedef struct OpkmIndexOptions {
    int32 varlena_header;
    int length;
} OpkmIndexOptions;

/* The `length` in a column's options, which may be NULL. */
int32 opkm_index_length(const bytea *options);

static inline bool opkm_is_index_length(int64 length)
{
    return length >= OPKM_MIN_INDEX_LENGTH && length <= OPKM_MAX_SHAPE_LENGTH;
}

#endif
