/* opkm_turns, which returns the turns of an array a row at a time. */
#include "turn_finder.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "pg/arguments.h"
#include "pg/values/array_reader.h"

PG_FUNCTION_INFO_V1(opkm_turns);

enum { ARG_TEXT, ARG_SWING, ARG_RELATIVE };

typedef struct Walk {
    ArrayIterator elements;
    int32 lower_bound;
    OpkmValueType type;
    OpkmTurnFinder finder;
    MemoryContext scratch;
    bool has_ended;
} Walk;

static void start_walk(FunctionCallInfo fcinfo)
{
    FuncCallContext *const call = SRF_FIRSTCALL_INIT();
    const MemoryContext context = call->multi_call_memory_ctx;
    const MemoryContext caller = MemoryContextSwitchTo(context);
    ArrayType *const text = PG_GETARG_ARRAYTYPE_P(ARG_TEXT);
    Walk *const walk = palloc0(sizeof *walk);

    opkm_require_one_dimension("text", text);
    walk->elements = array_create_iterator(text, 0, NULL);
    walk->lower_bound = ARR_NDIM(text) == 0 ? 1 : ARR_LBOUND(text)[0];
    opkm_value_type_init(&walk->type, ARR_ELEMTYPE(text), opkm_argument_collation(fcinfo, ARG_TEXT),
                         context);
    walk->finder = opkm_finder_start(&walk->type, PG_GETARG_FLOAT8(ARG_SWING),
                                     PG_GETARG_BOOL(ARG_RELATIVE), context);
    walk->scratch = AllocSetContextCreate(context, "opkm element", ALLOCSET_DEFAULT_SIZES);
    get_call_result_type(fcinfo, NULL, &call->tuple_desc);
    call->tuple_desc = BlessTupleDesc(call->tuple_desc);
    call->user_fctx = walk;
    MemoryContextSwitchTo(caller);
}

static OpkmTurn next_turn(Walk *walk)
{
    const MemoryContext caller = MemoryContextSwitchTo(walk->scratch);
    OpkmTurn turn = {.position = OPKM_NOWHERE};
    NullableDatum element;

    while (turn.position == OPKM_NOWHERE && !walk->has_ended) {
        CHECK_FOR_INTERRUPTS();
        MemoryContextReset(walk->scratch);
        walk->has_ended = !array_iterate(walk->elements, &element.value, &element.isnull);
        if (walk->has_ended) {
            turn = opkm_finder_finish(&walk->finder);
        } else {
            const int32 subscript = walk->lower_bound + (int32)walk->finder.count;
            turn = opkm_finder_add(
                &walk->finder, element,
                element.isnull ? 0
                               : opkm_read_element(&walk->type, element.value, "text", subscript));
        }
    }
    MemoryContextSwitchTo(caller);
    return turn;
}

Datum opkm_turns(PG_FUNCTION_ARGS)
{
    if (SRF_IS_FIRSTCALL())
        start_walk(fcinfo);

    FuncCallContext *const call = SRF_PERCALL_SETUP();
    Walk *const walk = call->user_fctx;
    const OpkmTurn turn = next_turn(walk);

    if (turn.position == OPKM_NOWHERE)
        SRF_RETURN_DONE(call);

    Datum columns[] = {Int32GetDatum((int32)(walk->lower_bound + turn.position)), turn.given,
                       Int32GetDatum(turn.sign),
                       Int32GetDatum((int32)(walk->lower_bound + turn.known_at))};
    bool nulls[] = {false, false, false, turn.known_at == OPKM_NOWHERE};
    SRF_RETURN_NEXT(call, HeapTupleGetDatum(heap_form_tuple(call->tuple_desc, columns, nulls)));
}
