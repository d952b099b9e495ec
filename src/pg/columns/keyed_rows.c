#include "keyed_rows.h"

#include "utils/lsyscache.h"

/* Merging many small parts into a large one would take quadratic time; the last sort does not. */
#define MERGE_SIZE_RATIO_MOST 8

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

static inline void count_bytes(OpkmKeyedRows *rows, size_t bytes)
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

static int64 copy_in(OpkmKeyedRows *rows, const OpkmValueType *type, Datum value)
{
    if (type->by_value)
        return (int64)value;

    const Datum copy = opkm_copy_value(type, value, rows->search.context);
    count_bytes(rows, GetMemoryChunkSpace(DatumGetPointer(copy)));
    return (int64)copy;
}

static inline int64 held_key(OpkmKeyedRows *rows, Datum key)
{
    const OpkmValueType *const type = rows->key_type;

    if (type->kind != OPKM_TYPE_INTEGER)
        return copy_in(rows, type, key);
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
        count_bytes(rows, GetMemoryChunkSpace(DatumGetPointer(kept)));
    }
    count_bytes(rows, sizeof(OpkmPair));
    opkm_pairs_add(&rows->lists[value.isnull ? OPKM_ROWS_WITHOUT : OPKM_ROWS_WITH_VALUE],
                   rows->search.context, (OpkmPair){held_key(rows, key), (int64)kept});
}

/* Merges from the back, where the room is. */
static void absorb_list(OpkmKeyedRows *rows, int which, const OpkmPairList *more)
{
    OpkmPairList *const list = &rows->lists[which];
    const bool merges = list->count / MERGE_SIZE_RATIO_MOST <= more->count;
    int32 unmoved = list->count;

    count_bytes(rows, sizeof(OpkmPair) * (size_t)more->count);
    opkm_pairs_reserve(list, rows->search.context, more->count);
    for (int32 i = more->count - 1; i >= 0; i--) {
        OpkmPair row = more->pairs[i];
        CHECK_FOR_INTERRUPTS();
        row.key = copy_in(rows, rows->key_type, (Datum)row.key);
        if (which == OPKM_ROWS_WITH_VALUE)
            row.payload = copy_in(rows, &rows->search.call->value_type, (Datum)row.payload);
        for (; merges && unmoved > 0 &&
               opkm_compare_keys(rows->key_type, list->pairs[unmoved - 1].key, row.key) > 0;
             unmoved--) {
            CHECK_FOR_INTERRUPTS();
            list->pairs[unmoved + i] = list->pairs[unmoved - 1];
        }
        list->pairs[unmoved + i] = row;
    }
    list->count += more->count;
}

void opkm_rows_absorb(OpkmKeyedRows *rows, const OpkmKeyedRows *more)
{
    for (int which = 0; which < OPKM_ROW_LISTS; which++)
        absorb_list(rows, which, &more->lists[which]);
}

static int compare_rows(const void *a, const void *b, void *key_type)
{
    return opkm_compare_keys(key_type, ((const OpkmPair *)a)->key, ((const OpkmPair *)b)->key);
}

void opkm_rows_sort(OpkmKeyedRows *rows)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);

    for (const OpkmPairList *list = rows->lists; list < rows->lists + OPKM_ROW_LISTS; list++) {
        if (rows->key_type->kind == OPKM_TYPE_INTEGER)
            opkm_sort_pairs(&host, list->pairs, list->count);
        else if (list->count > 1)
            qsort_arg(list->pairs, (size_t)list->count, sizeof(OpkmPair), compare_rows,
                      rows->key_type);
    }
}
