/*
 * The transition and final functions of the aggregates.
 *
 * opkm_series, opkm_concat and opkm_locate take rows in any order. Their transition functions only
 * copy each row into a row store, and their final functions read the rows back in order of key:
 * into an array, or through a value stream that searches them. opkm_matches_agg takes rows in
 * order, so it passes each straight to a value stream, and holds none but the last block.
 *
 * Under OVER, or where two calls share a state, a final function is called again, perhaps after
 * more rows. So each leaves its state able to go on.
 */
#include "aggregates.h"

#include "pg/base/array_builder.h"
#include "row_merge.h"
#include "value_stream.h"

#include "access/detoast.h"
#include "port/pg_bitutils.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

PG_FUNCTION_INFO_V1(opkm_series_transition);
PG_FUNCTION_INFO_V1(opkm_series_final);
PG_FUNCTION_INFO_V1(opkm_concat_transition);
PG_FUNCTION_INFO_V1(opkm_concat_final);
PG_FUNCTION_INFO_V1(opkm_locate_transition);
PG_FUNCTION_INFO_V1(opkm_locate_final);
PG_FUNCTION_INFO_V1(opkm_matches_agg_transition);
PG_FUNCTION_INFO_V1(opkm_matches_agg_final);

/* The arguments of a keyed aggregate's transition function, and of opkm_matches_agg's. */
enum { ARG_STATE, ARG_KEY, ARG_VALUE, ARG_PATTERN, ARG_K };
enum { MATCHES_ARG_VALUE = 1, MATCHES_ARG_PATTERN, MATCHES_ARG_K };

#define REPEATED_KEY_HINT                                                                          \
    "If the rows hold several series, add a GROUP BY for them. If another column orders rows "     \
    "that share a key, make the key ROW(ts, id)"

const OpkmAggregate opkm_keyed_aggregates[OPKM_KEYED_KINDS] = {
    [OPKM_LOCATE] = {"opkm_locate",
                     "opkm_matches_agg, opkm_match_start and opkm_match_end stream, and take any "
                     "number of rows.",
                     REPEATED_KEY_HINT ", or use opkm_match_start with ORDER BY ts, id."},
    [OPKM_SERIES] = {"opkm_series",
                     "Group the rows into shorter series, such as one for each month.",
                     REPEATED_KEY_HINT "."},
    [OPKM_CONCAT] = {"opkm_concat",
                     "A chunk counts with its uncompressed size. Group the chunks into shorter "
                     "series, such as one for each year.",
                     REPEATED_KEY_HINT "."}};

static const OpkmAggregate matches_aggregate = {.name = "opkm_matches_agg"};

/* The state of one group of opkm_matches_agg. */
typedef struct MatchesGroup {
    const OpkmAggregate *aggregate;
    OpkmValueStream stream;
} MatchesGroup;

void opkm_report_foreign_state(const OpkmAggregate *expected)
{
    ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
            errmsg("a part of %s was given the state of another aggregate", expected->name));
}

OpkmKeyedCall *opkm_keyed_call_create(OpkmCallDescription signature, MemoryContext context)
{
    OpkmKeyedCall *const call = MemoryContextAllocZero(context, sizeof *call);

    call->signature = signature;
    opkm_row_key_type_init(&call->key_type, signature.key_type, signature.key_collation, context);
    call->stored_value_type = opkm_stored_type(signature.value_type);
    return call;
}

OpkmKeyedGroup *opkm_keyed_group_create(OpkmKeyedCall *call, MemoryContext context,
                                        NullableDatum pattern, NullableDatum k)
{
    OpkmKeyedGroup *const group = MemoryContextAllocZero(context, sizeof *group);

    group->call = call;
    group->rows.aggregate = &opkm_keyed_aggregates[call->signature.kind];
    group->rows.key_type = &call->key_type;
    group->rows.value_type = &call->stored_value_type;
    group->rows.context = context;
    if (call->signature.kind == OPKM_LOCATE) {
        group->search = opkm_group_search_start(&call->column, context, pattern, k);
        group->rows.value_type = group->search.value_type;
    }
    return group;
}

/*
 * Creates the group at its first row, and the call at its first group. Kept off the per-row path.
 */
