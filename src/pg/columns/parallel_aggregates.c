/*
 * Partial aggregation for the keyed aggregates, in parallel and partitionwise plans. The functions
 * are named for opkm_locate, but serve all of them.
 *
 * A part of a group cannot be searched by itself, because other workers may have rows in between.
 * So a partial state is all of its rows: a Header, the pattern, and the row store's segments. The
 * combine function adds those segments to the leader's store, and the final function merges them.
 */
#include "aggregates.h"

#include "pg/base/callers.h"

#include "libpq/pqformat.h"
#include "nodes/pathnodes.h"
#include "nodes/supportnodes.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"

PG_FUNCTION_INFO_V1(opkm_locate_serialize);
PG_FUNCTION_INFO_V1(opkm_locate_deserialize);
PG_FUNCTION_INFO_V1(opkm_locate_combine);
PG_FUNCTION_INFO_V1(opkm_locate_support);

/* Tells our states from PostgreSQL's own, which start with a count that is never this large. */
#define STATE_MAGIC UINT64CONST(0xf39c6d6b706f85e1)

/*
 * The cost of sending a row within a state, as a fraction of parallel_tuple_cost. An estimate: the
 * row is copied several times, but is not formed into a tuple and queued by itself.
 */
#define ROW_TRANSFER_COST_FRACTION 0.25

typedef struct Header {
    uint64 magic;
    OpkmCallDescription signature;
    int32 k;
    int32 pattern_size;      /* in bytes; 0 for an aggregate without a pattern */
    int32 has_whole_rows;    /* for the warning, which the leader raises */
    OpkmRowType packed_from; /* for a rule with cells, once a row has been packed; else zeros */
} Header;

/* A deserialized state. The rows stay in the bytea until the combine function copies them. */
typedef struct PartialState {
    const OpkmAggregate *aggregate;
    OpkmKeyedCall *call;
    Header header;
    Datum pattern;
    StringInfoData rows;
} PartialState;

/* Marks a PartialState, which has another address than opkm_locate's own states. */
static const OpkmAggregate partial_aggregate = {.name = "opkm_locate"};

static OpkmKeyedGroup *any_keyed_group(Datum state)
{
    for (int kind = 0; kind < OPKM_KEYED_KINDS; kind++) {
        if (opkm_aggregate_of(state) == &opkm_keyed_aggregates[kind])
            return (OpkmKeyedGroup *)DatumGetPointer(state);
    }
    opkm_report_foreign_state(&partial_aggregate);
}

Datum opkm_locate_serialize(PG_FUNCTION_ARGS)
{
    OpkmKeyedGroup *const group = any_keyed_group(PG_GETARG_DATUM(0));
    const OpkmCompiledPattern *const pattern = group->search.pattern;
    Header header = {.magic = STATE_MAGIC,
                     .signature = group->call->signature,
                     .k = group->search.k,
                     .has_whole_rows = pattern && group->search.call->has_whole_rows,
                     .pattern_size = pattern ? (int32)VARSIZE_ANY(pattern->value) : 0};
    StringInfoData out;

    if (group->rows.value_type->cells)
        header.packed_from = group->rows.value_type->cells->row_type;
    pq_begintypsend(&out);
    pq_sendbytes(&out, (const char *)&header, sizeof header);
    if (pattern)
        pq_sendbytes(&out, (const char *)pattern->value, header.pattern_size);
    opkm_store_send(&group->rows, &out);
    PG_RETURN_BYTEA_P(pq_endtypsend(&out));
}

/* Returns the leader's call, which is made from the first state's signature and must fit all. */
static OpkmKeyedCall *call_for(OpkmCallDescription signature, FmgrInfo *flinfo)
{
    OpkmKeyedCall *call = flinfo->fn_extra;

    if (!call) {
        call = opkm_keyed_call_create(signature, flinfo->fn_mcxt);
        if (signature.kind == OPKM_LOCATE)
            opkm_column_call_init(&call->column, signature.value_type, signature.value_collation,
                                  signature.pattern_collation, flinfo->fn_mcxt);
        flinfo->fn_extra = call;
    }
    if (memcmp(&call->signature, &signature, sizeof signature) != 0)
        opkm_report_foreign_state(&partial_aggregate);
    return call;
}

