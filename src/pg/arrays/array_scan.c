#include "array_scan.h"

#include "pg/base/arguments.h"
#include "pg/base/settings.h"

void opkm_array_scan_init(OpkmArrayScan *scan, FunctionCallInfo fcinfo)
{
    opkm_reader_init(&scan->text, "text", opkm_argument_collation(fcinfo, 0),
                     fcinfo->flinfo->fn_mcxt);
    opkm_pattern_cache_init(&scan->patterns, opkm_argument_collation(fcinfo, 1),
                            fcinfo->flinfo->fn_mcxt);
}

void opkm_array_scan_open(OpkmArrayScan *scan, Datum text, Datum pattern, int32 k)
{
    scan->search = opkm_search_within(k);
    scan->pattern = opkm_pattern_cache_get(&scan->patterns, opkm_stored_form(pattern));
    opkm_reader_open_for(&scan->text, text, scan->pattern->cells);
    if (opkm_array_scan_windows(scan) == 0)
        opkm_reader_check(&scan->text);
    opkm_array_scan_rewind(scan);
}

void opkm_array_scan_rewind(OpkmArrayScan *scan)
{
    opkm_reader_rewind(&scan->text);
    scan->block = (OpkmKeys){0};
    scan->batch = (OpkmBatch){0};
}

static bool read_block(OpkmArrayScan *scan)
{
    const int32 left = opkm_array_scan_windows(scan) - scan->text.position;
    const int32 usual = opkm_block_windows(scan->pattern->length);
    const int32 windows = Min(left, usual);

    if (windows == 0)
        return false;
    scan->block_start = scan->text.position;
    scan->block = opkm_reader_read(&scan->text, windows + scan->pattern->length - 1, windows);
    scan->batch = (OpkmBatch){0};
    return true;
}

static bool scan_batch(OpkmArrayScan *scan)
{
    while (!opkm_scan(scan->pattern->scanner, &scan->search, scan->block, &scan->batch)) {
        if (!read_block(scan))
            return false;
    }
    return true;
}

bool opkm_array_scan_next(OpkmArrayScan *scan)
{
    while (scan_batch(scan)) {
        if (scan->batch.count > 0)
            return true;
    }
    return false;
}

bool opkm_array_scan_choose(OpkmArrayScan *scan, OpkmChooser *chooser, OpkmMatchSink sink)
{
    const bool scanned = scan_batch(scan);

    if (scanned)
        opkm_chooser_add(chooser, &scan->batch, scan->block_start, sink);
    else
        opkm_chooser_finish(chooser, sink);
    return scanned;
}