static pg_noinline OpkmKeyedGroup *start_keyed_group(FunctionCallInfo fcinfo, OpkmKeyedKind kind)
{
    const MemoryContext context = opkm_aggregate_context(fcinfo);
    FmgrInfo *const flinfo = fcinfo->flinfo;
    const bool has_pattern = kind == OPKM_LOCATE;

    if (!flinfo->fn_extra) {
        const OpkmCallDescription signature = {
            .kind = kind,
            .key_type = get_fn_expr_argtype(flinfo, ARG_KEY),
            .key_collation = opkm_argument_collation(fcinfo, ARG_KEY),
            .value_type = get_fn_expr_argtype(flinfo, ARG_VALUE)};
        OpkmKeyedCall *const call = opkm_keyed_call_create(signature, flinfo->fn_mcxt);

        if (has_pattern) {
            call->signature.value_collation = opkm_argument_collation(fcinfo, ARG_VALUE);
            call->signature.pattern_collation = opkm_argument_collation(fcinfo, ARG_PATTERN);
            opkm_column_call_init_from(&call->column, fcinfo, ARG_VALUE);
        }
        flinfo->fn_extra = call;
    }
    return opkm_keyed_group_create(flinfo->fn_extra, context,
                                   has_pattern ? fcinfo->args[ARG_PATTERN] : (NullableDatum){0},
                                   opkm_aggregate_k(fcinfo, ARG_K));
}

/* Returns the group that a keyed aggregate's function was passed, or NULL if it has no rows. */
static inline OpkmKeyedGroup *keyed_group_in(FunctionCallInfo fcinfo, OpkmKeyedKind kind)
{
    return opkm_state_in(fcinfo->args[ARG_STATE], &opkm_keyed_aggregates[kind]);
}

/*
 * Starts a final function's result, an array of `type`. The result's declared type follows the
 * function's arguments and not its state, so in another aggregate the two can disagree.
 */
static OpkmArrayBuilder start_result(FunctionCallInfo fcinfo, const OpkmValueType *type,
                                     int32 length, int32 null_count)
{
    const Oid declared = get_fn_expr_rettype(fcinfo->flinfo);

    if (get_element_type(declared) != type->oid)
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("the aggregate is declared to return %s, but gathered values of type %s",
                       format_type_be(declared), format_type_be(type->oid)));
    return opkm_array_start(
        (OpkmElementType){type->oid, type->length, type->by_value, type->alignment}, length,
        null_count);
}

Datum opkm_series_transition(PG_FUNCTION_ARGS)
{
    OpkmKeyedGroup *group = keyed_group_in(fcinfo, OPKM_SERIES);

    if (!PG_ARGISNULL(ARG_KEY)) {
        NullableDatum value = fcinfo->args[ARG_VALUE];

        if (!group)
            group = start_keyed_group(fcinfo, OPKM_SERIES);
        if (!value.isnull)
            value.value = opkm_detoasted(group->rows.value_type, value.value);
        opkm_store_add(&group->rows, opkm_detoasted(group->rows.key_type, PG_GETARG_DATUM(ARG_KEY)),
                       value);
    }
    fcinfo->isnull = group == NULL;
    PG_RETURN_POINTER(group);
}

Datum opkm_series_final(PG_FUNCTION_ARGS)
{
    OpkmKeyedGroup *const group = keyed_group_in(fcinfo, OPKM_SERIES);

    if (!group)
        PG_RETURN_NULL();

    const OpkmValueType *const type = group->rows.value_type;
    const OpkmRowTotals totals = group->rows.totals;
    OpkmArrayBuilder result = start_result(fcinfo, type, totals.rows, totals.nulls);
    OpkmRowMerge rows;

    /*
     * The OPKM_ROW_BYTES that a row counts for cover an element's longer header, padding and null
     * bit. So this is room enough, and the store's limit keeps the array within 1 GB.
     */
    if (type->length < 0)
        opkm_array_reserve(&result, (size_t)totals.bytes);
    opkm_merge_start(&rows, &group->rows);
    while (opkm_merge_read(&rows))
        opkm_array_add_all(&result, rows.values, rows.nulls, rows.count);
    PG_RETURN_ARRAYTYPE_P(opkm_array_finish(&result));
}

/*
 * A hash aggregate holds all its groups at once. So a chunk is kept in the form in which the table
 * stores it, often an 18-byte TOAST pointer, and only the final function fetches it. As in a sort
 * or a Gather, the query's snapshot keeps that pointer valid, in every process of a parallel plan.
 */
