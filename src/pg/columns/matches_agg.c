/* The aggregate opkm_matches_agg, whose state is a value stream. */
#include "aggregate_state.h"
#include "value_stream.h"

PG_FUNCTION_INFO_V1(opkm_matches_agg_transition);
PG_FUNCTION_INFO_V1(opkm_matches_agg_final);

enum { ARG_STATE, ARG_VALUE, ARG_PATTERN, ARG_K };

typedef struct State {
    const OpkmStateKind *kind;
    OpkmValueStream stream;
} State;

static const OpkmStateKind state_kind = {"opkm_matches_agg"};

static State *start_group(FunctionCallInfo fcinfo)
{
    const MemoryContext context = opkm_aggregate_context(fcinfo);
    const OpkmGroupSearch search =
        opkm_group_search_start(opkm_column_call_of(fcinfo, ARG_VALUE), context,
                                fcinfo->args[ARG_PATTERN], opkm_aggregate_k(fcinfo, ARG_K));
    State *const state = MemoryContextAlloc(context, sizeof *state);

    *state = (State){&state_kind, opkm_stream_start(search, OPKM_OVERLAP_ALL)};
    return state;
}

Datum opkm_matches_agg_transition(PG_FUNCTION_ARGS)
{
    State *state = opkm_state_in(fcinfo->args[ARG_STATE], &state_kind);

    if (!state)
        state = start_group(fcinfo);
    else if (state->stream.search.call->arguments_can_change)
        opkm_group_search_confirm(&state->stream.search, fcinfo->args[ARG_PATTERN],
                                  opkm_aggregate_k(fcinfo, ARG_K));
    opkm_stream_add(&state->stream, fcinfo->args[ARG_VALUE]);
    PG_RETURN_POINTER(state);
}

/* May be called again, with more rows in between: a flush leaves the stream able to go on. */
Datum opkm_matches_agg_final(PG_FUNCTION_ARGS)
{
    State *const state = opkm_state_in(fcinfo->args[ARG_STATE], &state_kind);

    if (!state)
        PG_RETURN_NULL();

    OpkmValueStream *const stream = &state->stream;
    opkm_stream_flush(stream);

    const int32 count = (int32)opkm_queue_length(&stream->found);
    Datum *const rows = palloc(sizeof(Datum) * (size_t)count);
    for (int32 i = 0; i < count; i++) {
        CHECK_FOR_INTERRUPTS();
        rows[i] = Int64GetDatum(opkm_queue_front(&stream->found)[i].start + 1);
    }
    PG_RETURN_ARRAYTYPE_P(
        construct_array(rows, count, INT8OID, sizeof(int64), true, TYPALIGN_DOUBLE));
}
