/*
 * The row store holds the (key, value) rows of one group of an aggregate, which may arrive in any
 * order. row_merge.h reads them back in order of key. Adding a row is inline, in this file, because
 * it is nearly all that a transition function does.
 *
 * A large group's time goes mostly to touching fresh memory, so rows are held in few bytes. (Huge
 * pages would help too, but PostgreSQL's manual discourages transparent ones.) A key or value is
 * reduced to a 64-bit word: its Datum if it is passed by value, or else the offset of a copy of it.
 * A row whose key is the greatest so far is then appended to a delta-coded log. Any other row takes
 * 16 bytes, and is sorted later. So input that is nearly in order needs nearly no sorting.
 *
 * A store is a list of segments, each with a log and out-of-order rows of its own. Only the open
 * segment takes rows. It is closed when its log is full, because growing the log would copy it.
 * Segments contain no pointers, so a parallel worker sends its segments to the leader as they are.
 */
#ifndef OPKM_ROW_STORE_H
#define OPKM_ROW_STORE_H

#include "pg/cells/packed_cells.h"

#include "lib/stringinfo.h"
#include "nodes/pg_list.h"
#include "port/pg_bswap.h"

/*
 * The log's format. A row is two differences: of its key from the previous key plus the previous
 * step between keys, and of its value from the previous value. Each is zigzag-coded (0, -1, 1, -2
 * become 0, 1, 2, 3) and written low byte first, without its leading zero bytes. The two halves of
 * a byte before them give their sizes. So keys at a steady pace take no room:
 *
 *     key  value    differences    bytes
 *      10      5     10    5       11 14 0a
 *      20      4      0   -1       01 01
 *      30   NULL      0            0f
 *      41      4      1    0       10 02
 */

/* In place of a value's size, this marks a NULL. */
#define OPKM_LOG_NULL 15

/* Differences are moved as whole words, so this many bytes from a row's start must be allocated. */
#define OPKM_MAX_LOG_ROW_BYTES (1 + 2 * sizeof(uint64))

#ifdef WORDS_BIGENDIAN
#define opkm_little_endian(word) pg_bswap64(word)
#else
#define opkm_little_endian(word) (word)
#endif

/* The last row that was written to a log, or read from it. Unsigned, so that differences wrap. */
typedef struct OpkmLogState {
    uint64 key;
    uint64 step;  /* from the key before */
    uint64 value; /* the last that was not NULL */
} OpkmLogState;

/* Writes one difference, and returns its size in bytes. */
static inline int opkm_log_put(char *out, uint64 difference)
{
    const uint64 zigzag = difference << 1 ^ -(difference >> 63);
    const uint64 word = opkm_little_endian(zigzag);

    memcpy(out, &word, sizeof word);
    return zigzag == 0 ? 0 : 8 - __builtin_clzll(zigzag) / 8;
}

/* Returns the difference that takes `size` bytes at `in`. */
static inline uint64 opkm_log_get(const char *in, int size)
{
    uint64 word;

    Assert(size <= (int)sizeof word);
    memcpy(&word, in, sizeof word);

    /* The mask takes two shifts, since one by all 64 bits is undefined. */
    const uint64 zigzag = opkm_little_endian(word) & ~(PG_UINT64_MAX << 4 * size << 4 * size);
    return zigzag >> 1 ^ -(zigzag & 1);
}

/* Writes a row's two words, and returns how many bytes they take. */
static inline size_t opkm_log_write(char *out, OpkmLogState *state, OpkmPair row, bool is_null)
{
    const uint64 step = (uint64)row.key - state->key;
    const uint64 value = is_null ? state->value : (uint64)row.payload;
    const int key_size = opkm_log_put(out + 1, step - state->step);
    const int value_size = opkm_log_put(out + 1 + key_size, value - state->value);

    *out = (char)(key_size << 4 | (is_null ? OPKM_LOG_NULL : value_size));
    *state = (OpkmLogState){(uint64)row.key, step, value};
    return 1 + (size_t)(key_size + value_size);
}

