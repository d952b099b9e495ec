/*
 * Moves the state of opkm_locate between processes. Each worker sorts its own rows, so the leader
 * has only to merge. The bytes pass within one server and are never stored.
 */
#include "keyed_rows.h"

#include "libpq/pqformat.h"
#include "utils/datum.h"

PG_FUNCTION_INFO_V1(opkm_locate_serialize);
PG_FUNCTION_INFO_V1(opkm_locate_deserialize);
PG_FUNCTION_INFO_V1(opkm_locate_combine);

/* Followed by the pattern, and then by each list: its pairs, and what they point to. */
typedef struct Header {
    Oid key_type;
    Oid key_collation;
    Oid value_type;
    Oid value_collation;
    Oid pattern_collation;
    int32 k;
    int32 counts[OPKM_ROW_LISTS];
} Header;

static void write_referent(StringInfo out, Datum value, int16 length)
{
    const int size = (int)datumEstimateSpace(value, false, false, length);

    CHECK_FOR_INTERRUPTS();
    enlargeStringInfo(out, size);

    char *end = out->data + out->len;
    datumSerialize(value, false, false, length, &end);
    out->len += size;
}

static Datum read_referent(char **in)
{
    bool is_null;

    CHECK_FOR_INTERRUPTS();
    return datumRestore(in, &is_null);
}

static void write_list(StringInfo out, const OpkmKeyedRows *rows, int which)
{
    const OpkmPairList *const list = &rows->lists[which];
    const OpkmValueType *const value_type = &rows->search.call->value_type;
    const bool values_point = which == OPKM_ROWS_WITH_VALUE && !value_type->by_value;

    if (list->count == 0)
        return;
    pq_sendbytes(out, (const char *)list->pairs, (int)sizeof(OpkmPair) * list->count);
    for (int32 i = 0; !rows->key_type->by_value && i < list->count; i++)
        write_referent(out, (Datum)list->pairs[i].key, rows->key_type->length);
    for (int32 i = 0; values_point && i < list->count; i++)
        write_referent(out, (Datum)list->pairs[i].payload, value_type->length);
}

static void read_list(char **in, OpkmKeyedRows *rows, int which, int32 count)
{
    OpkmPairList *const list = &rows->lists[which];
    const bool values_point =
        which == OPKM_ROWS_WITH_VALUE && !rows->search.call->value_type.by_value;

    if (count == 0)
        return;
    opkm_pairs_reserve(list, rows->search.context, count);
    memcpy(list->pairs, *in, sizeof(OpkmPair) * (size_t)count);
    *in += sizeof(OpkmPair) * (size_t)count;
    list->count = count;
    for (int32 i = 0; !rows->key_type->by_value && i < count; i++)
        list->pairs[i].key = (int64)read_referent(in);
    for (int32 i = 0; values_point && i < count; i++)
        list->pairs[i].payload = (int64)read_referent(in);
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
    StringInfoData out;

    opkm_rows_sort(rows);
    pq_begintypsend(&out);
    pq_sendbytes(&out, (const char *)&header, sizeof header);
    write_referent(&out, PointerGetDatum(PG_DETOAST_DATUM(PointerGetDatum(rows->search.pattern))),
                   -1);
    for (int which = 0; which < OPKM_ROW_LISTS; which++)
        write_list(&out, rows, which);
    PG_RETURN_BYTEA_P(pq_endtypsend(&out));
}

static OpkmLocateCall *call_described_by(const Header *header, FmgrInfo *flinfo)
{
    if (!flinfo->fn_extra) {
        OpkmLocateCall *const call = MemoryContextAlloc(flinfo->fn_mcxt, sizeof *call);
        opkm_column_call_init(&call->column, header->value_type, header->value_collation,
                              flinfo->fn_mcxt);
        call->column.patterns.collation = header->pattern_collation;
        opkm_key_type_init(&call->key_type, header->key_type, header->key_collation,
                           flinfo->fn_mcxt);
        flinfo->fn_extra = call;
    }
    return flinfo->fn_extra;
}

static NullableDatum given(Datum value)
{
    return (NullableDatum){.value = value};
}

/* The result is in short-lived memory, and the combine function copies what it keeps. */
Datum opkm_locate_deserialize(PG_FUNCTION_ARGS)
{
    bytea *const bytes = PG_GETARG_BYTEA_PP(0);
    char *in = VARDATA_ANY(bytes);
    Header header;

    memcpy(&header, in, sizeof header);
    in += sizeof header;

    OpkmLocateCall *const call = call_described_by(&header, fcinfo->flinfo);
    const OpkmGroupSearch search =
        opkm_group_search_start(&call->column, CurrentMemoryContext, given(read_referent(&in)),
                                given(Int32GetDatum(header.k)));
    OpkmKeyedRows *const rows = opkm_rows_create(search, &call->key_type);

    for (int which = 0; which < OPKM_ROW_LISTS; which++)
        read_list(&in, rows, which, header.counts[which]);
    PG_RETURN_POINTER(rows);
}

Datum opkm_locate_combine(PG_FUNCTION_ARGS)
{
    const MemoryContext context = opkm_aggregate_context(fcinfo);
    OpkmKeyedRows *rows = PG_ARGISNULL(0) ? NULL : (OpkmKeyedRows *)PG_GETARG_POINTER(0);

    if (!PG_ARGISNULL(1)) {
        const OpkmKeyedRows *const more = (const OpkmKeyedRows *)PG_GETARG_POINTER(1);
        const NullableDatum pattern = given(PointerGetDatum(more->search.pattern));
        const NullableDatum k = given(Int32GetDatum(more->search.k));

        if (rows)
            opkm_group_search_confirm(&rows->search, pattern, k);
        else
            rows = opkm_rows_create(opkm_group_search_start(more->search.call, context, pattern, k),
                                    more->key_type);
        opkm_rows_absorb(rows, more);
    }
    fcinfo->isnull = rows == NULL;
    PG_RETURN_POINTER(rows);
}
