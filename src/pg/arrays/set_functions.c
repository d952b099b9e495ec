/*
 * opkm_matches, opkm_search and opkm_best, which return a row at a time.
 *
 * They do without the SRF_* macros, which claim fn_extra and clear it after every set. Here it
 * keeps the compiled pattern and the detoasted text from one set to the next.
 */
#include "best_occurrences.h"

#include "access/htup_details.h"
#include "executor/executor.h"
#include "funcapi.h"
#include "pg/settings.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"

PG_FUNCTION_INFO_V1(opkm_matches);
PG_FUNCTION_INFO_V1(opkm_matches_literals);
PG_FUNCTION_INFO_V1(opkm_search);
PG_FUNCTION_INFO_V1(opkm_best);

typedef struct ResultSet {
    OpkmArrayScan scan;
    TupleDesc row_type;    /* NULL where a row is just the start */
    MemoryContext context; /* current while a set opens, and emptied when it closes */
    bool is_open;

    bool from_list; /* the rows are in `list`, not still to be scanned */
    OpkmPairList list;
    int32 next;       /* in the list or the batch */
    int32 spacing;    /* the least step from one start to the next */
    int32 first_free; /* the least start still allowed */
} ResultSet;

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

/* The executor calls this too, when it rescans or stops before the last row. */
static void close_set(Datum argument)
{
    ResultSet *const set = (ResultSet *)DatumGetPointer(argument);

    set->is_open = false;
    MemoryContextReset(set->context);
}

static void open_set(ResultSet *set, FunctionCallInfo fcinfo, OpenFunction *open_rows)
{
    const MemoryContext caller = MemoryContextSwitchTo(set->context);

    set->from_list = false;
    set->next = set->first_free = 0;
    set->spacing = 1;
    open_rows(set, fcinfo);
    MemoryContextSwitchTo(caller);
    set->is_open = true;
}

static bool next_occurrence(ResultSet *set, OpkmOccurrence *found)
{
    if (set->from_list) {
        if (set->next == set->list.count)
            return false;
        *found = opkm_best_occurrence(set->list.pairs[set->next++]);
        return true;
    }
    do {
        if (set->next == set->scan.batch.count) {
            if (!opkm_array_scan_next(&set->scan))
                return false;
            set->next = 0;
        }
        *found = opkm_array_scan_occurrence(&set->scan, set->next++);
    } while (found->start < set->first_free);
    set->first_free = found->start + set->spacing;
    return true;
}

static Datum row_of(const ResultSet *set, OpkmOccurrence found)
{
    const int32 start = set->scan.text.lower_bound + found.start;

    if (!set->row_type)
        return Int32GetDatum(start);

    Datum columns[] = {Int32GetDatum(start), Int32GetDatum(start + (set->scan.pattern->length - 1)),
                       Int32GetDatum(found.distance)};
    bool nulls[lengthof(columns)] = {false};
    return HeapTupleGetDatum(heap_form_tuple(set->row_type, columns, nulls));
}

static Datum next_row(FunctionCallInfo fcinfo, OpenFunction *open_rows)
{
    ReturnSetInfo *const protocol = (ReturnSetInfo *)fcinfo->resultinfo;

    if (!protocol || !IsA(protocol, ReturnSetInfo))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("set-valued function called in context that cannot accept a set"));

    ResultSet *const set = result_set_of(fcinfo);
    OpkmOccurrence found;

    if (!set->is_open) {
        open_set(set, fcinfo, open_rows);
        RegisterExprContextCallback(protocol->econtext, close_set, PointerGetDatum(set));
    }
    if (next_occurrence(set, &found)) {
        protocol->isDone = ExprMultipleResult;
        return row_of(set, found);
    }
    UnregisterExprContextCallback(protocol->econtext, close_set, PointerGetDatum(set));
    close_set(PointerGetDatum(set));
    protocol->isDone = ExprEndResult;
    PG_RETURN_NULL();
}

static void open_matches(ResultSet *set, FunctionCallInfo fcinfo)
{
    opkm_array_scan_open(&set->scan, PG_GETARG_DATUM(0), PG_GETARG_DATUM(1), PG_GETARG_INT32(2));
    set->scan.search.starts_only = true;
}

static Datum parse_array_literal(Datum literal)
{
    return OidInputFunctionCall(F_ARRAY_IN, TextDatumGetCString(literal), TEXTOID, -1);
}

static void open_matches_literals(ResultSet *set, FunctionCallInfo fcinfo)
{
    opkm_array_scan_open(&set->scan, parse_array_literal(PG_GETARG_DATUM(0)),
                         parse_array_literal(PG_GETARG_DATUM(1)), PG_GETARG_INT32(2));
    set->scan.search.starts_only = true;
}

static void open_search(ResultSet *set, FunctionCallInfo fcinfo)
{
    const char *const overlap = DatumGetCString(DirectFunctionCall1(enum_out, PG_GETARG_DATUM(3)));

    opkm_array_scan_open(&set->scan, PG_GETARG_DATUM(0), PG_GETARG_DATUM(1), PG_GETARG_INT32(2));
    if (strcmp(overlap, "first") == 0) {
        set->spacing = set->scan.pattern->length;
    } else if (strcmp(overlap, "best") == 0) {
        set->list = opkm_best_within_k(&set->scan);
        set->from_list = true;
    } else if (strcmp(overlap, "all") != 0) {
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("overlap must be \"all\", \"first\" or \"best\", but is \"%s\"", overlap));
    }
}

static void open_best(ResultSet *set, FunctionCallInfo fcinfo)
{
    opkm_require_not_negative("n", PG_GETARG_INT32(2));
    opkm_array_scan_open(&set->scan, PG_GETARG_DATUM(0), PG_GETARG_DATUM(1), 0);
    set->list = opkm_best_n(&set->scan, PG_GETARG_INT32(2));
    set->from_list = true;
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
