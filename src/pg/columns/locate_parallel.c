/*
 * Moves the rows of opkm_locate between processes. Each worker sorts its own and sends its stores
 * as they are, so the leader has only to merge. The bytes pass within one server and are never
 * stored.
 */
#include "locate.h"

#include "libpq/pqformat.h"
#include "nodes/pathnodes.h"
#include "nodes/supportnodes.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"

PG_FUNCTION_INFO_V1(opkm_locate_serialize);
PG_FUNCTION_INFO_V1(opkm_locate_deserialize);
PG_FUNCTION_INFO_V1(opkm_locate_combine);
PG_FUNCTION_INFO_V1(opkm_locate_support);

/* What handing over a row costs, as a share of sending it as a tuple of its own. */
#define HAND_OVER_SHARE 0.25

/* Followed by the pattern, and then by each store: the sizes of its parts, and their bytes. */
typedef struct Header {
    Oid key_type;
    Oid key_collation;
    Oid value_type;
    Oid value_collation;
    Oid pattern_collation;
    int32 k;
    int32 pattern_size;
    int32 store_count;
    int64 bytes;
} Header;

/* What the combine function gets: a view of the bytes. */
typedef struct Partial {
    Header header;
    OpkmLocateCall *call;
    Datum pattern;
    const char *stores;
} Partial;

Datum opkm_locate_serialize(PG_FUNCTION_ARGS)
{
    OpkmLocateGroup *const group = (OpkmLocateGroup *)PG_GETARG_POINTER(0);
    const OpkmStoredForm pattern = group->search.pattern->value;
    const List *const stores = opkm_locate_stores(group);
    const Header header = {.key_type = group->types.key->oid,
                           .key_collation = group->types.key->order.ssup_collation,
                           .value_type = group->types.value->oid,
                           .value_collation = group->types.value->order.ssup_collation,
                           .pattern_collation = group->search.call->patterns.collation,
                           .k = group->search.k,
                           .pattern_size = (int32)VARSIZE_ANY(pattern),
                           .store_count = list_length(stores),
                           .bytes = group->bytes};
    StringInfoData out;

    pq_begintypsend(&out);
    pq_sendbytes(&out, (const char *)&header, sizeof header);
    pq_sendbytes(&out, (const char *)pattern, header.pattern_size);
    for (int i = 0; i < header.store_count; i++) {
        const OpkmRowStore *const store = list_nth(stores, i);
        for (OpkmRowPart part = 0; part < OPKM_ROW_PARTS; part++) {
            const OpkmBuffer *const rows = &store->parts[part];
            pq_sendbytes(&out, (const char *)&rows->size, sizeof rows->size);
            if (rows->size > 0)
                pq_sendbytes(&out, rows->bytes, (int)rows->size);
        }
    }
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

/* Copies the next bytes to aligned memory in the current context, with room to read a log from. */
static char *take_bytes(const char **in, size_t size)
{
    char *const copy = memcpy(palloc(size + OPKM_LOG_REACH), *in, size);

    *in += size;
    return copy;
}

Datum opkm_locate_deserialize(PG_FUNCTION_ARGS)
{
    const bytea *const bytes = PG_GETARG_BYTEA_PP(0);
    Partial *const partial = palloc(sizeof *partial);

    memcpy(&partial->header, VARDATA_ANY(bytes), sizeof partial->header);
    partial->call = call_described_by(&partial->header, fcinfo->flinfo);
    partial->stores = VARDATA_ANY(bytes) + sizeof partial->header;
    partial->pattern =
        PointerGetDatum(take_bytes(&partial->stores, (size_t)partial->header.pattern_size));
    PG_RETURN_POINTER(partial);
}

static void receive_stores(OpkmLocateGroup *group, const Partial *partial)
{
    const MemoryContext caller = MemoryContextSwitchTo(group->search.context);
    const char *in = partial->stores;

    for (int i = 0; i < partial->header.store_count; i++) {
        OpkmRowStore *const store = palloc0(sizeof *store);
        for (OpkmRowPart part = 0; part < OPKM_ROW_PARTS; part++) {
            OpkmBuffer *const rows = &store->parts[part];
            memcpy(&rows->size, in, sizeof rows->size);
            in += sizeof rows->size;
            if (rows->size > 0)
                rows->bytes = take_bytes(&in, rows->size);
        }
        group->sorted = lappend(group->sorted, store);
    }
    MemoryContextSwitchTo(caller);
}

Datum opkm_locate_combine(PG_FUNCTION_ARGS)
{
    const MemoryContext context = opkm_aggregate_context(fcinfo);
    OpkmLocateGroup *group = PG_ARGISNULL(0) ? NULL : (OpkmLocateGroup *)PG_GETARG_POINTER(0);

    if (!PG_ARGISNULL(1)) {
        const Partial *const partial = (const Partial *)PG_GETARG_POINTER(1);
        const NullableDatum pattern = {.value = partial->pattern};
        const NullableDatum k = {.value = Int32GetDatum(partial->header.k)};

        if (group)
            opkm_group_search_confirm(&group->search, pattern, k);
        else
            group = opkm_locate_start(partial->call, context, pattern, k);
        opkm_locate_count_bytes(group, partial->header.bytes);
        receive_stores(group, partial);
    }
    fcinfo->isnull = group == NULL;
    PG_RETURN_POINTER(group);
}

/* NULL until the planner has joined all of the query's relations. */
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
 * The planner takes a partial state to be small, but this one holds every row. So the combine
 * function charges for them all, and workers are left out unless they have other work to save.
 */
Datum opkm_locate_support(PG_FUNCTION_ARGS)
{
    SupportRequestCost *const cost = (SupportRequestCost *)PG_GETARG_POINTER(0);
    const RelOptInfo *const input =
        IsA(cost, SupportRequestCost) && cost->root ? aggregated_relation(cost->root) : NULL;

    if (!input)
        PG_RETURN_POINTER(NULL);
    cost->startup = input->rows * HAND_OVER_SHARE * parallel_tuple_cost;
    cost->per_tuple = cpu_operator_cost;
    PG_RETURN_POINTER(cost);
}
