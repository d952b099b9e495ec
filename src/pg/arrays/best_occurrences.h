/* The search behind opkm_best. */
#ifndef OPKM_BEST_OCCURRENCES_H
#define OPKM_BEST_OCCURRENCES_H

#include "array_scan.h"
#include "pg/base/match_queue.h"

/*
 * The first `n` that 'best' keeps with no bound on k, in order of distance and then start.
 * Uses up an open scan, and allocates in the current context.
 *
 * `k_needed` is kept from one array to the next, and is 0 at first. It affects only the speed.
 */
OpkmMatchQueue opkm_best_n(OpkmArrayScan *scan, int32 n, int32 *k_needed);

#endif
