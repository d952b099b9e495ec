/* The search of an array for a pattern. One of these serves all rows of a call in a query. */
#ifndef OPKM_ARRAY_SCAN_H
#define OPKM_ARRAY_SCAN_H

#include "core/overlap.h"
#include "pg/input/array_reader.h"
#include "pg/patterns/pattern.h"

typedef struct OpkmArrayScan {
    OpkmArrayReader text;
    OpkmPatternCache patterns;
    const OpkmCompiledPattern *pattern;
    OpkmSearch search; /* its k may be lowered in mid-scan */

    OpkmKeys block;
    int32 block_start;
    OpkmBatch batch;
} OpkmArrayScan;

void opkm_array_scan_init(OpkmArrayScan *scan, FunctionCallInfo fcinfo);

/* Checks the arguments, and starts at the beginning of the text. */
void opkm_array_scan_open(OpkmArrayScan *scan, Datum text, Datum pattern, int32 k);
void opkm_array_scan_rewind(OpkmArrayScan *scan);

/* Scans on until `scan->batch` holds an occurrence, or returns false at the end of the text. */
bool opkm_array_scan_next(OpkmArrayScan *scan);

/* Scans some more for the chooser. At the end of the text, finishes it and returns false. */
bool opkm_array_scan_choose(OpkmArrayScan *scan, OpkmChooser *chooser, OpkmMatchSink sink);

static inline int32 opkm_array_scan_windows(const OpkmArrayScan *scan)
{
    return Max(scan->text.length - scan->pattern->length + 1, 0);
}

#endif
