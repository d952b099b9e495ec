/* opkm_turns, which returns the turns of an array a row at a time. */
#include "turn_finder.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "pg/input/array_reader.h"

PG_FUNCTION_INFO_V1(opkm_turns);

enum { ARG_TEXT, ARG_SWING, ARG_RELATIVE, ARG_LOW };

typedef struct Elements {
    ArrayIterator iterator;
    int32 lower_bound;
} Elements;

typedef struct Walk {
    Elements elements;
    Elements lows; /* without an iterator in the form that has none */
    OpkmValueType type;
    OpkmTurnFinder finder;
    MemoryContext scratch;
    bool has_ended;
} Walk;

static Elements elements_of(ArrayType *array)
{
    return (Elements){array_create_iterator(array, 0, NULL),
                      ARR_NDIM(array) == 0 ? 1 : ARR_LBOUND(array)[0]};
}

static Elements lows_beside(const ArrayType *text, ArrayType *lows)
{
    const int length = ArrayGetNItems(ARR_NDIM(text), ARR_DIMS(text));
    const int low_length = ArrayGetNItems(ARR_NDIM(lows), ARR_DIMS(lows));

    opkm_require_one_dimension("low", lows);
    if (low_length != length)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("text and low must have the same length, but have %d and %d elements",
                       length, low_length));
    return elements_of(lows);
}

static void start_walk(FunctionCallInfo fcinfo)
{
    FuncCallContext *const call = SRF_FIRSTCALL_INIT();
    const MemoryContext context = call->multi_call_memory_ctx;
    const MemoryContext caller = MemoryContextSwitchTo(context);
    ArrayType *const text = PG_GETARG_ARRAYTYPE_P(ARG_TEXT);
    Walk *const walk = palloc0(sizeof *walk);

    opkm_require_one_dimension("text", text);
    walk->elements = elements_of(text);
    if (PG_NARGS() > ARG_LOW)
        walk->lows = lows_beside(text, PG_GETARG_ARRAYTYPE_P(ARG_LOW));
    opkm_value_type_init(&walk->type, ARR_ELEMTYPE(text), PG_GET_COLLATION(), context);
    walk->finder = opkm_finder_start(&walk->type, PG_GETARG_FLOAT8(ARG_SWING),
                                     PG_GETARG_BOOL(ARG_RELATIVE), context);
    walk->scratch = AllocSetContextCreate(context, "opkm element", ALLOCSET_DEFAULT_SIZES);
    get_call_result_type(fcinfo, NULL, &call->tuple_desc);
    call->tuple_desc = BlessTupleDesc(call->tuple_desc);
    call->user_fctx = walk;
    MemoryContextSwitchTo(caller);
}

/* Returns false at the array's end. */
static inline bool read_next(const Walk *walk, const Elements *elements, const char *argument,
                             OpkmRowValue *value)
{
    if (!array_iterate(elements->iterator, &value->given.value, &value->given.isnull))
        return false;
    value->read = value->given.isnull || walk->type.by_value
                      ? value->given.value
                      : opkm_convert_element(&walk->type, value->given.value, argument,
                                             elements->lower_bound + (int32)walk->finder.count);
    return true;
}

static OpkmTurn next_turn(Walk *walk)
{
    const MemoryContext caller = MemoryContextSwitchTo(walk->scratch);
    OpkmTurn turn = {.position = OPKM_NOWHERE};
    OpkmRowValue value;
    OpkmRowValue low;

    while (turn.position == OPKM_NOWHERE && !walk->has_ended) {
        CHECK_FOR_INTERRUPTS();
        MemoryContextReset(walk->scratch);
        walk->has_ended = !read_next(walk, &walk->elements, "text", &value);
        if (walk->has_ended)
            turn = opkm_finder_finish(&walk->finder);
        else if (walk->lows.iterator && read_next(walk, &walk->lows, "low", &low))
            turn = opkm_finder_add_range(&walk->finder, &value, &low, "at position",
                                         walk->elements.lower_bound + walk->finder.count);
        else
            turn = opkm_finder_add(&walk->finder, &value);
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

    const int32 lower_bound = walk->elements.lower_bound;
    Datum columns[] = {Int32GetDatum((int32)(lower_bound + turn.position)), turn.given,
                       Int32GetDatum(turn.sign),
                       Int32GetDatum((int32)(lower_bound + turn.known_at))};
    bool nulls[] = {false, false, false, turn.known_at == OPKM_NOWHERE};
    SRF_RETURN_NEXT(call, HeapTupleGetDatum(heap_form_tuple(call->tuple_desc, columns, nulls)));
}
