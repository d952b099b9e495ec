/* The aggregate opkm_locate: gathers a group's rows, orders them by key, and streams the values. */
#include "keyed_rows.h"
#include "value_stream.h"

#include "pg/arguments.h"

PG_FUNCTION_INFO_V1(opkm_locate_transition);
PG_FUNCTION_INFO_V1(opkm_locate_final);

enum { ARG_STATE, ARG_KEY, ARG_VALUE, ARG_PATTERN, ARG_K };

static OpkmKeyedRows *start_group(FunctionCallInfo fcinfo)
{
    const MemoryContext context = opkm_aggregate_context(fcinfo);
    OpkmLocateCall *call = fcinfo->flinfo->fn_extra;

    if (!call) {
        call = MemoryContextAlloc(fcinfo->flinfo->fn_mcxt, sizeof *call);
        opkm_column_call_init_from(&call->column, fcinfo, ARG_VALUE);
        opkm_key_type_init(&call->key_type, get_fn_expr_argtype(fcinfo->flinfo, ARG_KEY),
                           opkm_argument_collation(fcinfo, ARG_KEY), fcinfo->flinfo->fn_mcxt);
        fcinfo->flinfo->fn_extra = call;
    }
    return opkm_rows_create(opkm_group_search_start(&call->column, context,
                                                    fcinfo->args[ARG_PATTERN],
                                                    opkm_aggregate_k(fcinfo, ARG_K)),
                            &call->key_type);
}

Datum opkm_locate_transition(PG_FUNCTION_ARGS)
{
    OpkmKeyedRows *rows =
        PG_ARGISNULL(ARG_STATE) ? NULL : (OpkmKeyedRows *)PG_GETARG_POINTER(ARG_STATE);

    if (!PG_ARGISNULL(ARG_KEY)) {
        if (!rows)
            rows = start_group(fcinfo);
        else if (rows->search.call->arguments_can_change)
            opkm_group_search_confirm(&rows->search, fcinfo->args[ARG_PATTERN],
                                      opkm_aggregate_k(fcinfo, ARG_K));
        opkm_rows_add(rows, PG_GETARG_DATUM(ARG_KEY), fcinfo->args[ARG_VALUE]);
    }
    fcinfo->isnull = rows == NULL;
    PG_RETURN_POINTER(rows);
}

/* Walks the two sorted lists as one. */
typedef struct Cursor {
    const OpkmKeyedRows *rows;
    int32 with_value;
    int32 without;
} Cursor;

static inline OpkmPair next_row(Cursor *cursor, bool *is_null)
{
    const OpkmPairList *const with_value = &cursor->rows->lists[OPKM_ROWS_WITH_VALUE];
    const OpkmPairList *const without = &cursor->rows->lists[OPKM_ROWS_WITHOUT];

    CHECK_FOR_INTERRUPTS();
    *is_null = cursor->without < without->count &&
               (cursor->with_value == with_value->count ||
                opkm_compare_keys(cursor->rows->key_type, without->pairs[cursor->without].key,
                                  with_value->pairs[cursor->with_value].key) < 0);
    return *is_null ? without->pairs[cursor->without++] : with_value->pairs[cursor->with_value++];
}

/* The numbers of the rows where occurrences start. */
static OpkmPairList search_rows(const OpkmKeyedRows *rows)
{
    const int32 count =
        rows->lists[OPKM_ROWS_WITH_VALUE].count + rows->lists[OPKM_ROWS_WITHOUT].count;
    OpkmValueStream stream = {.search = rows->search, .borrows_values = true};
    Cursor cursor = {.rows = rows};
    int64 previous_key = 0;

    stream.search.context = CurrentMemoryContext;
    for (int32 i = 0; i < count; i++) {
        bool is_null;
        const OpkmPair row = next_row(&cursor, &is_null);
        if (i > 0 && opkm_compare_keys(rows->key_type, previous_key, row.key) == 0)
            ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                    errmsg("key %s occurs more than once in a group",
                           opkm_key_text(rows->key_type, (Datum)row.key)),
                    errhint("If the rows hold several series, add a GROUP BY for them. If another "
                            "column orders rows that share a key, make the key ROW(ts, id), or use "
                            "opkm_match_start with ORDER BY ts, id."));
        previous_key = row.key;
        opkm_stream_add_kept(&stream, (Datum)row.payload, is_null);
    }
    opkm_stream_flush(&stream);
    return stream.found;
}

static ArrayType *keys_at(const OpkmKeyedRows *rows, OpkmPairList found)
{
    const OpkmValueType *const type = rows->key_type;
    Datum *const keys = palloc(sizeof(Datum) * (size_t)found.count);
    Cursor cursor = {.rows = rows};

    for (int32 i = 0; i < found.count; i++) {
        bool is_null;
        if (cursor.without == rows->lists[OPKM_ROWS_WITHOUT].count)
            cursor.with_value = (int32)found.pairs[i].key - cursor.without;
        while (cursor.with_value + cursor.without < found.pairs[i].key)
            next_row(&cursor, &is_null);
        keys[i] = (Datum)next_row(&cursor, &is_null).key;
    }
    return construct_array(keys, found.count, type->oid, type->length, type->by_value,
                           type->alignment);
}

/* May be called again, with more rows in between: it changes only their order. */
Datum opkm_locate_final(PG_FUNCTION_ARGS)
{
    if (PG_ARGISNULL(ARG_STATE))
        PG_RETURN_NULL();

    OpkmKeyedRows *const rows = (OpkmKeyedRows *)PG_GETARG_POINTER(ARG_STATE);
    opkm_rows_sort(rows);
    PG_RETURN_ARRAYTYPE_P(keys_at(rows, search_rows(rows)));
}