Datum opkm_concat_transition(PG_FUNCTION_ARGS)
{
    OpkmKeyedGroup *group = keyed_group_in(fcinfo, OPKM_CONCAT);

    if (!PG_ARGISNULL(ARG_KEY) && !PG_ARGISNULL(ARG_VALUE)) {
        struct varlena *chunk = PG_GETARG_RAW_VARLENA_P(ARG_VALUE);

        if (!group)
            group = start_keyed_group(fcinfo, OPKM_CONCAT);

        /* An expanded array or an indirect pointer refers to memory that does not last. */
        if (VARATT_IS_EXTERNAL(chunk) && !VARATT_IS_EXTERNAL_ONDISK(chunk))
            chunk = detoast_external_attr(chunk);

        /* The store counts the bytes that it copies, but the limit is on the uncompressed size. */
        const int64 raw_size = (int64)toast_raw_datum_size(PointerGetDatum(chunk));
        opkm_store_count(&group->rows,
                         (OpkmRowTotals){.bytes = raw_size - (int64)VARSIZE_ANY(chunk)});
        opkm_store_add(&group->rows, opkm_detoasted(group->rows.key_type, PG_GETARG_DATUM(ARG_KEY)),
                       (NullableDatum){.value = PointerGetDatum(chunk)});
    }
    fcinfo->isnull = group == NULL;
    PG_RETURN_POINTER(group);
}

/*
 * Returns the type of the chunks' elements. The result has the chunks' own type, which must be an
 * ordinary array: int2vector and oidvector start at 0, and an anyarray column mixes element types.
 */
static OpkmValueType chunk_element_type(Oid chunk_type)
{
    const Oid element = get_element_type(chunk_type);

    if (get_array_type(element) != chunk_type)
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("opkm_concat cannot join values of type %s", format_type_be(chunk_type)),
                errhint("Cast the chunks to an ordinary array type."));
    return opkm_stored_type(element);
}

Datum opkm_concat_final(PG_FUNCTION_ARGS)
{
    OpkmKeyedGroup *const group = keyed_group_in(fcinfo, OPKM_CONCAT);

    if (!group)
        PG_RETURN_NULL();

    const OpkmValueType type = chunk_element_type(group->rows.value_type->oid);
    OpkmArrayBuilder result = start_result(fcinfo, &type, 0, 0);
    OpkmRowMerge rows;

    opkm_array_reserve(&result, (size_t)group->rows.totals.bytes);
    opkm_merge_start(&rows, &group->rows);
    while (opkm_merge_read(&rows)) {
        for (int32 i = 0; i < rows.count; i++) {
            ArrayType *const chunk = DatumGetArrayTypeP(rows.values[i]);

            CHECK_FOR_INTERRUPTS();
            if (ARR_NDIM(chunk) > 1)
                ereport(ERROR, errcode(ERRCODE_ARRAY_SUBSCRIPT_ERROR),
                        errmsg("the chunk at key %s has more than one dimension",
                               opkm_value_text(group->rows.key_type, rows.keys[i])));
            opkm_array_add_array(&result, chunk);
            if (PointerGetDatum(chunk) != rows.values[i])
                pfree(chunk);
        }
    }
    PG_RETURN_ARRAYTYPE_P(opkm_array_finish(&result));
}

/* Returns a value ready for comparing, except cells: the store packs those. `key` is for errors. */
static inline NullableDatum convert_value(const OpkmRowStore *rows, Datum key, NullableDatum value)
{
    if (value.isnull || rows->value_type->by_value || rows->value_type->kind == OPKM_TYPE_CELLS)
        return value;

    const Datum converted = opkm_convert_value(rows->value_type, value.value);
    if (!converted)
        opkm_report_bad_number(value.value,
                               psprintf("at key %s", opkm_value_text(rows->key_type, key)));
    return (NullableDatum){.value = converted};
}

Datum opkm_locate_transition(PG_FUNCTION_ARGS)
{
    OpkmKeyedGroup *group = keyed_group_in(fcinfo, OPKM_LOCATE);

    if (!PG_ARGISNULL(ARG_KEY)) {
        if (!group)
            group = start_keyed_group(fcinfo, OPKM_LOCATE);
        else if (group->search.call->arguments_can_change)
            opkm_group_search_confirm(&group->search, fcinfo->args[ARG_PATTERN],
                                      opkm_aggregate_k(fcinfo, ARG_K));

        const Datum key = opkm_detoasted(group->rows.key_type, PG_GETARG_DATUM(ARG_KEY));
        opkm_store_add(&group->rows, key,
                       convert_value(&group->rows, key, fcinfo->args[ARG_VALUE]));
    }
    fcinfo->isnull = group == NULL;
    PG_RETURN_POINTER(group);
}

