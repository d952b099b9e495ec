/*
 * The array functions that return one value: opkm_contains, opkm_count, opkm_distance and
 * opkm_mismatches.
 */
#include "array_scan.h"

PG_FUNCTION_INFO_V1(opkm_contains);
PG_FUNCTION_INFO_V1(opkm_count);
PG_FUNCTION_INFO_V1(opkm_distance);
PG_FUNCTION_INFO_V1(opkm_mismatches);

static OpkmArrayScan *open_scan(FunctionCallInfo fcinfo, int32 k, bool reads_to_end)
{
    OpkmArrayScan *scan = fcinfo->flinfo->fn_extra;

    if (!scan) {
        scan = MemoryContextAlloc(fcinfo->flinfo->fn_mcxt, sizeof *scan);
        opkm_array_scan_init(scan, fcinfo, 0);
        scan->reads_to_end = reads_to_end;
        fcinfo->flinfo->fn_extra = scan;
    }
    opkm_array_scan_open(scan, PG_GETARG_DATUM(0), PG_GETARG_DATUM(1), k);
    scan->search.starts_only = true;
    return scan;
}

Datum opkm_contains(PG_FUNCTION_ARGS)
{
    OpkmArrayScan *const scan = open_scan(fcinfo, PG_GETARG_INT32(2), false);
    const bool is_found = opkm_array_scan_next(scan);

    opkm_array_scan_close(scan);
    PG_RETURN_BOOL(is_found);
}

Datum opkm_count(PG_FUNCTION_ARGS)
{
    OpkmArrayScan *const scan = open_scan(fcinfo, PG_GETARG_INT32(2), true);
    int32 count = 0;

    while (opkm_array_scan_next(scan))
        count += scan->batch.count;
    opkm_array_scan_close(scan);
    PG_RETURN_INT32(count);
}

/* Takes the text as one window. Unless `ignored` is NULL, flags the rows to ignore in it. */
static int32 distance_of_whole_text(OpkmArrayScan *scan, bool *ignored)
{
    if (scan->text->length != scan->pattern->length)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("text and pattern must have the same length, but have %d and %d elements",
                       scan->text->length, scan->pattern->length),
                errhint("opkm_search finds a pattern within a longer series."));
    return opkm_window_distance(scan->pattern->scanner, opkm_reader_read_all(scan->text), ignored);
}

Datum opkm_distance(PG_FUNCTION_ARGS)
{
    OpkmArrayScan *const scan = open_scan(fcinfo, 0, true);
    const int32 distance = distance_of_whole_text(scan, NULL);

    opkm_array_scan_close(scan);
    PG_RETURN_INT32(distance);
}

Datum opkm_mismatches(PG_FUNCTION_ARGS)
{
    OpkmArrayScan *const scan = open_scan(fcinfo, 0, true);
    const int32 length = scan->pattern->length;
    bool *const ignored = palloc((size_t)length);
    Datum *const subscripts = palloc(sizeof(Datum) * (size_t)distance_of_whole_text(scan, ignored));
    int32 listed = 0;

    for (int32 row = 0; row < length; row++) {
        if (ignored[row])
            subscripts[listed++] = Int32GetDatum(scan->text->lower_bound + row);
    }
    opkm_array_scan_close(scan);
    PG_RETURN_ARRAYTYPE_P(
        construct_array(subscripts, listed, INT4OID, sizeof(int32), true, TYPALIGN_INT));
}
