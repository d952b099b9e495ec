/* The aggregate opkm_locate: gathers a group's rows, orders them by key, and streams the values. */
#include "locate.h"

#include "row_merge.h"
#include "value_stream.h"

#include "port/pg_bitutils.h"
#include "utils/lsyscache.h"

PG_FUNCTION_INFO_V1(opkm_locate_transition);
PG_FUNCTION_INFO_V1(opkm_locate_final);

/* Just under the 1 GB that a parallel worker can hand over. */
#define GROUP_BYTES_MOST 1000000000

/* What a late row takes. All rows count as that, so the limit does not depend on their order. */
#define ROW_BYTES ((int)sizeof(OpkmPair))

enum { ARG_STATE, ARG_KEY, ARG_VALUE, ARG_PATTERN, ARG_K };

OpkmLocateGroup *opkm_locate_start(OpkmLocateCall *call, MemoryContext context,
                                   NullableDatum pattern, NullableDatum k)
{
    OpkmLocateGroup *const group = MemoryContextAlloc(context, sizeof *group);

    *group =
        (OpkmLocateGroup){.search = opkm_group_search_start(&call->column, context, pattern, k),
                          .types = {&call->key_type, &call->column.value_type}};
    return group;
}

void opkm_locate_count_bytes(OpkmLocateGroup *group, int64 bytes)
{
    group->bytes += bytes;
    if (unlikely(group->bytes > GROUP_BYTES_MOST))
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("a group is too large for opkm_locate"),
                errdetail("opkm_locate holds a group in memory, up to %d bytes: %d rows of "
                          "fixed-width keys and values.",
                          GROUP_BYTES_MOST, GROUP_BYTES_MOST / ROW_BYTES),
                errhint("opkm_matches_agg, opkm_match_start and opkm_match_end stream, and take "
                        "any number of rows."));
}

List *opkm_locate_stores(OpkmLocateGroup *group)
{
    opkm_store_sort(&group->rows, group->types);
    return lcons(&group->rows, list_copy(group->sorted));
}

static const char *key_text(const OpkmLocateGroup *group, Datum key)
{
    Oid output_function;
    bool is_varlena;

    getTypeOutputInfo(group->types.key->oid, &output_function, &is_varlena);
    return OidOutputFunctionCall(output_function, key);
}

static OpkmLocateGroup *start_group(FunctionCallInfo fcinfo)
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
    return opkm_locate_start(call, context, fcinfo->args[ARG_PATTERN],
                             opkm_aggregate_k(fcinfo, ARG_K));
}

static inline void add_row(OpkmLocateGroup *group, Datum key, NullableDatum value)
{
    const OpkmRowTypes *const types = &group->types;

    if (!types->key->by_value)
        key = opkm_read_value(types->key, key);
    if (!value.isnull && !types->value->by_value) {
        const Datum read = opkm_read_value(types->value, value.value);
        if (!read)
            opkm_refuse_string(value.value, psprintf("at key %s", key_text(group, key)));
        value.value = read;
    }

    const size_t wide = opkm_store_add(&group->rows, types, group->search.context, key, value);
    opkm_locate_count_bytes(group, ROW_BYTES + (int64)wide);
    if (unlikely(opkm_store_log_is_full(&group->rows))) {
        const MemoryContext caller = MemoryContextSwitchTo(group->search.context);
        group->sorted =
            lappend(group->sorted, opkm_store_split(&group->rows, CurrentMemoryContext));
        MemoryContextSwitchTo(caller);
    }
}

Datum opkm_locate_transition(PG_FUNCTION_ARGS)
{
    OpkmLocateGroup *group =
        PG_ARGISNULL(ARG_STATE) ? NULL : (OpkmLocateGroup *)PG_GETARG_POINTER(ARG_STATE);

    if (!PG_ARGISNULL(ARG_KEY)) {
        if (!group)
            group = start_group(fcinfo);
        else if (group->search.call->arguments_can_change)
            opkm_group_search_confirm(&group->search, fcinfo->args[ARG_PATTERN],
                                      opkm_aggregate_k(fcinfo, ARG_K));
        add_row(group, PG_GETARG_DATUM(ARG_KEY), fcinfo->args[ARG_VALUE]);
    }
    fcinfo->isnull = group == NULL;
    PG_RETURN_POINTER(group);
}

static _Noreturn void refuse_second(const OpkmLocateGroup *group, Datum key)
{
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("key %s occurs more than once in a group", key_text(group, key)),
            errhint("If the rows hold several series, add a GROUP BY for them. If another column "
                    "orders rows that share a key, make the key ROW(ts, id), or use "
                    "opkm_match_start with ORDER BY ts, id."));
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
    OpkmRowMerge merge = opkm_merge_start(opkm_locate_stores(group), group->types);
    const int64 rows_held = Min(opkm_stream_block_length(&stream), group->bytes / ROW_BYTES);
    const uint32 capacity = pg_nextpower2_32((uint32)rows_held);
    const RecentKeys recent = {palloc(sizeof(Datum) * capacity), capacity - 1};

    for (int64 number = 0; merge.current; number++, opkm_merge_advance(&merge)) {
        const OpkmRow *const row = &merge.current->row;
        CHECK_FOR_INTERRUPTS();
        if (number > 0 && opkm_compare_keys(merge.types.key,
                                            recent.keys[(number - 1) & recent.mask], row->key) == 0)
            refuse_second(group, row->key);
        opkm_stream_lend(&stream, row->value);
        take_starts(&stream.found, recent, &starts);
        recent.keys[number & recent.mask] = row->key;
    }
    opkm_stream_flush(&stream);
    take_starts(&stream.found, recent, &starts);
    return starts;
}

/* May be called again, with more rows in between: it changes only their order. */
Datum opkm_locate_final(PG_FUNCTION_ARGS)
{
    if (PG_ARGISNULL(ARG_STATE))
        PG_RETURN_NULL();

    OpkmLocateGroup *const group = (OpkmLocateGroup *)PG_GETARG_POINTER(ARG_STATE);
    const OpkmValueType *const type = group->types.key;
    const OpkmBuffer starts = search_rows(group);

    PG_RETURN_ARRAYTYPE_P(construct_array((Datum *)starts.bytes, (int)(starts.size / sizeof(Datum)),
                                          type->oid, type->length, type->by_value,
                                          type->alignment));
}
