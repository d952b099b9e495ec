/*
 * The array functions that return a set: opkm_matches, opkm_search and opkm_best, which answer in
 * positions, and opkm_find and opkm_closest, which answer in row keys.
 *
 * They return one row for each call, and scan no further than that row needs, so a LIMIT can stop a
 * search early. The array scan yields occurrences, the chooser applies the overlap mode, and the
 * matches wait in a queue until they are returned.
 *
 * They do without the SRF_* macros, which claim fn_extra and clear it after every set. Here
 * fn_extra keeps the call site's state from one set to the next.
 */
#include "best_occurrences.h"
#include "closest.h"

#include <math.h>

#include "access/htup_details.h"
#include "executor/executor.h"
#include "funcapi.h"
#include "pg/base/arguments.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"
#include "utils/timestamp.h"

PG_FUNCTION_INFO_V1(opkm_matches);
PG_FUNCTION_INFO_V1(opkm_matches_literals);
PG_FUNCTION_INFO_V1(opkm_search);
PG_FUNCTION_INFO_V1(opkm_best);
PG_FUNCTION_INFO_V1(opkm_find);
PG_FUNCTION_INFO_V1(opkm_closest);

/* The arguments of opkm_find. opkm_closest has n in place of k, and no overlap. */
enum { ARG_KEYS, ARG_SERIES, ARG_PATTERN, ARG_K_OR_N, ARG_OVERLAP };

/* In both functions, max_gap and allow_duplicates are the last two. */
#define ARG_MAX_GAP (PG_NARGS() - 2)
#define ARG_ALLOW_DUPLICATES (PG_NARGS() - 1)

typedef struct ResultSet {
    OpkmArrayScan scan;
    OpkmKeyedSeries *keyed; /* NULL for the functions that answer in positions */
    TupleDesc row_type;     /* NULL for opkm_matches, whose row is just the start */
    MemoryContext context;  /* current while a set opens, and emptied when it closes */
    bool is_open;

    bool is_scanning; /* false once all remaining matches are in the queue */
    OpkmChooser chooser;
    OpkmMatchQueue rows;
    OpkmCorrelation *correlation; /* only for opkm_closest */
    int32 k_needed; /* the k that opkm_best or opkm_closest needed for the previous set */
} ResultSet;

/* Reads a function's arguments, and either starts the scan or fills the queue. */
typedef void OpenFunction(ResultSet *set, FunctionCallInfo fcinfo);

static ResultSet *result_set_of(FunctionCallInfo fcinfo, bool has_keys)
{
    if (fcinfo->flinfo->fn_extra)
        return fcinfo->flinfo->fn_extra;

    const MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
    ResultSet *const set = palloc0(sizeof *set);

    opkm_array_scan_init(&set->scan, fcinfo, has_keys ? ARG_SERIES : 0);
    if (has_keys) {
        set->keyed = palloc(sizeof *set->keyed);
        opkm_keyed_series_init(set->keyed, fcinfo);
    }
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
    if (set->keyed)
        opkm_input_close(&set->keyed->key_input);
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
    const OpkmMatchSink sink = opkm_queue_sink(&set->rows);

    while (opkm_queue_is_empty(&set->rows) && set->is_scanning)
        set->is_scanning =
            set->keyed ? opkm_keyed_series_choose(set->keyed, &set->scan, &set->chooser, sink)
                       : opkm_array_scan_choose(&set->scan, &set->chooser, sink);
    return !opkm_queue_is_empty(&set->rows);
}

static Datum row_with_positions(const ResultSet *set, OpkmMatch match)
{
    const int32 lower_bound = set->scan.text->lower_bound;
    Datum columns[] = {Int32GetDatum(lower_bound + (int32)match.start),
                       Int32GetDatum(lower_bound + (int32)match.end),
                       Int32GetDatum(match.distance)};
    bool nulls[lengthof(columns)] = {false};

    return set->row_type ? HeapTupleGetDatum(heap_form_tuple(set->row_type, columns, nulls))
                         : columns[0];
}

static Datum row_with_keys(const ResultSet *set, OpkmMatch match)
{
    const bool is_joined =
        set->chooser.overlap == OPKM_OVERLAP_MERGE || set->chooser.overlap == OPKM_OVERLAP_STREAK;
    const float8 correlation =
        set->correlation ? opkm_correlation_at(set->correlation, (int32)match.start) : 0;

    /* The row type of opkm_find ends before the last column. */
    Datum columns[] = {opkm_element_at(&set->keyed->keys, (int32)match.start).value,
                       opkm_element_at(&set->keyed->keys, (int32)match.end).value,
                       Int32GetDatum((int32)(match.end - match.start + 1)),
                       Int32GetDatum(match.distance),
                       is_joined ? 0 : opkm_ignored_keys(set->keyed, &set->scan, match),
                       Float8GetDatum(correlation)};
    bool nulls[] = {false, false, false, false, is_joined, isnan(correlation)};

    return HeapTupleGetDatum(heap_form_tuple(set->row_type, columns, nulls));
}

/* The functions with keys are not STRICT, because a NULL max_gap means no limit. */
static bool has_null_argument(FunctionCallInfo fcinfo)
{
    for (int index = 0; index < PG_NARGS(); index++) {
        if (PG_ARGISNULL(index) && index != ARG_MAX_GAP)
            return true;
    }
    return false;
}

