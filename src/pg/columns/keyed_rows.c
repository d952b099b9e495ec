#include "keyed_rows.h"

#include "utils/lsyscache.h"

OpkmKeyedRows *opkm_rows_create(OpkmGroupSearch search, OpkmValueType *key_type)
{
    OpkmKeyedRows *const rows = MemoryContextAlloc(search.context, sizeof *rows);

    *rows = (OpkmKeyedRows){.search = search, .key_type = key_type};
    return rows;
}

const char *opkm_key_text(const OpkmValueType *type, Datum key)
{
    Oid output_function;
    bool is_varlena;

    getTypeOutputInfo(type->oid, &output_function, &is_varlena);
    return OidOutputFunctionCall(output_function, key);
}

void opkm_rows_count_bytes(OpkmKeyedRows *rows, size_t bytes)
{
    rows->bytes += (int64)bytes;
    if (unlikely(rows->bytes > OPKM_GROUP_BYTES_MOST))
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("a group is too large for opkm_locate"),
                errdetail("opkm_locate holds a group in memory, up to %d bytes: %d rows of "
                          "fixed-width keys and values.",
                          OPKM_GROUP_BYTES_MOST, OPKM_GROUP_BYTES_MOST / (int)sizeof(OpkmPair)),
                errhint("opkm_matches_agg, opkm_match_start and opkm_match_end stream, and take "
                        "any number of rows."));
}

static inline int64 held_key(OpkmKeyedRows *rows, Datum key)
{
    const OpkmValueType *const type = rows->key_type;

    if (!type->by_value) {
        key = opkm_copy_value(type, key, rows->search.context);
        opkm_rows_count_bytes(rows, GetMemoryChunkSpace(DatumGetPointer(key)));
    }
    if (type->kind != OPKM_TYPE_INTEGER)
        return (int64)key;
    if (type->length == sizeof(int64))
        return DatumGetInt64(key);
    return type->length == sizeof(int32) ? DatumGetInt32(key) : DatumGetInt16(key);
}

void opkm_rows_add(OpkmKeyedRows *rows, Datum key, NullableDatum value)
{
    const OpkmValueType *const value_type = &rows->search.call->value_type;
    Datum kept = value.isnull ? 0 : value.value;

    if (!value.isnull && !value_type->by_value) {
        if (!opkm_keep_value(value_type, &kept, rows->search.context))
            opkm_refuse_string(kept, psprintf("at key %s", opkm_key_text(rows->key_type, key)));
        opkm_rows_count_bytes(rows, GetMemoryChunkSpace(DatumGetPointer(kept)));
    }
    opkm_rows_count_bytes(rows, sizeof(OpkmPair));

    const int which = value.isnull ? OPKM_ROWS_WITHOUT : OPKM_ROWS_WITH_VALUE;
    OpkmPairList *const list = &rows->lists[which];
    const OpkmPair row = {held_key(rows, key), (int64)kept};

    if (!rows->out_of_order[which] && list->count > 0)
        rows->out_of_order[which] =
            opkm_compare_keys(rows->key_type, list->pairs[list->count - 1].key, row.key) > 0;
    opkm_pairs_add(list, rows->search.context, row);
}

static int compare_rows(const void *a, const void *b, void *key_type)
{
    return opkm_compare_keys(key_type, ((const OpkmPair *)a)->key, ((const OpkmPair *)b)->key);
}

void opkm_rows_sort(OpkmKeyedRows *rows)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);

    for (int which = 0; which < OPKM_ROW_LISTS; which++) {
        const OpkmPairList *const list = &rows->lists[which];
        if (!rows->out_of_order[which])
            continue;
        if (rows->key_type->kind == OPKM_TYPE_INTEGER)
            opkm_sort_pairs(&host, list->pairs, list->count);
        else
            qsort_arg(list->pairs, (size_t)list->count, sizeof(OpkmPair), compare_rows,
                      rows->key_type);
        rows->out_of_order[which] = false;
    }
}
