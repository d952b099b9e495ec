/* The loop between an array reader and the core's scanner. */
#include "array_scan.h"

#include "access/transam.h"
#include "pg/base/arguments.h"
#include "pg/base/settings.h"
#include "pg/input/converted_series.h"

/*
 * In elements. Ranking a whole series costs more than ranking its blocks: for intervals, 1.5 times
 * as much at this length, and 4 times at 500,000. A pattern from a subquery may vary but often does
 * not, so a longer series is converted only once a second pattern has come.
 */
#define MAX_EAGER_LENGTH 16384

void opkm_array_scan_init(OpkmArrayScan *scan, FunctionCallInfo fcinfo, int text_index)
{
    const int pattern_index = text_index + 1;
    const Oid pattern_type = get_fn_expr_argtype(fcinfo->flinfo, pattern_index);
    const bool pattern_varies = !get_fn_expr_arg_stable(fcinfo->flinfo, pattern_index);

    scan->has_second_pattern = false;
    scan->reads_to_end = false;
    scan->input = opkm_array_input(fcinfo->flinfo, text_index, "text",
                                   opkm_argument_collation(fcinfo, text_index), pattern_varies);
    scan->pattern_slot = (OpkmPatternSlot){
        .cached = opkm_cache_slot(fcinfo->flinfo->fn_mcxt, OPKM_CACHED_PATTERN, OPKM_RETAIN_ALL),
        .collation = opkm_argument_collation(fcinfo, pattern_index),
        .type_can_change = pattern_type == RECORDARRAYOID || pattern_type >= FirstNormalObjectId};
}

/* Returns whether to convert the whole series now, for the sake of other patterns. */
static bool should_convert(const OpkmArrayScan *scan)
{
    const int32 windows = opkm_array_scan_windows(scan);

    /* A scan that may stop early must not convert, or fail on, elements past its first block. */
    if (!scan->reads_to_end && windows > opkm_block_windows(scan->pattern->length))
        return false;
    return scan->input.arrays_recur && windows > 1 &&
           (scan->has_second_pattern || scan->text->length <= MAX_EAGER_LENGTH);
}

void opkm_array_scan_open(OpkmArrayScan *scan, Datum text, Datum pattern, int32 k)
{
    const OpkmStoredForm stored = opkm_stored_form(pattern);
    const OpkmCacheSlot before = scan->pattern_slot.cached;

    scan->search = opkm_search_options(k);
    scan->pattern = opkm_pin_pattern(&scan->pattern_slot, stored, stored);
    scan->has_second_pattern |= before.entry && before.hash != scan->pattern_slot.cached.hash;
    scan->text = opkm_input_open(&scan->input, text, scan->pattern->cells);
    if (opkm_array_scan_windows(scan) == 0)
        opkm_reader_check_elements(scan->text);
    else if (should_convert(scan))
        opkm_read_converted(scan->text, &scan->input);
    opkm_array_scan_rewind(scan);
}

void opkm_array_scan_close(OpkmArrayScan *scan)
{
    opkm_input_close(&scan->input);
    opkm_cache_unpin(&scan->pattern_slot.cached);
}

void opkm_array_scan_rewind(OpkmArrayScan *scan)
{
    opkm_reader_rewind(scan->text);
    scan->block = (OpkmKeys){0};
    scan->batch = (OpkmBatch){0};
}

/* Reads the next block, which overlaps the last by m - 1 keys. Returns false at the end. */
static bool read_block(OpkmArrayScan *scan)
{
    const int32 left = opkm_array_scan_windows(scan) - scan->text->position;
    const int32 usual = opkm_block_windows(scan->pattern->length);
    const int32 windows = Min(left, usual);

    if (windows == 0)
        return false;
    scan->block_start = scan->text->position;
    scan->block = opkm_reader_read(scan->text, windows + scan->pattern->length - 1, windows);
    scan->batch = (OpkmBatch){0};
    return true;
}

/* Scans the next batch, which may be empty. Returns false at the end of the text. */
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
