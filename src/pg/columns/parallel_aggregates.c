/* The parts that opkm_locate and opkm_series share in a parallel plan. */
#include "aggregates.h"
#include "row_transfer.h"
#include "series.h"

#include "libpq/pqformat.h"

PG_FUNCTION_INFO_V1(opkm_locate_serialize);
PG_FUNCTION_INFO_V1(opkm_locate_deserialize);
PG_FUNCTION_INFO_V1(opkm_locate_combine);

/* Tells our bytes from another serial function's. Too large for the length that those start with.
 */
#define SIGNATURE UINT64CONST(0xf39c6d6b706f85e1)

/* The same for all groups of a call. */
typedef struct CallTypes {
    Oid key;
    Oid key_collation;
    Oid value;
    Oid value_collation;
    Oid pattern_collation;
    uint32 has_pattern; /* opkm_series has none */
} CallTypes;

/* Followed by the pattern, and then by the rows. */
typedef struct Header {
    uint64 signature;
    CallTypes types;
    int32 k;
    int32 pattern_size;
    OpkmRowType packed_from; /* for a rule with cells, once a row has come; else zeros */
} Header;

/* What the deserial function keeps. It has one of the two calls. */
typedef struct Receiver {
    CallTypes types;
    OpkmLocateCall *locate;
    OpkmSeriesCall *series;
} Receiver;

/* What the combine function gets: a view of the bytes. */
typedef struct Partial {
    const OpkmStateKind *kind;
    const Receiver *receiver;
    NullableDatum pattern;
    NullableDatum k;
    OpkmRowType packed_from;
    StringInfoData rows;
} Partial;

static const OpkmStateKind partial_kind = {"opkm_locate"};

static Header header_of(const OpkmRowGroup *group, const OpkmGroupSearch *search)
{
    Header header = {.signature = SIGNATURE,
                     .types = {.key = group->types.key->oid,
                               .key_collation = group->types.key->order.ssup_collation,
                               .value = group->types.value->oid}};

    if (search) {
        header.types.value = search->call->value_oid;
        header.types.value_collation = search->call->value_collation;
        header.types.pattern_collation = search->call->pattern_collation;
        header.types.has_pattern = true;
        header.k = search->k;
        header.pattern_size = (int32)VARSIZE_ANY(search->pattern->value);
        if (search->value_type->cells)
            header.packed_from = search->value_type->cells->row_type;
    }
    return header;
}

Datum opkm_locate_serialize(PG_FUNCTION_ARGS)
{
    OpkmRowGroup *const group = (OpkmRowGroup *)PG_GETARG_POINTER(0);
    const OpkmGroupSearch *search = NULL;

    if (opkm_state_is(group, &opkm_locate_kind.state))
        search = &((const OpkmLocateGroup *)group)->search;
    else if (!opkm_state_is(group, &opkm_series_kind.state))
        opkm_report_foreign_state(&opkm_locate_kind.state);

    const Header header = header_of(group, search);
    StringInfoData out;

    pq_begintypsend(&out);
    pq_sendbytes(&out, (const char *)&header, sizeof header);
    if (search)
        pq_sendbytes(&out, (const char *)search->pattern->value, header.pattern_size);
    opkm_group_send(group, &out);
    PG_RETURN_BYTEA_P(pq_endtypsend(&out));
}

static Receiver *start_receiver(CallTypes types, MemoryContext context)
{
    Receiver *const receiver = MemoryContextAllocZero(context, sizeof *receiver);

    receiver->types = types;
    if (types.has_pattern) {
        OpkmLocateCall *const call = MemoryContextAlloc(context, sizeof *call);
        opkm_column_call_init(&call->column, types.value, types.value_collation,
                              types.pattern_collation, context);
        opkm_row_key_type_init(&call->key_type, types.key, types.key_collation, context);
        receiver->locate = call;
    } else {
        receiver->series = opkm_series_call(types.key, types.key_collation, types.value, context);
    }
    return receiver;
}

static const Receiver *receiver_for(CallTypes types, FmgrInfo *flinfo)
{
    if (!flinfo->fn_extra)
        flinfo->fn_extra = start_receiver(types, flinfo->fn_mcxt);

    const Receiver *const receiver = flinfo->fn_extra;
    if (memcmp(&receiver->types, &types, sizeof types) != 0)
        opkm_report_foreign_state(&partial_kind);
    return receiver;
}

Datum opkm_locate_deserialize(PG_FUNCTION_ARGS)
{
    /* Anywhere else, the bytes could be a user's. */
    opkm_aggregate_context(fcinfo);

    bytea *const bytes = PG_GETARG_BYTEA_PP(0);
    StringInfoData in = {.data = VARDATA_ANY(bytes), .len = (int)VARSIZE_ANY_EXHDR(bytes)};
    Header header = {0};

    if (in.len >= (int)sizeof header)
        pq_copymsgbytes(&in, (char *)&header, sizeof header);
    if (header.signature != SIGNATURE)
        opkm_report_foreign_state(&partial_kind);

    const char *const pattern = opkm_take_bytes(&in, header.pattern_size);
    Partial *const partial = palloc(sizeof *partial);

    *partial = (Partial){.kind = &partial_kind,
                         .receiver = receiver_for(header.types, fcinfo->flinfo),
                         .pattern.value = PointerGetDatum(pattern),
                         .k.value = Int32GetDatum(header.k),
                         .packed_from = header.packed_from,
                         .rows = in};
    PG_RETURN_POINTER(partial);
}

/* The group that the partial rows join, started if they are its first. */
static OpkmRowGroup *group_for(const Partial *partial, NullableDatum state, MemoryContext context)
{
    const Receiver *const receiver = partial->receiver;

    if (receiver->series) {
        OpkmRowGroup *const group = opkm_state_in(state, &opkm_series_kind.state);
        return group ? group : opkm_series_start(receiver->series, context);
    }

    OpkmLocateGroup *group = opkm_state_in(state, &opkm_locate_kind.state);
    if (group)
        opkm_group_search_confirm(&group->search, partial->pattern, partial->k);
    else
        group = opkm_locate_start(receiver->locate, context, partial->pattern, partial->k);
    if (group->search.value_type->cells && OidIsValid(partial->packed_from.oid))
        opkm_cells_expect(group->search.value_type->cells, partial->packed_from);
    return &group->rows;
}

Datum opkm_locate_combine(PG_FUNCTION_ARGS)
{
    const MemoryContext context = opkm_aggregate_context(fcinfo);
    const Partial *const partial = opkm_state_in(fcinfo->args[1], &partial_kind);

    if (!partial) {
        fcinfo->isnull = PG_ARGISNULL(0);
        return PG_GETARG_DATUM(0);
    }

    OpkmRowGroup *const group = group_for(partial, fcinfo->args[0], context);
    StringInfoData rows = partial->rows;

    opkm_group_receive(group, &rows);
    PG_RETURN_POINTER(group);
}
