/*
 * Rows of a key and a value, which may come in any order, held in few bytes: a large group's time
 * goes mostly to touching fresh memory (huge pages would help, but PostgreSQL's manual discourages
 * transparent ones). There is no pointer in it, so it can move between processes.
 */
#ifndef OPKM_ROW_STORE_H
#define OPKM_ROW_STORE_H

#include "pg/base/buffer.h"
#include "pg/cells/packed_cells.h"
#include "pg/types/value_type.h"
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

/* From this size on, a log that runs out of room is left as it is, since growing would copy it. */
#define OPKM_MIN_LOG_PIECE ((size_t)16 * 1024)

static inline bool opkm_store_log_is_full(const OpkmRowStore *store)
{
    const OpkmBuffer *const log = &store->parts[OPKM_ROWS_IN_ORDER];

    return log->size + OPKM_LOG_REACH > Max(log->capacity, OPKM_MIN_LOG_PIECE);
}

/* Moves a full log to a new store, which is sorted, and starts another. */
OpkmRowStore *opkm_store_split(OpkmRowStore *store, OpkmRowTypes types, MemoryContext context);

/* Sorts the late rows, so that each part is in order of key. */
void opkm_store_sort(OpkmRowStore *store, OpkmRowTypes types);

/* What turns a held key or value into its Datum, when added to it. */
static inline Datum opkm_store_base(const OpkmRowStore *store, const OpkmValueType *type)
{
    return type->by_value ? 0 : PointerGetDatum(store->parts[OPKM_ROWS_WIDE].bytes);
}

static inline Datum opkm_store_datum(const OpkmRowStore *store, const OpkmValueType *type,
                                     int64 held)
{
    return opkm_store_base(store, type) + (Datum)held;
}

/* For keys that come from a store, where an integer is sign-extended. */
static inline int opkm_compare_row_keys(OpkmValueType *type, Datum a, Datum b)
{
    if (type->kind == OPKM_TYPE_INTEGER)
        return ((int64)a > (int64)b) - ((int64)a < (int64)b);
    return opkm_compare_values(type, a, b);
}

static inline int opkm_store_compare(const OpkmRowStore *store, OpkmValueType *type, int64 a,
                                     int64 b)
{
    if (type->kind == OPKM_TYPE_INTEGER)
        return opkm_compare_row_keys(type, (Datum)a, (Datum)b);
    return opkm_compare_values(type, opkm_store_datum(store, type, a),
                               opkm_store_datum(store, type, b));
}

/* A hash aggregate writes to more buffers in turn than the CPU can follow by itself. */
static inline char *opkm_store_room(OpkmBuffer *part, MemoryContext context, size_t more)
{
    char *const room = opkm_buffer_room(part, context, more);

    __builtin_prefetch(room + 64, 1);
    return room;
}

/* Packs in place, which spares each row an allocation and a copy. */
static inline int64 opkm_store_hold_cells(OpkmBuffer *wide, OpkmCellReader *reader,
                                          MemoryContext context, Datum row)
{
    const size_t offset = DOUBLEALIGN(wide->size);

    memset(opkm_store_room(wide, context, ALIGNOF_DOUBLE), 0, ALIGNOF_DOUBLE);
    wide->size = offset;
    opkm_pack_cells_onto(wide, context, reader, row);
    return (int64)offset;
}

static pg_attribute_always_inline int64 opkm_store_hold(OpkmRowStore *store,
                                                        const OpkmValueType *type,
                                                        MemoryContext context, Datum datum)
{
    if (type->by_value)
        return opkm_integer_of(type, datum);

    OpkmBuffer *const wide = &store->parts[OPKM_ROWS_WIDE];
    if (type->kind == OPKM_TYPE_CELLS) {
        /* A small group's buffer must not double for room that the row will not use. */
        if (wide->size + ALIGNOF_DOUBLE + opkm_packing_room(type->cells) <= wide->capacity)
            return opkm_store_hold_cells(wide, type->cells, context, datum);
        datum = opkm_pack_cells(type->cells, datum);
    }

    const bool is_short = type->length == -1 && VARATT_IS_SHORT(DatumGetPointer(datum));
    const size_t size = opkm_datum_size(type, datum);
    const size_t offset = is_short ? wide->size : att_align_nominal(wide->size, type->alignment);
    const size_t padding = offset - wide->size;
    char *const room = opkm_store_room(wide, context, padding + size);

    if (padding > 0)
        memset(room, 0, padding);
    opkm_copy_bytes(room + padding, DatumGetPointer(datum), size);
    wide->size = offset + size;
    return (int64)offset;
}

/* For opkm_store_add. */
void opkm_store_add_late(OpkmRowStore *store, MemoryContext context, OpkmPair held, bool is_null);

/*
 * Copies a row whose key and value are not toasted. For cells, the value is the whole row as the
 * executor gives it. Returns how many wide bytes it took.
 */
static pg_attribute_always_inline size_t opkm_store_add(OpkmRowStore *store, OpkmRowTypes types,
                                                        MemoryContext context, Datum key,
                                                        NullableDatum value)
{
    OpkmBuffer *const log = &store->parts[OPKM_ROWS_IN_ORDER];
    const size_t wide_before = store->parts[OPKM_ROWS_WIDE].size;
    OpkmPair held = {.key = opkm_store_hold(store, types.key, context, key)};

    if (!value.isnull)
        held.payload = opkm_store_hold(store, types.value, context, value.value);
    if (log->size == 0 ||
        opkm_store_compare(store, types.key, (int64)store->log.key, held.key) < 0) {
        char *const room = opkm_store_room(log, context, OPKM_LOG_REACH);
        log->size += opkm_log_write(room, &store->log, held, value.isnull);
    } else {
        opkm_store_add_late(store, context, held, value.isnull);
    }
    return store->parts[OPKM_ROWS_WIDE].size - wide_before;
}

#endif
