/*
 * Moves the rows of opkm_locate between processes. Each worker sorts its own, so the leader has
 * only to merge. The server copies the bytes several times on the way, so they are kept few, and
 * are merged from where they lie. They pass within one server and are never stored.
 */
#include "keyed_rows.h"

#include "libpq/pqformat.h"
#include "utils/datum.h"

PG_FUNCTION_INFO_V1(opkm_locate_serialize);
PG_FUNCTION_INFO_V1(opkm_locate_deserialize);
PG_FUNCTION_INFO_V1(opkm_locate_combine);

/* Merging many small parts into a large one would take quadratic time; the last sort does not. */
#define MERGE_SIZE_RATIO_MOST 8

#define VARINT_BYTES_MOST 10
#define VARINT_MORE 0x80

/* Followed by the pattern, and then by the rows of each list from its last to its first. */
typedef struct Header {
    Oid key_type;
    Oid key_collation;
    Oid value_type;
    Oid value_collation;
    Oid pattern_collation;
    int32 k;
    int32 counts[OPKM_ROW_LISTS];
} Header;

/* What the combine function gets: a view of the bytes. */
typedef struct Part {
    Header header;
    OpkmLocateCall *call;
    Datum pattern;
    char *rows;
} Part;

static inline char *room_for(StringInfo out, size_t bytes)
{
    if (unlikely((size_t)(out->maxlen - out->len) <= bytes))
        enlargeStringInfo(out, (int)bytes);
    return out->data + out->len;
}

static inline void write_datum(StringInfo out, Datum value, bool by_value, int16 length)
{
    const size_t size = by_value ? sizeof value : datumEstimateSpace(value, false, false, length);
    char *end = room_for(out, size);

    if (by_value)
        memcpy(end, &value, sizeof value);
    else
        datumSerialize(value, false, false, length, &end);
    out->len += (int)size;
}

/* What is passed by reference is copied to the group's memory. */
static inline int64 read_datum(char **in, OpkmKeyedRows *rows, const OpkmValueType *type)
{
    Datum value;

    if (type->by_value) {
        memcpy(&value, *in, sizeof value);
        *in += sizeof value;
    } else {
        const MemoryContext caller = MemoryContextSwitchTo(rows->search.context);
        bool is_null;
        value = datumRestore(in, &is_null);
        MemoryContextSwitchTo(caller);
        opkm_rows_count_bytes(rows, GetMemoryChunkSpace(DatumGetPointer(value)));
    }
    return (int64)value;
}

/* An integer key goes as its distance below the key before, seven bits to a byte. */
static inline void write_key(StringInfo out, const OpkmValueType *type, int64 key, int64 previous)
{
    if (type->kind != OPKM_TYPE_INTEGER) {
        write_datum(out, (Datum)key, type->by_value, type->length);
        return;
    }

    uint8 *const bytes = (uint8 *)room_for(out, VARINT_BYTES_MOST);
    uint64 gap = (uint64)previous - (uint64)key;
    int count = 0;
    for (; gap >= VARINT_MORE; gap >>= 7)
        bytes[count++] = (uint8)(gap | VARINT_MORE);
    bytes[count] = (uint8)gap;
    out->len += count + 1;
}

static inline int64 read_key(char **in, OpkmKeyedRows *rows, int64 previous)
{
    if (rows->key_type->kind != OPKM_TYPE_INTEGER)
        return read_datum(in, rows, rows->key_type);

    uint64 gap = 0;
    for (int shift = 0;; shift += 7) {
        const uint8 byte = (uint8) * (*in)++;
        gap |= (uint64)(byte % VARINT_MORE) << shift;
        if (byte < VARINT_MORE)
            return (int64)((uint64)previous - gap);
    }
}

static void write_list(StringInfo out, const OpkmKeyedRows *rows, int which)
{
    const OpkmPairList *const list = &rows->lists[which];
    const OpkmValueType *const value_type = &rows->search.call->value_type;
    int64 previous = 0;

    for (int32 i = list->count - 1; i >= 0; i--) {
        const OpkmPair row = list->pairs[i];
        CHECK_FOR_INTERRUPTS();
        write_key(out, rows->key_type, row.key, previous);
        previous = row.key;
        if (which == OPKM_ROWS_WITH_VALUE)
            write_datum(out, (Datum)row.payload, value_type->by_value, value_type->length);
    }
}

