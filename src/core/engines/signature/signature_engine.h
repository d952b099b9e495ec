/*
 * The signature engine: the algorithm of Gawrychowski and Uznański, "Order-preserving pattern
 * matching with k mismatches" ("the paper"). Its cost for a window depends on k but hardly on m,
 * whatever the data, which gives opkm its worst-case bound.
 *
 * The scanner calls it when the fast path has spent its budget, and for all windows under
 * opkm.engine = signature. Each call is one "run" over consecutive windows.
 */
#ifndef OPKM_SIGNATURE_ENGINE_H
#define OPKM_SIGNATURE_ENGINE_H

#include "../../base/pattern.h"

typedef struct OpkmSignatureEngine OpkmSignatureEngine;

/* The options of one run. */
typedef struct OpkmRunOptions {
    int32_t k;
    bool detect_period; /* if the text's shape repeats, measure only one period (period.h) */

    /* The run ends early if its windows average more work than this. 0 sets no limit. */
    OpkmWork max_work_per_window;
} OpkmRunOptions;

/* Returns an engine for `pattern`. The host and the pattern must outlive it. */
OpkmSignatureEngine *opkm_signature_engine_create(const OpkmHost *host, const OpkmPattern *pattern);

/* Returns the maximum number of windows in a run. */
int32_t opkm_signature_run_windows(int32_t pattern_length);

/* Returns the work that a run of the maximum length does before it measures a window. */
OpkmWork opkm_signature_start_work(int32_t pattern_length);

/*
 * Scans the first windows of `text`: at least one, and at most opkm_signature_run_windows. Adds
 * their occurrences to `batch`, which must be empty and have room for them, and advances
 * batch->scanned. Returns the work done.
 */
OpkmWork opkm_signature_run(OpkmSignatureEngine *engine, OpkmRunOptions options, OpkmKeys text,
                            OpkmBatch *batch);

#endif
