/*
 * The input of opkm_find and opkm_closest: a series, and an array of row keys that is paired with
 * it element by element. This puts the pairs in order of key, finds the gaps between keys, and
 * translates a match from positions into keys. The search itself is an ordinary array scan.
 */
#ifndef OPKM_KEYED_SERIES_H
#define OPKM_KEYED_SERIES_H

#include "array_scan.h"
#include "pg/input/array_elements.h"

#include "datatype/timestamp.h"

/* One of these serves all calls of a call site. */
typedef struct OpkmKeyedSeries {
    OpkmValueType key_type;
    OpkmArrayInput key_input;
    bool has_warned; /* whether the warning about 30-day months has been raised */

    /* The rest is valid while the series is open. */
    MemoryContext context;
    OpkmArrayReader *key_reader;
    OpkmElements keys;           /* in order; `array` is NULL until a match needs the keys */
    OpkmElements values;         /* in order; set only if their conversion is not cached */
    OpkmKeyBuffer window_buffer; /* for the keys of one window */

    bool has_max_gap;      /* whether max_gap was given */
    uint64 max_step;       /* max_gap in the keys' own unit: days or microseconds */
    uint64 calendar_slack; /* a gap that is longer by at most this gets a warning */
    int32 checked_end;     /* the steps up to this position have been checked for gaps */
    int32 last_gap;        /* the last position found to follow a gap, or -1 */
} OpkmKeyedSeries;

/*
 * Prepares a call site whose first two arguments are the keys and the series, and checks their
 * types.
 */
void opkm_keyed_series_init(OpkmKeyedSeries *series, FunctionCallInfo fcinfo);

typedef struct OpkmKeyedArguments {
    Datum keys;
    Datum series;
    Datum pattern;
    int32 k;
    const Interval *max_gap; /* NULL for no limit */
    bool allow_duplicates;
} OpkmKeyedArguments;

/*
 * Checks the arguments, and opens `scan` on the values in order of key. Allocates in the current
 * context.
 */
void opkm_keyed_series_open(OpkmKeyedSeries *series, OpkmArrayScan *scan,
                            OpkmKeyedArguments arguments);

/* Fetches the row keys into `series->keys`, unless that has been done. */
void opkm_fetch_row_keys(OpkmKeyedSeries *series);

/*
 * Returns the last position from `start` to `end` that follows a gap, or else some position before
 * `start`. So a window is free of gaps if the result is at most `start`. Each call's `start` and
 * `end` must be at least those of the call before, until opkm_rewind_gaps.
 */
int32 opkm_last_gap(OpkmKeyedSeries *series, int32 start, int32 end);

static inline void opkm_rewind_gaps(OpkmKeyedSeries *series)
{
    series->checked_end = 0;
    series->last_gap = -1;
}

/* Like opkm_array_scan_choose, but searches each part between two gaps alone. */
bool opkm_keyed_series_choose(OpkmKeyedSeries *series, OpkmArrayScan *scan, OpkmChooser *chooser,
                              OpkmMatchSink sink);

/*
 * Returns an array of the row keys at the positions that opkm_mismatches gives for an occurrence.
 */
Datum opkm_ignored_keys(OpkmKeyedSeries *series, const OpkmArrayScan *scan, OpkmMatch occurrence);

/* Sorts pairs by key, and those with equal keys by payload. */
void opkm_sort_pairs_fully(OpkmPair *pairs, int32 count);

#endif