Datum opkm_locate_deserialize(PG_FUNCTION_ARGS)
{
    /* This raises an error outside an aggregate, where the bytes could be a user's. */
    opkm_aggregate_context(fcinfo);

    bytea *const bytes = PG_GETARG_BYTEA_PP(0);
    StringInfoData in = {.data = VARDATA_ANY(bytes), .len = (int)VARSIZE_ANY_EXHDR(bytes)};
    Header header = {0};

    if (in.len >= (int)sizeof header)
        pq_copymsgbytes(&in, (char *)&header, sizeof header);
    if (header.magic != STATE_MAGIC || (uint32)header.signature.kind >= OPKM_KEYED_KINDS)
        opkm_report_foreign_state(&partial_aggregate);

    /* The pattern is copied to align it. */
    char *const pattern = palloc((size_t)header.pattern_size);
    PartialState *const partial = palloc(sizeof *partial);

    pq_copymsgbytes(&in, pattern, header.pattern_size);
    *partial = (PartialState){&partial_aggregate, call_for(header.signature, fcinfo->flinfo),
                              header, PointerGetDatum(pattern), in};
    PG_RETURN_POINTER(partial);
}

Datum opkm_locate_combine(PG_FUNCTION_ARGS)
{
    const MemoryContext context = opkm_aggregate_context(fcinfo);
    const PartialState *const partial = opkm_state_in(fcinfo->args[1], &partial_aggregate);

    if (!partial) {
        fcinfo->isnull = PG_ARGISNULL(0);
        return PG_GETARG_DATUM(0);
    }

    const Header *const header = &partial->header;
    const NullableDatum pattern = {.value = partial->pattern};
    const NullableDatum k = {.value = Int32GetDatum(header->k)};
    StringInfoData rows = partial->rows;
    OpkmKeyedGroup *group =
        opkm_state_in(fcinfo->args[0], &opkm_keyed_aggregates[header->signature.kind]);

    partial->call->column.has_whole_rows = header->has_whole_rows;
    if (!group)
        group = opkm_keyed_group_create(partial->call, context, pattern, k);
    else if (group->search.pattern)
        opkm_group_search_confirm(&group->search, pattern, k);

    /* The leader sees no row, so it learns the cells' types from the row type that a worker saw. */
    if (group->rows.value_type->cells && OidIsValid(header->packed_from.oid))
        opkm_cells_expect(group->rows.value_type->cells, header->packed_from);
    opkm_store_receive(&group->rows, &rows);
    PG_RETURN_POINTER(group);
}

/* Returns the join of all the query's relations, or NULL if the planner has not made it yet. */
static const RelOptInfo *aggregated_relation(PlannerInfo *root)
{
#if PG_VERSION_NUM >= 160000
    const Relids all = root->all_query_rels;
#else
    const Relids all = root->all_baserels;
#endif
    int only;

    if (bms_is_empty(all))
        return NULL;
    return bms_get_singleton_member(all, &only) ? root->simple_rel_array[only]
                                                : find_join_rel(root, all);
}

/*
 * The combine function's planner support. The planner takes a partial state to be small, but ours
 * holds every row. Charging for them all leaves workers out unless they have other work to share.
 */
Datum opkm_locate_support(PG_FUNCTION_ARGS)
{
    opkm_require_call_by_server(fcinfo, 1);

    SupportRequestCost *const cost = (SupportRequestCost *)PG_GETARG_POINTER(0);

    if (!IsA(cost, SupportRequestCost) || !cost->root ||
        !opkm_function_is(cost->funcid, "opkm_locate_combine"))
        PG_RETURN_POINTER(NULL);

    const RelOptInfo *const input = aggregated_relation(cost->root);
    if (!input)
        PG_RETURN_POINTER(NULL);
    cost->startup = input->rows * ROW_TRANSFER_COST_FRACTION * parallel_tuple_cost;
    cost->per_tuple = cpu_operator_cost;
    PG_RETURN_POINTER(cost);
}
