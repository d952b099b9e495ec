/* The aggregate opkm_matches_agg, whose state is a value stream. */
#include "value_stream.h"

PG_FUNCTION_INFO_V1(opkm_matches_agg_transition);
PG_FUNCTION_INFO_V1(opkm_matches_agg_final);

enum { ARG_STATE, ARG_VALUE, ARG_PATTERN, ARG_K };

Datum opkm_matches_agg_transition(PG_FUNCTION_ARGS)
{
    OpkmValueStream *stream;

    if (PG_ARGISNULL(ARG_STATE)) {
        const MemoryContext context = opkm_aggregate_context(fcinfo);
        stream = MemoryContextAllocZero(context, sizeof *stream);
        stream->search =
            opkm_group_search_start(opkm_column_call_of(fcinfo, ARG_VALUE), context,
                                    fcinfo->args[ARG_PATTERN], opkm_aggregate_k(fcinfo, ARG_K));
    } else {
        stream = (OpkmValueStream *)PG_GETARG_POINTER(ARG_STATE);
        if (stream->search.call->arguments_can_change)
            opkm_group_search_confirm(&stream->search, fcinfo->args[ARG_PATTERN],
                                      opkm_aggregate_k(fcinfo, ARG_K));
    }
    opkm_stream_add(stream, PG_GETARG_DATUM(ARG_VALUE), PG_ARGISNULL(ARG_VALUE));
    PG_RETURN_POINTER(stream);
}

/* May be called again, with more rows in between: a flush leaves the stream able to go on. */
Datum opkm_matches_agg_final(PG_FUNCTION_ARGS)
{
    OpkmValueStream *const stream = (OpkmValueStream *)PG_GETARG_POINTER(ARG_STATE);

    opkm_stream_flush(stream);

    Datum *const rows = palloc(sizeof(Datum) * (size_t)stream->found.count);
    for (int32 i = 0; i < stream->found.count; i++) {
        CHECK_FOR_INTERRUPTS();
        rows[i] = Int64GetDatum(stream->found.pairs[i].key + 1);
    }
    PG_RETURN_ARRAYTYPE_P(
        construct_array(rows, stream->found.count, INT8OID, sizeof(int64), true, TYPALIGN_DOUBLE));
}
