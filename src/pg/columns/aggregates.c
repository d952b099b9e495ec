/* The aggregate opkm_locate: gathers a group's rows, orders them by key, and streams the values. */
#include "aggregates.h"

#include "row_reader.h"
#include "value_stream.h"

#include "port/pg_bitutils.h"

PG_FUNCTION_INFO_V1(opkm_locate_transition);
PG_FUNCTION_INFO_V1(opkm_locate_final);

enum { ARG_STATE, ARG_KEY, ARG_VALUE, ARG_PATTERN, ARG_K };

const OpkmGroupKind opkm_locate_kind = {
    .state = {"opkm_locate"},
    .hint_if_too_large = "opkm_matches_agg, opkm_match_start and opkm_match_end stream, and take "
                         "any number of rows.",
    .hint_if_key_repeats = "If the rows hold several series, add a GROUP BY for them. If another "
                           "column orders rows that share a key, make the key ROW(ts, id), or use "
                           "opkm_match_start with ORDER BY ts, id."};

OpkmLocateGroup *opkm_locate_start(OpkmLocateCall *call, MemoryContext context,
                                   NullableDatum pattern, NullableDatum k)
{
    OpkmLocateGroup *const group = MemoryContextAlloc(context, sizeof *group);
    const OpkmGroupSearch search = opkm_group_search_start(&call->column, context, pattern, k);

    *group = (OpkmLocateGroup){.rows = {.kind = &opkm_locate_kind,
                                        .types = {&call->key_type, search.value_type},
                                        .context = context},
                               .search = search};
    return group;
}

static OpkmLocateGroup *start_group(FunctionCallInfo fcinfo)
{
    const MemoryContext context = opkm_aggregate_context(fcinfo);
    OpkmLocateCall *call = fcinfo->flinfo->fn_extra;

    if (!call) {
        call = MemoryContextAlloc(fcinfo->flinfo->fn_mcxt, sizeof *call);
        opkm_column_call_init_from(&call->column, fcinfo, ARG_VALUE);
        opkm_row_key_type_init(&call->key_type, get_fn_expr_argtype(fcinfo->flinfo, ARG_KEY),
                               opkm_argument_collation(fcinfo, ARG_KEY), fcinfo->flinfo->fn_mcxt);
        fcinfo->flinfo->fn_extra = call;
    }
    return opkm_locate_start(call, context, fcinfo->args[ARG_PATTERN],
                             opkm_aggregate_k(fcinfo, ARG_K));
}

/* The value as the group takes it: it packs cells itself. The key is for a message. */
static inline NullableDatum read_value(const OpkmLocateGroup *group, Datum key, NullableDatum value)
{
    const OpkmValueType *const type = group->rows.types.value;

    if (value.isnull || type->by_value || type->kind == OPKM_TYPE_CELLS)
        return value;

    const Datum read = opkm_convert_value(type, value.value);
    if (!read)
        opkm_report_bad_number(value.value,
                               psprintf("at key %s", opkm_value_text(group->rows.types.key, key)));
    return (NullableDatum){.value = read};
}

Datum opkm_locate_transition(PG_FUNCTION_ARGS)
{
    OpkmLocateGroup *group = opkm_state_in(fcinfo->args[ARG_STATE], &opkm_locate_kind.state);

    if (!PG_ARGISNULL(ARG_KEY)) {
        if (!group)
            group = start_group(fcinfo);
        else if (group->search.call->arguments_can_change)
            opkm_group_search_confirm(&group->search, fcinfo->args[ARG_PATTERN],
                                      opkm_aggregate_k(fcinfo, ARG_K));

        const Datum key = opkm_detoasted(group->rows.types.key, PG_GETARG_DATUM(ARG_KEY));
        opkm_group_add(&group->rows, key, read_value(group, key, fcinfo->args[ARG_VALUE]));
    }
    fcinfo->isnull = group == NULL;
    PG_RETURN_POINTER(group);
}

/* The keys of the last block's rows, each at its number modulo a power of two. */
typedef struct RecentKeys {
    Datum *keys;
    int64 mask;
} RecentKeys;

static inline void take_starts(OpkmMatchQueue *found, RecentKeys recent, OpkmBuffer *starts)
{
    while (!opkm_queue_is_empty(found))
        opkm_buffer_add(starts, CurrentMemoryContext,
                        &recent.keys[opkm_queue_take(found).start & recent.mask], sizeof(Datum));
}

/* The keys where occurrences start. */
static OpkmBuffer search_rows(OpkmLocateGroup *group)
{
    OpkmGroupSearch search = group->search;
    OpkmBuffer starts = {0};

    search.context = CurrentMemoryContext;

    OpkmValueStream stream = opkm_stream_start(search, OPKM_OVERLAP_ALL);
    const int64 rows_held = Min(opkm_stream_block_length(&stream), group->rows.tally.rows);
    const uint32 capacity = pg_nextpower2_32((uint32)rows_held);
    const RecentKeys recent = {palloc(sizeof(Datum) * capacity), capacity - 1};
    OpkmRowReader rows;

    opkm_rows_open(&rows, &group->rows);
    for (int64 first = 0; opkm_rows_read(&rows); first += rows.count) {
        for (int32 i = 0; i < rows.count; i++) {
            opkm_stream_add_converted(&stream, (NullableDatum){rows.values[i], rows.nulls[i]});
            take_starts(&stream.found, recent, &starts);
            recent.keys[(first + i) & recent.mask] = rows.keys[i];
        }
    }
    opkm_stream_flush(&stream);
    take_starts(&stream.found, recent, &starts);
    return starts;
}

/* May be called again, with more rows in between: it changes only their order. */
Datum opkm_locate_final(PG_FUNCTION_ARGS)
{
    OpkmLocateGroup *const group = opkm_state_in(fcinfo->args[ARG_STATE], &opkm_locate_kind.state);

    if (!group)
        PG_RETURN_NULL();

    const OpkmValueType *const type = group->rows.types.key;
    opkm_require_result_of(fcinfo, type->oid);

    const OpkmBuffer starts = search_rows(group);
    PG_RETURN_ARRAYTYPE_P(construct_array((Datum *)starts.bytes, (int)(starts.size / sizeof(Datum)),
                                          type->oid, type->length, type->by_value,
                                          type->alignment));
}