/* Reads the row at `in` into `state` and `is_null`, and returns how many bytes it took. */
static inline size_t opkm_log_read(const char *in, OpkmLogState *state, bool *is_null)
{
    const int key_size = (uint8)*in >> 4;
    const int value_size = (*in & 15) == OPKM_LOG_NULL ? 0 : *in & 15;

    *is_null = (*in & 15) == OPKM_LOG_NULL;
    state->step += opkm_log_get(in + 1, key_size);
    state->key += state->step;
    state->value += opkm_log_get(in + 1 + key_size, value_size);
    return 1 + (size_t)(key_size + value_size);
}

/* A store's limit, just under the 1 GB that a parallel worker can send in one value. */
#define OPKM_MAX_STORE_BYTES 1000000000

/* Every row counts as an out-of-order one, so that the limit does not depend on the rows' order. */
#define OPKM_ROW_BYTES ((int)sizeof(OpkmPair))

/*
 * A log grows by doubling up to this many bytes, so that a small group has one segment. An
 * estimate: a segment's own 128 bytes are then under 1%, and the copying stays in the CPU's cache.
 */
#define OPKM_MIN_SEGMENT_LOG_BYTES ((size_t)16 * 1024)

/* The buffers of a segment. Each of the first three is a run: once sorted, its keys ascend. */
typedef enum OpkmSegmentPart {
    OPKM_PART_LOG,
    OPKM_PART_OUT_OF_ORDER,       /* an OpkmPair for each row */
    OPKM_PART_OUT_OF_ORDER_NULLS, /* the same for NULL values: a pair has no bit for a flag */
    OPKM_PART_BY_REFERENCE,       /* the copies that the words in the runs refer to */
    OPKM_SEGMENT_PARTS
} OpkmSegmentPart;

/* A zeroed segment is empty. */
typedef struct OpkmSegment {
    OpkmBuffer parts[OPKM_SEGMENT_PARTS];
    OpkmLogState log;
    bool needs_sorting;
} OpkmSegment;

/* What the error messages say of an aggregate. Only one with a row store needs the hints. */
typedef struct OpkmAggregate {
    const char *name;
    const char *hint_if_too_large;
    const char *hint_if_key_repeats;
} OpkmAggregate;

typedef struct OpkmRowTotals {
    int64 bytes; /* as they count against the limit */
    int32 rows;
    int32 nulls;
} OpkmRowTotals;

/* To start an empty store, set the first four fields and zero the rest. */
typedef struct OpkmRowStore {
    const OpkmAggregate *aggregate;
    OpkmValueType *key_type;
    const OpkmValueType *value_type; /* need have no order */
    MemoryContext context;
    OpkmRowTotals totals;
    OpkmSegment open;
    List *closed; /* of OpkmSegment, all sorted */
} OpkmRowStore;

/* Sorts the open segment, and returns a list of all segments. More rows may be added afterwards. */
List *opkm_store_sorted_segments(OpkmRowStore *store);

/* Appends the store's rows to `out`, in a form that is only valid within one running server. */
void opkm_store_send(OpkmRowStore *store, StringInfo out);

/* Adds the rows that opkm_store_send wrote for a store with the same types. */
void opkm_store_receive(OpkmRowStore *store, StringInfo in);

/* Returns what must be added to a word of this type in the segment to give its Datum. */
static inline Datum opkm_segment_base(const OpkmSegment *segment, const OpkmValueType *type)
{
    return type->by_value ? 0 : PointerGetDatum(segment->parts[OPKM_PART_BY_REFERENCE].bytes);
}

/* Compares two row keys, as qsort does. Narrow integers must be sign-extended, as words are. */
static inline int opkm_compare_row_keys(OpkmValueType *type, Datum a, Datum b)
{
    if (type->kind == OPKM_TYPE_INTEGER)
        return ((int64)a > (int64)b) - ((int64)a < (int64)b);
    return opkm_compare_values(type, a, b);
}

/* The rest of this file implements opkm_store_add. These two are its rare cases. */
_Noreturn void opkm_report_store_too_large(const OpkmRowStore *store);
void opkm_store_close_segment(OpkmRowStore *store);

/*
 * Like opkm_buffer_room for a part of the open segment, but also prefetches the next cache line: a
 * hash aggregate writes to more buffers in turn than the CPU's own prefetcher can follow.
 */
static inline char *opkm_store_room(OpkmRowStore *store, OpkmSegmentPart part, size_t more)
{
    char *const room = opkm_buffer_room(&store->open.parts[part], store->context, more);

    __builtin_prefetch(room + 64, 1);
    return room;
}

