/* The search behind opkm_closest: like opkm_best, but correlation breaks the ties in distance. */
#ifndef OPKM_CLOSEST_H
#define OPKM_CLOSEST_H

#include "keyed_series.h"
#include "pg/base/match_queue.h"

/* What it takes to correlate the windows of one series with one pattern. */
typedef struct OpkmCorrelation OpkmCorrelation;

/* For a scan that is open. Allocates in the current context. */
OpkmCorrelation *opkm_correlation_start(const OpkmArrayScan *scan);

/*
 * Returns Pearson's correlation of the window at `start` with the pattern, over the positions where
 * both are finite numbers. Returns NaN where SQL gets NULL: for a rule, for values that are not
 * numbers, and if either side is constant.
 */
float8 opkm_correlation_at(OpkmCorrelation *correlation, int32 start);

/*
 * Returns the first `n` windows that overlap no earlier one, in order of distance, then
 * correlation, then start. `k_needed` is as for opkm_best_n. Allocates in the current context.
 */
OpkmMatchQueue opkm_closest_n(OpkmKeyedSeries *series, OpkmArrayScan *scan,
                              OpkmCorrelation *correlation, int32 n, int32 *k_needed);

#endif
