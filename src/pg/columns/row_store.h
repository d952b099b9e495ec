/*
 * Rows of a key and a value, which may come in any order, held in few bytes: a large group's time
 * goes mostly to touching fresh memory. There is no pointer in it, so it can move between
 * processes.
 */
#ifndef OPKM_ROW_STORE_H
#define OPKM_ROW_STORE_H

#include "pg/buffer.h"
#include "pg/values/value_type.h"
#include "row_log.h"

typedef struct OpkmRowTypes {
    OpkmValueType *key;
    const OpkmValueType *value;
} OpkmRowTypes;

/* A key or value is held as an int64: its Datum, or where it lies among the wide ones. */
typedef enum OpkmRowPart {
    OPKM_ROWS_IN_ORDER,   /* each row whose key was the greatest so far; see row_log.h */
    OPKM_ROWS_LATE,       /* the others, as OpkmPair */
    OPKM_ROWS_LATE_NULLS, /* apart, because a pair has no bit to spare for a flag */
    OPKM_ROWS_WIDE,       /* keys and values that are passed by reference */
    OPKM_ROW_PARTS
} OpkmRowPart;

/* Zeroed, it is empty. */
typedef struct OpkmRowStore {
    OpkmBuffer parts[OPKM_ROW_PARTS];
    OpkmLogState log;
    bool needs_sorting;
} OpkmRowStore;

/* Copies a row whose key and value have been read. Returns how many wide bytes it took. */
size_t opkm_store_add(OpkmRowStore *store, const OpkmRowTypes *types, MemoryContext context,
                      Datum key, NullableDatum value);

/* A long log is cut into pieces of this size, since growing it would map all its pages anew. */
#define OPKM_LOG_BYTES_MOST ((size_t)4 * 1024 * 1024)

/* A log cannot leave behind the wide values that it refers to. */
static inline bool opkm_store_log_is_full(const OpkmRowStore *store)
{
    return store->parts[OPKM_ROWS_IN_ORDER].size + OPKM_LOG_REACH > OPKM_LOG_BYTES_MOST &&
           store->parts[OPKM_ROWS_WIDE].size == 0;
}

/* Moves a full log to a new store, and starts another. */
OpkmRowStore *opkm_store_split(OpkmRowStore *store, MemoryContext context);

/* Sorts the late rows, so that each part is in order of key. */
void opkm_store_sort(OpkmRowStore *store, OpkmRowTypes types);

static inline Datum opkm_store_datum(const OpkmRowStore *store, const OpkmValueType *type,
                                     int64 held)
{
    return type->by_value ? (Datum)held
                          : PointerGetDatum(store->parts[OPKM_ROWS_WIDE].bytes + held);
}

/* For keys that come from a store, where an integer is sign-extended. */
static inline int opkm_compare_keys(OpkmValueType *type, Datum a, Datum b)
{
    if (type->kind == OPKM_TYPE_INTEGER)
        return ((int64)a > (int64)b) - ((int64)a < (int64)b);
    return opkm_compare_values(type, a, b);
}

#endif
