/* The state of opkm_locate: a group's rows, each a key and a value, in any order. */
#ifndef OPKM_KEYED_ROWS_H
#define OPKM_KEYED_ROWS_H

#include "column_search.h"
#include "pg/pair_list.h"

/* Just under the 1 GB that a parallel worker can hand over, so that every plan has one limit. */
#define OPKM_GROUP_BYTES_MOST 1000000000

typedef struct OpkmLocateCall {
    OpkmColumnCall column;
    OpkmValueType key_type;
} OpkmLocateCall;

/* Rows whose value is null are listed apart, because a row has no bit to spare for a flag. */
enum { OPKM_ROWS_WITH_VALUE, OPKM_ROWS_WITHOUT, OPKM_ROW_LISTS };

typedef struct OpkmKeyedRows {
    OpkmGroupSearch search;
    OpkmValueType *key_type;
    OpkmPairList lists[OPKM_ROW_LISTS]; /* the key, and the value's Datum as payload */
    bool out_of_order[OPKM_ROW_LISTS];
    int64 bytes;
} OpkmKeyedRows;

OpkmKeyedRows *opkm_rows_create(OpkmGroupSearch search, OpkmValueType *key_type);

/* Takes key and value as the executor gives them. */
void opkm_rows_add(OpkmKeyedRows *rows, Datum key, NullableDatum value);

/* Refuses a group that grows too large. */
void opkm_rows_count_bytes(OpkmKeyedRows *rows, size_t bytes);

/* Sorts each list by key, unless its rows came in order. */
void opkm_rows_sort(OpkmKeyedRows *rows);

/* An integer key is held as its value, and any other as its Datum. */
static inline int opkm_compare_keys(OpkmValueType *type, int64 a, int64 b)
{
    if (type->kind == OPKM_TYPE_INTEGER)
        return (a > b) - (a < b);
    return opkm_compare_values(type, (Datum)a, (Datum)b);
}

/* A key as text, for errors. */
const char *opkm_key_text(const OpkmValueType *type, Datum key);

#endif