/* Opens the set at its first call, returns one row for each call, and closes it after the last. */
static Datum next_row(FunctionCallInfo fcinfo, OpenFunction *open_rows, bool has_keys)
{
    ReturnSetInfo *const protocol = (ReturnSetInfo *)fcinfo->resultinfo;

    if (!protocol || !IsA(protocol, ReturnSetInfo))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("set-valued function called in context that cannot accept a set"));

    protocol->isDone = ExprEndResult;
    if (has_keys && has_null_argument(fcinfo))
        PG_RETURN_NULL();

    ResultSet *const set = result_set_of(fcinfo, has_keys);

    if (!set->is_open) {
        /* In FROM the executor takes all rows. */
        set->scan.reads_to_end = has_keys || (protocol->allowedModes & SFRM_Materialize_Preferred);
        open_set(set, fcinfo, open_rows);
        if (set->is_scanning && !set->scan.text->converted)
            opkm_source_keep_readable(&set->scan.text->source, protocol->econtext->ecxt_estate);
        RegisterExprContextCallback(protocol->econtext, close_set, PointerGetDatum(set));
    }
    if (has_row(set)) {
        const OpkmMatch match = opkm_queue_take(&set->rows);

        protocol->isDone = ExprMultipleResult;
        return has_keys ? row_with_keys(set, match) : row_with_positions(set, match);
    }
    UnregisterExprContextCallback(protocol->econtext, close_set, PointerGetDatum(set));
    close_set(PointerGetDatum(set));
    PG_RETURN_NULL();
}

/* ---- How each function opens its set ---- */

/* Makes the set take its rows from the open scan. */
static void start_scanning(ResultSet *set, FunctionCallInfo fcinfo, OpkmOverlap overlap)
{
    const OpkmHost host = opkm_host_in(set->context);

    opkm_warn_if_merge_is_futile(fcinfo, overlap, set->scan.pattern->length);
    set->scan.search.starts_only = !set->row_type;
    set->chooser =
        opkm_chooser_create(&host, overlap, set->scan.pattern->length, set->scan.search.k);
    set->rows = (OpkmMatchQueue){.context = set->context};
    set->is_scanning = true;
}

static void open_matches(ResultSet *set, FunctionCallInfo fcinfo)
{
    opkm_array_scan_open(&set->scan, PG_GETARG_DATUM(0), PG_GETARG_DATUM(1), PG_GETARG_INT32(2));
    start_scanning(set, fcinfo, OPKM_OVERLAP_ALL);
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
    opkm_array_scan_open(&set->scan, parse_array_literal(PG_GETARG_DATUM(0)),
                         parse_array_literal(PG_GETARG_DATUM(1)), PG_GETARG_INT32(2));
    start_scanning(set, fcinfo, OPKM_OVERLAP_ALL);
}

static void open_search(ResultSet *set, FunctionCallInfo fcinfo)
{
    opkm_array_scan_open(&set->scan, PG_GETARG_DATUM(0), PG_GETARG_DATUM(1), PG_GETARG_INT32(2));
    start_scanning(set, fcinfo, opkm_overlap_from_enum(PG_GETARG_DATUM(3)));
}

static void open_best(ResultSet *set, FunctionCallInfo fcinfo)
{
    opkm_require_not_negative("n", PG_GETARG_INT32(2));

    /* The search ends as soon as it has n exact matches. */
    set->scan.reads_to_end = false;
    opkm_array_scan_open(&set->scan, PG_GETARG_DATUM(0), PG_GETARG_DATUM(1), 0);
    set->rows = opkm_best_n(&set->scan, PG_GETARG_INT32(2), &set->k_needed);
    set->is_scanning = false;
}

static void open_keyed_series(ResultSet *set, FunctionCallInfo fcinfo, int32 k)
{
    opkm_keyed_series_open(
        set->keyed, &set->scan,
        (OpkmKeyedArguments){
            .keys = PG_GETARG_DATUM(ARG_KEYS),
            .series = PG_GETARG_DATUM(ARG_SERIES),
            .pattern = PG_GETARG_DATUM(ARG_PATTERN),
            .k = k,
            .max_gap = PG_ARGISNULL(ARG_MAX_GAP) ? NULL : PG_GETARG_INTERVAL_P(ARG_MAX_GAP),
            .allow_duplicates = PG_GETARG_BOOL(ARG_ALLOW_DUPLICATES)});
}

static void open_find(ResultSet *set, FunctionCallInfo fcinfo)
{
    open_keyed_series(set, fcinfo, PG_GETARG_INT32(ARG_K_OR_N));
    start_scanning(set, fcinfo, opkm_overlap_from_enum(PG_GETARG_DATUM(ARG_OVERLAP)));
}

static void open_closest(ResultSet *set, FunctionCallInfo fcinfo)
{
    opkm_require_not_negative("n", PG_GETARG_INT32(ARG_K_OR_N));
    open_keyed_series(set, fcinfo, 0);
    set->correlation = opkm_correlation_start(&set->scan);
    set->rows = opkm_closest_n(set->keyed, &set->scan, set->correlation,
                               PG_GETARG_INT32(ARG_K_OR_N), &set->k_needed);
    set->is_scanning = false;
}

/* ---- The SQL functions ---- */

Datum opkm_matches(PG_FUNCTION_ARGS)
{
    return next_row(fcinfo, open_matches, false);
}

Datum opkm_matches_literals(PG_FUNCTION_ARGS)
{
    return next_row(fcinfo, open_matches_literals, false);
}

Datum opkm_search(PG_FUNCTION_ARGS)
{
    return next_row(fcinfo, open_search, false);
}

Datum opkm_best(PG_FUNCTION_ARGS)
{
    return next_row(fcinfo, open_best, false);
}

Datum opkm_find(PG_FUNCTION_ARGS)
{
    return next_row(fcinfo, open_find, true);
}

Datum opkm_closest(PG_FUNCTION_ARGS)
{
    return next_row(fcinfo, open_closest, true);
}
