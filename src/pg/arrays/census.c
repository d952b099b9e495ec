/* opkm_shapes, which counts all shapes at its first call and then returns them one by one. */
#include "pg/input/shape_reader.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "pg/base/arguments.h"

PG_FUNCTION_INFO_V1(opkm_shapes);

enum { ARG_TEXT, ARG_LENGTH, ARG_STEP, ARG_BREAK_TIES };

typedef struct Counted {
    OpkmCensus *census;
    int32 length;
    int32 lower_bound;
} Counted;

static void require_positive(const char *name, int32 value)
{
    if (value < 1)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("%s must be at least 1, but is %d", name, value));
}

static OpkmShapeForm form_of(FunctionCallInfo fcinfo)
{
    const OpkmShapeForm form = {PG_GETARG_INT32(ARG_LENGTH), PG_GETARG_INT32(ARG_STEP),
                                PG_GETARG_BOOL(ARG_BREAK_TIES)};

    require_positive("length", form.length);
    require_positive("step", form.step);
    if (form.length > OPKM_MAX_SHAPE_LENGTH)
        ereport(
            ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
            errmsg("length is %d, but the most allowed is %d", form.length, OPKM_MAX_SHAPE_LENGTH));
    return form;
}

static void count_shapes(FunctionCallInfo fcinfo)
{
    const OpkmShapeForm form = form_of(fcinfo);
    FuncCallContext *const call = SRF_FIRSTCALL_INIT();
    const MemoryContext caller = MemoryContextSwitchTo(call->multi_call_memory_ctx);
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);
    Counted *const counted = palloc(sizeof *counted);
    OpkmArrayReader text;

    opkm_reader_init(&text, "text", opkm_argument_collation(fcinfo, ARG_TEXT),
                     CurrentMemoryContext);
    opkm_reader_open(&text, PG_GETARG_DATUM(ARG_TEXT));

    OpkmShapeReader shapes = opkm_shape_reader_start(&text, form);
    *counted = (Counted){opkm_census_create(&host, form.length, shapes.windows), form.length,
                         text.lower_bound};
    while (opkm_read_shapes(&shapes))
        opkm_census_add(counted->census, shapes.codes, shapes.count);

    call->max_calls = (uint64)opkm_census_finish(counted->census);
    call->user_fctx = counted;
    get_call_result_type(fcinfo, NULL, &call->tuple_desc);
    call->tuple_desc = BlessTupleDesc(call->tuple_desc);
    MemoryContextSwitchTo(caller);
}

static Datum shape_array(int64 code, int32 length)
{
    int32 ranks[OPKM_MAX_SHAPE_LENGTH];
    Datum elements[OPKM_MAX_SHAPE_LENGTH];

    opkm_decode_shape(code, length, ranks);
    for (int32 i = 0; i < length; i++)
        elements[i] = Int32GetDatum(ranks[i]);
    return PointerGetDatum(
        construct_array(elements, length, INT4OID, sizeof(int32), true, TYPALIGN_INT));
}

Datum opkm_shapes(PG_FUNCTION_ARGS)
{
    if (SRF_IS_FIRSTCALL())
        count_shapes(fcinfo);

    FuncCallContext *const call = SRF_PERCALL_SETUP();
    if (call->call_cntr == call->max_calls)
        SRF_RETURN_DONE(call);

    const Counted *const counted = call->user_fctx;
    const OpkmShapeCount shape = opkm_census_shape(counted->census, (int32)call->call_cntr);
    Datum columns[] = {shape_array(shape.code, counted->length), Int32GetDatum(shape.count),
                       Int32GetDatum(counted->lower_bound + shape.first)};
    bool nulls[lengthof(columns)] = {false};

    SRF_RETURN_NEXT(call, HeapTupleGetDatum(heap_form_tuple(call->tuple_desc, columns, nulls)));
}
