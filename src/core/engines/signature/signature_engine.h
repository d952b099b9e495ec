/*
 * The paper's algorithm, whose cost per window depends on k and hardly on m. It works in runs:
 * rank a stretch of text, slide the signature over it, discard windows that differ from the
 * pattern's in more than 3k symbols, and measure the rest by their paths.
 */
#ifndef OPKM_SIGNATURE_ENGINE_H
#define OPKM_SIGNATURE_ENGINE_H

#include "../../base/pattern.h"

typedef struct OpkmSignatureEngine OpkmSignatureEngine;

typedef struct OpkmRunPlan {
    int32_t k;
    bool reuse_repeats;  /* look for a period, and measure only the windows of the first */
    OpkmWork rival_rate; /* give up once dearer than this much a window; 0 for never */
} OpkmRunPlan;

OpkmSignatureEngine *opkm_signature_engine_create(const OpkmHost *host, const OpkmPattern *pattern);

/* The most windows in a run. */
int32_t opkm_signature_run_windows(int32_t pattern_length);

/* What a full run costs before it has measured a window. */
OpkmWork opkm_signature_start_work(int32_t pattern_length);

/* Scans at least the first window of `text`, and advances the batch. Returns the work done. */
OpkmWork opkm_signature_run(OpkmSignatureEngine *engine, OpkmRunPlan plan, OpkmKeys text,
                            OpkmBatch *batch);

#endif
