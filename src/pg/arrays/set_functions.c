/*
 * The array functions that return a set: opkm_matches, opkm_search and opkm_best.
 *
 * They return one row for each call, and scan no further than that row needs, so a LIMIT can stop a
 * search early. The array scan yields occurrences, the chooser applies the overlap mode, and the
 * matches wait in a queue until they are returned.
 *
 * They do without the SRF_* macros, which claim fn_extra and clear it after every set. Here
 * fn_extra keeps the call site's state from one set to the next.
 */
#include "best_occurrences.h"

#include "access/htup_details.h"
#include "executor/executor.h"
#include "funcapi.h"
#include "pg/base/arguments.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"

PG_FUNCTION_INFO_V1(opkm_matches);
PG_FUNCTION_INFO_V1(opkm_matches_literals);
PG_FUNCTION_INFO_V1(opkm_search);
PG_FUNCTION_INFO_V1(opkm_best);

typedef struct ResultSet {
    OpkmArrayScan scan;
    TupleDesc row_type;    /* NULL for opkm_matches, whose row is just the start */
    MemoryContext context; /* current while a set opens, and emptied when it closes */
    bool is_open;

    bool is_scanning; /* false once all remaining matches are in the queue */
    OpkmChooser chooser;
    OpkmMatchQueue rows;
    int32 k_needed; /* the k that opkm_best needed for the previous set */
} ResultSet;

/* Reads a function's arguments, and either starts the scan or fills the queue. */
typedef void OpenFunction(ResultSet *set, FunctionCallInfo fcinfo);

static ResultSet *result_set_of(FunctionCallInfo fcinfo)
{
    if (fcinfo->flinfo->fn_extra)
        return fcinfo->flinfo->fn_extra;

    const MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
    ResultSet *const set = palloc0(sizeof *set);

    opkm_array_scan_init(&set->scan, fcinfo);
    set->context = AllocSetContextCreate(CurrentMemoryContext, "opkm set", ALLOCSET_DEFAULT_SIZES);
    if (get_call_result_type(fcinfo, NULL, &set->row_type) == TYPEFUNC_COMPOSITE)
        set->row_type = BlessTupleDesc(set->row_type);
    MemoryContextSwitchTo(caller);
    return fcinfo->flinfo->fn_extra = set;
}

/* Ends a set. The executor also calls this, when it rescans or stops before the last row. */
static void close_set(Datum argument)
{
    ResultSet *const set = (ResultSet *)DatumGetPointer(argument);

    set->is_open = false;
    opkm_array_scan_close(&set->scan);
    MemoryContextReset(set->context);
}

static void open_set(ResultSet *set, FunctionCallInfo fcinfo, OpenFunction *open_rows)
{
    const MemoryContext caller = MemoryContextSwitchTo(set->context);

    open_rows(set, fcinfo);
    MemoryContextSwitchTo(caller);
    set->is_open = true;
}

static bool has_row(ResultSet *set)
{
    while (opkm_queue_is_empty(&set->rows) && set->is_scanning)
        set->is_scanning =
            opkm_array_scan_choose(&set->scan, &set->chooser, opkm_queue_sink(&set->rows));
    return !opkm_queue_is_empty(&set->rows);
}

static Datum row_of(const ResultSet *set, OpkmMatch match)
{
    const int32 lower_bound = set->scan.text->lower_bound;
    Datum columns[] = {Int32GetDatum(lower_bound + (int32)match.start),
                       Int32GetDatum(lower_bound + (int32)match.end),
                       Int32GetDatum(match.distance)};
    bool nulls[lengthof(columns)] = {false};

    return set->row_type ? HeapTupleGetDatum(heap_form_tuple(set->row_type, columns, nulls))
                         : columns[0];
}

/* The value-per-call protocol: opens the set at its first call, and closes it after its last row.
 */
static Datum next_row(FunctionCallInfo fcinfo, OpenFunction *open_rows)
{
    ReturnSetInfo *const protocol = (ReturnSetInfo *)fcinfo->resultinfo;

    if (!protocol || !IsA(protocol, ReturnSetInfo))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("set-valued function called in context that cannot accept a set"));

    ResultSet *const set = result_set_of(fcinfo);

    if (!set->is_open) {
        open_set(set, fcinfo, open_rows);
        if (set->is_scanning)
            opkm_source_keep_readable(&set->scan.text->source, protocol->econtext->ecxt_estate);
        RegisterExprContextCallback(protocol->econtext, close_set, PointerGetDatum(set));
    }
    if (has_row(set)) {
        protocol->isDone = ExprMultipleResult;
        return row_of(set, opkm_queue_take(&set->rows));
    }
    UnregisterExprContextCallback(protocol->econtext, close_set, PointerGetDatum(set));
    close_set(PointerGetDatum(set));
    protocol->isDone = ExprEndResult;
    PG_RETURN_NULL();
}

static void start_scanning(ResultSet *set, Datum text, Datum pattern, int32 k, OpkmOverlap overlap)
{
    const OpkmHost host = opkm_host_in(set->context);

    opkm_array_scan_open(&set->scan, text, pattern, k);
    set->scan.search.starts_only = !set->row_type;
    set->chooser = opkm_chooser_create(&host, overlap, set->scan.pattern->length, k);
    set->rows = (OpkmMatchQueue){.context = set->context};
    set->is_scanning = true;
}

static void open_matches(ResultSet *set, FunctionCallInfo fcinfo)
{
    start_scanning(set, PG_GETARG_DATUM(0), PG_GETARG_DATUM(1), PG_GETARG_INT32(2),
                   OPKM_OVERLAP_ALL);
}

/* Reads NULL as a null whatever array_nulls says, or the function would not be immutable. */
static Datum parse_array_literal(Datum literal)
{
    const int nest_level = Array_nulls ? 0 : NewGUCNestLevel();

    if (nest_level > 0)
        set_config_option("array_nulls", "on", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0,
                          false);

    const Datum array = OidInputFunctionCall(F_ARRAY_IN, TextDatumGetCString(literal), TEXTOID, -1);
    if (nest_level > 0)
        AtEOXact_GUC(true, nest_level);
    return array;
}

static void open_matches_literals(ResultSet *set, FunctionCallInfo fcinfo)
{
    start_scanning(set, parse_array_literal(PG_GETARG_DATUM(0)),
                   parse_array_literal(PG_GETARG_DATUM(1)), PG_GETARG_INT32(2), OPKM_OVERLAP_ALL);
}

static void open_search(ResultSet *set, FunctionCallInfo fcinfo)
{
    start_scanning(set, PG_GETARG_DATUM(0), PG_GETARG_DATUM(1), PG_GETARG_INT32(2),
                   opkm_overlap_named(PG_GETARG_DATUM(3)));
}

static void open_best(ResultSet *set, FunctionCallInfo fcinfo)
{
    opkm_require_not_negative("n", PG_GETARG_INT32(2));
    opkm_array_scan_open(&set->scan, PG_GETARG_DATUM(0), PG_GETARG_DATUM(1), 0);
    set->rows = opkm_best_n(&set->scan, PG_GETARG_INT32(2), &set->k_needed);
    set->is_scanning = false;
}

Datum opkm_matches(PG_FUNCTION_ARGS)
{
    return next_row(fcinfo, open_matches);
}

Datum opkm_matches_literals(PG_FUNCTION_ARGS)
{
    return next_row(fcinfo, open_matches_literals);
}

Datum opkm_search(PG_FUNCTION_ARGS)
{
    return next_row(fcinfo, open_search);
}

Datum opkm_best(PG_FUNCTION_ARGS)
{
    return next_row(fcinfo, open_best);
}
