/*
 * The search of one array for one pattern, which every array function is built on. It reads the
 * array block by block, and hands each block to the core's opkm_scan, which returns the occurrences
 * in batches. One OpkmArrayScan serves all calls of a call site, each between an open and a close.
 *
 * As in the paper and in the SQL arguments, the "text" is the array that is searched. The word has
 * nothing to do with the type text.
 */
#ifndef OPKM_ARRAY_SCAN_H
#define OPKM_ARRAY_SCAN_H

#include "core/overlap.h"
#include "pg/input/array_reader.h"
#include "pg/patterns/pattern.h"

typedef struct OpkmArrayScan {
    OpkmArrayInput input;
    OpkmPatternSlot pattern_slot;
    bool has_second_pattern; /* whether the call site has had two different patterns */
    bool reads_to_end;       /* the caller sets this if it never stops a scan early */

    /* The rest is valid while the scan is open. */
    OpkmArrayReader *text;
    const OpkmCompiledPattern *pattern;
    OpkmSearch search; /* the caller may lower its k between batches */
    OpkmKeys block;
    int32 block_start; /* from 0; a batch's starts count from here */
    OpkmBatch batch;
} OpkmArrayScan;

/* Prepares a call site that has the series as its argument `text_index`, and then the pattern. */
void opkm_array_scan_init(OpkmArrayScan *scan, FunctionCallInfo fcinfo, int text_index);

/* Checks the arguments, and starts at the beginning of the text. */
void opkm_array_scan_open(OpkmArrayScan *scan, Datum text, Datum pattern, int32 k);
void opkm_array_scan_rewind(OpkmArrayScan *scan);

/* Gives the reader, the array and the pattern back to the query's cache. */
void opkm_array_scan_close(OpkmArrayScan *scan);

/* Scans on until `scan->batch` holds an occurrence, or returns false at the end of the text. */
bool opkm_array_scan_next(OpkmArrayScan *scan);

/*
 * Passes one more batch through the chooser to `sink`. At the end of the text it flushes the
 * chooser instead, and returns false.
 */
bool opkm_array_scan_choose(OpkmArrayScan *scan, OpkmChooser *chooser, OpkmMatchSink sink);

static inline int32 opkm_array_scan_windows(const OpkmArrayScan *scan)
{
    return Max(scan->text->length - scan->pattern->length + 1, 0);
}

#endif