/* Returns the word for a key or value, after copying it if it is passed by reference. */
static pg_attribute_always_inline int64 opkm_store_word(OpkmRowStore *store,
                                                        const OpkmValueType *type, Datum datum)
{
    if (type->by_value)
        return opkm_integer_of(type, datum);

    OpkmBuffer *const copies = &store->open.parts[OPKM_PART_BY_REFERENCE];
    if (type->kind == OPKM_TYPE_CELLS) {
        /*
         * Packing in place saves an allocation and a copy, but reserves more than most rows use.
         * A small group's buffer must not double for that, so the room must be there already.
         */
        if (copies->size + ALIGNOF_DOUBLE + opkm_packing_room(type->cells) <= copies->capacity) {
            const size_t offset = DOUBLEALIGN(copies->size);

            memset(opkm_store_room(store, OPKM_PART_BY_REFERENCE, 0), 0, ALIGNOF_DOUBLE);
            copies->size = offset;
            opkm_pack_cells_onto(copies, store->context, type->cells, datum);
            return (int64)offset;
        }
        datum = opkm_pack_cells(type->cells, datum);
    }

    /* As in a heap tuple, a varlena with a short header is not aligned. */
    const bool is_short = type->length == -1 && VARATT_IS_SHORT(DatumGetPointer(datum));
    const size_t size = opkm_datum_size(type, datum);
    const size_t offset =
        is_short ? copies->size : att_align_nominal(copies->size, type->alignment);
    const size_t padding = offset - copies->size;
    char *const room = opkm_store_room(store, OPKM_PART_BY_REFERENCE, padding + size);

    if (padding > 0)
        memset(room, 0, padding);
    opkm_copy_bytes(room + padding, DatumGetPointer(datum), size);
    copies->size = offset + size;
    return (int64)offset;
}

/* Adds to the store's totals, and raises an error if they pass the limit. */
static inline void opkm_store_count(OpkmRowStore *store, OpkmRowTotals more)
{
    store->totals.bytes += more.bytes;
    if (unlikely(store->totals.bytes > OPKM_MAX_STORE_BYTES))
        opkm_report_store_too_large(store);
    store->totals.rows += more.rows;
    store->totals.nulls += more.nulls;
}

/*
 * Copies a row into the store. The key must not be toasted. The value is copied as it is, so it may
 * be compressed or point to disk, but not to memory. A value of kind OPKM_TYPE_CELLS is the whole
 * row as the executor gives it, and is packed here.
 */
static pg_attribute_always_inline void opkm_store_add(OpkmRowStore *store, Datum key,
                                                      NullableDatum value)
{
    OpkmSegment *const open = &store->open;
    OpkmBuffer *const log = &open->parts[OPKM_PART_LOG];
    const size_t copied_before = open->parts[OPKM_PART_BY_REFERENCE].size;
    OpkmPair row = {.key = opkm_store_word(store, store->key_type, key)};

    if (!value.isnull)
        row.payload = opkm_store_word(store, store->value_type, value.value);

    const size_t copied = open->parts[OPKM_PART_BY_REFERENCE].size - copied_before;
    opkm_store_count(store, (OpkmRowTotals){OPKM_ROW_BYTES + (int64)copied, 1, value.isnull});

    const Datum base = opkm_segment_base(open, store->key_type);
    if (log->size == 0 ||
        opkm_compare_row_keys(store->key_type, base + open->log.key, base + row.key) < 0) {
        char *const room = opkm_store_room(store, OPKM_PART_LOG, OPKM_MAX_LOG_ROW_BYTES);

        log->size += opkm_log_write(room, &open->log, row, value.isnull);
        if (log->size + OPKM_MAX_LOG_ROW_BYTES > Max(log->capacity, OPKM_MIN_SEGMENT_LOG_BYTES))
            opkm_store_close_segment(store);
    } else {
        opkm_buffer_add(
            &open->parts[value.isnull ? OPKM_PART_OUT_OF_ORDER_NULLS : OPKM_PART_OUT_OF_ORDER],
            store->context, &row, sizeof row);
        open->needs_sorting = true;
    }
}

#endif
