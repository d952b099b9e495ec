/*
 * opkm_shapes, which returns each shape that occurs in an array, with its count and first position.
 * The first call turns every window into a shape code and counts the codes (core/shapes.h).
 * Each call then decodes one shape into a row.
 */
#include "pg/input/shape_reader.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "pg/base/arguments.h"
#include "pg/base/array_builder.h"

PG_FUNCTION_INFO_V1(opkm_shapes);

enum { ARG_TEXT, ARG_LENGTH, ARG_STEP, ARG_BREAK_TIES };

/* What lasts from the first call to the last. */
typedef struct CountedShapes {
    OpkmCensus *census;
    int32 length;      /* of each shape */
    int32 lower_bound; /* the array's first subscript */
} CountedShapes;

static void check_positive(const char *name, int32 value)
{
    if (value < 1)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("%s must be at least 1, but is %d", name, value));
}

/* Returns the arguments that say how windows become shapes, after checking their ranges. */
static OpkmShapeForm form_of(FunctionCallInfo fcinfo)
{
    const OpkmShapeForm form = {PG_GETARG_INT32(ARG_LENGTH), PG_GETARG_INT32(ARG_STEP),
                                PG_GETARG_BOOL(ARG_BREAK_TIES)};

    check_positive("length", form.length);
    check_positive("step", form.step);
    if (form.length > OPKM_MAX_SHAPE_LENGTH)
        ereport(
            ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
            errmsg("length is %d, but the most allowed is %d", form.length, OPKM_MAX_SHAPE_LENGTH));
    return form;
}

/* The first call's work: counts all shapes, and sets up the FuncCallContext. */
static void count_shapes(FunctionCallInfo fcinfo)
{
    const OpkmShapeForm form = form_of(fcinfo);
    FuncCallContext *const call = SRF_FIRSTCALL_INIT();
    const MemoryContext caller = MemoryContextSwitchTo(call->multi_call_memory_ctx);
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);
    CountedShapes *const counted = palloc(sizeof *counted);
    OpkmArrayReader text;

    opkm_reader_init(&text, "text", opkm_argument_collation(fcinfo, ARG_TEXT),
                     CurrentMemoryContext);
    opkm_reader_open(&text, PG_GETARG_DATUM(ARG_TEXT));

    OpkmShapeReader shapes = opkm_shape_reader_start(&text, form);
    *counted = (CountedShapes){opkm_census_create(&host, form.length, shapes.windows), form.length,
                               text.lower_bound};
    while (opkm_read_shapes(&shapes))
        opkm_census_add(counted->census, shapes.codes, shapes.count);

    call->max_calls = (uint64)opkm_census_finish(counted->census);
    call->user_fctx = counted;
    get_call_result_type(fcinfo, NULL, &call->tuple_desc);
    call->tuple_desc = BlessTupleDesc(call->tuple_desc);
    MemoryContextSwitchTo(caller);
}

/* Returns a shape code as an int[] of ranks. */
static Datum shape_array(int64 code, int32 length)
{
    int32 ranks[OPKM_MAX_SHAPE_LENGTH];
    OpkmArrayBuilder result = opkm_array_start(OPKM_INT4_ELEMENTS, length, 0);

    opkm_decode_shape(code, length, ranks);
    for (int32 i = 0; i < length; i++)
        opkm_array_add_int32(&result, ranks[i]);
    return PointerGetDatum(opkm_array_finish(&result));
}

Datum opkm_shapes(PG_FUNCTION_ARGS)
{
    if (SRF_IS_FIRSTCALL())
        count_shapes(fcinfo);

    FuncCallContext *const call = SRF_PERCALL_SETUP();
    if (call->call_cntr == call->max_calls)
        SRF_RETURN_DONE(call);

    const CountedShapes *const counted = call->user_fctx;
    const OpkmShapeCount shape = opkm_census_shape(counted->census, (int32)call->call_cntr);
    Datum columns[] = {shape_array(shape.code, counted->length), Int32GetDatum(shape.count),
                       Int32GetDatum(counted->lower_bound + shape.first)};
    bool nulls[lengthof(columns)] = {false};

    SRF_RETURN_NEXT(call, HeapTupleGetDatum(heap_form_tuple(call->tuple_desc, columns, nulls)));
}