/* Empties `found` into `result`, as the key at which each occurrence starts. */
static inline void add_start_keys(OpkmArrayBuilder *result, OpkmMatchQueue *found,
                                  const Datum *ring, int64 ring_mask)
{
    while (!opkm_queue_is_empty(found))
        opkm_array_add(result, ring[opkm_queue_take(found).start & ring_mask]);
}

/*
 * The stream reports an occurrence by its row number, up to a block after that row. So the keys of
 * the last block are kept in a ring buffer, each at its row number modulo a power of two.
 */
Datum opkm_locate_final(PG_FUNCTION_ARGS)
{
    OpkmKeyedGroup *const group = keyed_group_in(fcinfo, OPKM_LOCATE);

    if (!group)
        PG_RETURN_NULL();

    /* The stream lasts only for this call, so it must not allocate in the group's context. */
    OpkmGroupSearch search = group->search;
    search.context = CurrentMemoryContext;

    OpkmArrayBuilder result = start_result(fcinfo, group->rows.key_type, 0, 0);
    OpkmValueStream stream = opkm_stream_start(search, OPKM_OVERLAP_ALL);
    const int32 block_rows = Min(opkm_stream_block_length(&stream), group->rows.totals.rows);
    const int64 ring_mask = pg_nextpower2_32((uint32)block_rows) - 1;
    Datum *const ring = palloc(sizeof(Datum) * (size_t)(ring_mask + 1));
    OpkmRowMerge rows;

    opkm_merge_start(&rows, &group->rows);
    for (int64 first = 0; opkm_merge_read(&rows); first += rows.count) {
        for (int32 i = 0; i < rows.count; i++) {
            /* Adding a value may scan the block before it, whose first key is then overwritten. */
            opkm_stream_add_converted(&stream, (NullableDatum){rows.values[i], rows.nulls[i]});
            add_start_keys(&result, &stream.found, ring, ring_mask);
            ring[(first + i) & ring_mask] = rows.keys[i];
        }
    }
    opkm_stream_flush(&stream);
    add_start_keys(&result, &stream.found, ring, ring_mask);
    PG_RETURN_ARRAYTYPE_P(opkm_array_finish(&result));
}

static MatchesGroup *start_matches_group(FunctionCallInfo fcinfo)
{
    const MemoryContext context = opkm_aggregate_context(fcinfo);
    const OpkmGroupSearch search = opkm_group_search_start(
        opkm_column_call_of(fcinfo, MATCHES_ARG_VALUE), context, fcinfo->args[MATCHES_ARG_PATTERN],
        opkm_aggregate_k(fcinfo, MATCHES_ARG_K));
    MatchesGroup *const group = MemoryContextAlloc(context, sizeof *group);

    *group = (MatchesGroup){&matches_aggregate, opkm_stream_start(search, OPKM_OVERLAP_ALL)};
    return group;
}

Datum opkm_matches_agg_transition(PG_FUNCTION_ARGS)
{
    MatchesGroup *group = opkm_state_in(fcinfo->args[ARG_STATE], &matches_aggregate);

    if (!group)
        group = start_matches_group(fcinfo);
    else if (group->stream.search.call->arguments_can_change)
        opkm_group_search_confirm(&group->stream.search, fcinfo->args[MATCHES_ARG_PATTERN],
                                  opkm_aggregate_k(fcinfo, MATCHES_ARG_K));
    opkm_stream_add(&group->stream, fcinfo->args[MATCHES_ARG_VALUE]);
    PG_RETURN_POINTER(group);
}

Datum opkm_matches_agg_final(PG_FUNCTION_ARGS)
{
    MatchesGroup *const group = opkm_state_in(fcinfo->args[ARG_STATE], &matches_aggregate);

    if (!group)
        PG_RETURN_NULL();
    opkm_stream_flush(&group->stream);

    const int32 count = (int32)opkm_queue_length(&group->stream.found);
    OpkmArrayBuilder result = opkm_array_start(OPKM_INT8_ELEMENTS, count, 0);

    /* The occurrences stay in the queue, for a later call. */
    for (int32 i = 0; i < count; i++) {
        CHECK_FOR_INTERRUPTS();
        opkm_array_add(&result, Int64GetDatum(opkm_queue_front(&group->stream.found)[i].start + 1));
    }
    PG_RETURN_ARRAYTYPE_P(opkm_array_finish(&result));
}
