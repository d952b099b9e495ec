/* For the strategies that measure only the candidates of a stretch, at a cost that varies. */
#ifndef OPKM_CANDIDATES_H
#define OPKM_CANDIDATES_H

#include "../../base/window_check.h"
#include "meter.h"
#include "stretch.h"

/* What the caller lends such a strategy. */
typedef struct OpkmMeasuring {
    OpkmWindowCheck *check; /* has the host and the pattern too */
    OpkmMeter *meter;       /* the stretch ends early once this is spent */
    OpkmBatch *batch;
} OpkmMeasuring;

typedef struct OpkmEffort {
    OpkmWork work;
    int32_t windows; /* that were measured: the candidates, and those that shared their vectors */
    bool gave_way;   /* it ruled out so few windows that it stopped */
} OpkmEffort;

#endif