/* Merges from the back, where the room is. */
static void merge_list(char **in, int32 count, OpkmKeyedRows *rows, int which)
{
    OpkmPairList *const list = &rows->lists[which];
    const bool merges = list->count / MERGE_SIZE_RATIO_MOST <= count;
    int32 unmoved = list->count;
    OpkmPair row = {0};

    opkm_rows_count_bytes(rows, sizeof row * (size_t)count);
    opkm_pairs_reserve(list, rows->search.context, count);
    for (int32 i = count - 1; i >= 0; i--) {
        CHECK_FOR_INTERRUPTS();
        row.key = read_key(in, rows, row.key);
        if (which == OPKM_ROWS_WITH_VALUE)
            row.payload = read_datum(in, rows, &rows->search.call->value_type);
        for (; merges && unmoved > 0 &&
               opkm_compare_keys(rows->key_type, list->pairs[unmoved - 1].key, row.key) > 0;
             unmoved--) {
            CHECK_FOR_INTERRUPTS();
            list->pairs[unmoved + i] = list->pairs[unmoved - 1];
        }
        list->pairs[unmoved + i] = row;
    }
    list->count += count;
    rows->out_of_order[which] |= !merges && count > 0;
}

Datum opkm_locate_serialize(PG_FUNCTION_ARGS)
{
    OpkmKeyedRows *const rows = (OpkmKeyedRows *)PG_GETARG_POINTER(0);
    const OpkmColumnCall *const call = rows->search.call;
    const Header header = {.key_type = rows->key_type->oid,
                           .key_collation = rows->key_type->order.ssup_collation,
                           .value_type = call->value_type.oid,
                           .value_collation = call->value_type.order.ssup_collation,
                           .pattern_collation = call->patterns.collation,
                           .k = rows->search.k,
                           .counts = {rows->lists[0].count, rows->lists[1].count}};
    const Datum pattern = PointerGetDatum(PG_DETOAST_DATUM(PointerGetDatum(rows->search.pattern)));
    StringInfoData out;

    opkm_rows_sort(rows);
    pq_begintypsend(&out);
    pq_sendbytes(&out, (const char *)&header, sizeof header);
    write_datum(&out, pattern, false, -1);
    for (int which = 0; which < OPKM_ROW_LISTS; which++)
        write_list(&out, rows, which);
    PG_RETURN_BYTEA_P(pq_endtypsend(&out));
}

static OpkmLocateCall *call_described_by(const Header *header, FmgrInfo *flinfo)
{
    if (!flinfo->fn_extra) {
        OpkmLocateCall *const call = MemoryContextAlloc(flinfo->fn_mcxt, sizeof *call);
        opkm_column_call_init(&call->column, header->value_type, header->value_collation,
                              header->pattern_collation, flinfo->fn_mcxt);
        opkm_key_type_init(&call->key_type, header->key_type, header->key_collation,
                           flinfo->fn_mcxt);
        flinfo->fn_extra = call;
    }
    return flinfo->fn_extra;
}

Datum opkm_locate_deserialize(PG_FUNCTION_ARGS)
{
    bytea *const bytes = PG_GETARG_BYTEA_PP(0);
    Part *const part = palloc(sizeof *part);
    bool is_null;

    memcpy(&part->header, VARDATA_ANY(bytes), sizeof part->header);
    part->call = call_described_by(&part->header, fcinfo->flinfo);
    part->rows = VARDATA_ANY(bytes) + sizeof part->header;
    part->pattern = datumRestore(&part->rows, &is_null);
    PG_RETURN_POINTER(part);
}

Datum opkm_locate_combine(PG_FUNCTION_ARGS)
{
    const MemoryContext context = opkm_aggregate_context(fcinfo);
    OpkmKeyedRows *rows = PG_ARGISNULL(0) ? NULL : (OpkmKeyedRows *)PG_GETARG_POINTER(0);

    if (!PG_ARGISNULL(1)) {
        const Part *const part = (const Part *)PG_GETARG_POINTER(1);
        const NullableDatum pattern = {.value = part->pattern};
        const NullableDatum k = {.value = Int32GetDatum(part->header.k)};
        char *in = part->rows;

        if (rows)
            opkm_group_search_confirm(&rows->search, pattern, k);
        else
            rows =
                opkm_rows_create(opkm_group_search_start(&part->call->column, context, pattern, k),
                                 &part->call->key_type);
        for (int which = 0; which < OPKM_ROW_LISTS; which++)
            merge_list(&in, part->header.counts[which], rows, which);
    }
    fcinfo->isnull = rows == NULL;
    PG_RETURN_POINTER(rows);
}
