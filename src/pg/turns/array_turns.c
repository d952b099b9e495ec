/*
 * The set-returning function opkm_turns. Each call feeds the array's elements to a turn finder
 * until the finder yields a turn, so a LIMIT in a select list ends the scan early.
 */
#include "turn_finder.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "pg/input/array_reader.h"

PG_FUNCTION_INFO_V1(opkm_turns);

enum { ARG_TEXT, ARG_SWING, ARG_RELATIVE, ARG_LOW };

/* An array, read element by element. OpkmArrayReader would not give the unconverted values. */
typedef struct ArrayArgument {
    const char *name; /* for messages */
    ArrayIterator iterator;
    int32 length;
    int32 lower_bound;
} ArrayArgument;

/* The state that is kept between calls. */
typedef struct TurnScan {
    ArrayArgument values; /* the highs, if there are lows */
    ArrayArgument lows;   /* all zero if the call has no `low` */
    OpkmValueType type;
    OpkmTurnFinder finder;
    MemoryContext element_context; /* reset before each element */
    bool is_done;
} TurnScan;

static ArrayArgument open_array(const char *name, ArrayType *array)
{
    opkm_require_one_dimension(name, array);
    return (ArrayArgument){name, array_create_iterator(array, 0, NULL),
                           ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)),
                           ARR_NDIM(array) == 0 ? 1 : ARR_LBOUND(array)[0]};
}

static void start_scan(FunctionCallInfo fcinfo)
{
    FuncCallContext *const call = SRF_FIRSTCALL_INIT();
    const MemoryContext context = call->multi_call_memory_ctx;
    const MemoryContext caller = MemoryContextSwitchTo(context);
    ArrayType *const text = PG_GETARG_ARRAYTYPE_P(ARG_TEXT);
    TurnScan *const scan = palloc0(sizeof *scan);

    scan->values = open_array("text", text);
    if (PG_NARGS() > ARG_LOW) {
        scan->lows = open_array("low", PG_GETARG_ARRAYTYPE_P(ARG_LOW));
        if (scan->lows.length != scan->values.length)
            ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                    errmsg("text and low must have the same length, but have %d and %d elements",
                           scan->values.length, scan->lows.length));
    }
    opkm_value_type_init(&scan->type, ARR_ELEMTYPE(text), PG_GET_COLLATION(), context);
    scan->finder = opkm_finder_start(&scan->type, PG_GETARG_FLOAT8(ARG_SWING),
                                     PG_GETARG_BOOL(ARG_RELATIVE), context);
    scan->element_context = AllocSetContextCreate(context, "opkm element", ALLOCSET_DEFAULT_SIZES);
    get_call_result_type(fcinfo, NULL, &call->tuple_desc);
    call->tuple_desc = BlessTupleDesc(call->tuple_desc);
    call->user_fctx = scan;
    MemoryContextSwitchTo(caller);
}

/* Reads and converts the array's next element. Returns false at the array's end. */
static inline bool read_element(const TurnScan *scan, const ArrayArgument *array,
                                OpkmTurnInput *input)
{
    if (!array_iterate(array->iterator, &input->original.value, &input->original.isnull))
        return false;
    input->converted = input->original.value;
    if (!input->original.isnull && !scan->type.by_value) {
        input->converted = opkm_convert_value(&scan->type, input->original.value);
        if (!input->converted)
            opkm_report_bad_element(input->original.value, array->name,
                                    array->lower_bound + (int32)scan->finder.row_count);
    }
    return true;
}

/* Returns the next turn. After the last, the result's position is OPKM_NO_POSITION. */
static OpkmTurn next_turn(TurnScan *scan)
{
    const MemoryContext caller = MemoryContextSwitchTo(scan->element_context);
    OpkmTurn turn = {.position = OPKM_NO_POSITION};
    OpkmTurnInput value;
    OpkmTurnInput low;

    while (turn.position == OPKM_NO_POSITION && !scan->is_done) {
        CHECK_FOR_INTERRUPTS();
        MemoryContextReset(scan->element_context);
        scan->is_done = !read_element(scan, &scan->values, &value);
        if (scan->is_done)
            turn = opkm_finder_finish(&scan->finder);
        else if (scan->lows.iterator && read_element(scan, &scan->lows, &low))
            turn = opkm_finder_add_range(&scan->finder, &value, &low, "at position",
                                         scan->values.lower_bound + scan->finder.row_count);
        else
            turn = opkm_finder_add(&scan->finder, &value);
    }
    MemoryContextSwitchTo(caller);
    return turn;
}

/* opkm_turns(text, swing, relative [, low]) returns rows of (pos, value, turn, known_pos). */
Datum opkm_turns(PG_FUNCTION_ARGS)
{
    if (SRF_IS_FIRSTCALL())
        start_scan(fcinfo);

    FuncCallContext *const call = SRF_PERCALL_SETUP();
    TurnScan *const scan = call->user_fctx;
    const OpkmTurn turn = next_turn(scan);

    if (turn.position == OPKM_NO_POSITION)
        SRF_RETURN_DONE(call);

    /* A by-reference turn.original points into its array, which lives as long as the scan. */
    const int32 lower_bound = scan->values.lower_bound;
    Datum columns[] = {Int32GetDatum((int32)(lower_bound + turn.position)), turn.original,
                       Int32GetDatum(turn.sign),
                       Int32GetDatum((int32)(lower_bound + turn.known_at))};
    bool nulls[] = {false, false, false, turn.known_at == OPKM_NO_POSITION};
    SRF_RETURN_NEXT(call, HeapTupleGetDatum(heap_form_tuple(call->tuple_desc, columns, nulls)));
}
