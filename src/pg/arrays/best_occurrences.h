/* The search behind opkm_best. */
#ifndef OPKM_BEST_OCCURRENCES_H
#define OPKM_BEST_OCCURRENCES_H

#include "array_scan.h"
#include "pg/match_queue.h"

/*
 * The first `n` that 'best' keeps with no bound on k, in order of distance and then start.
 * Uses up an open scan, and allocates in the current context.
 */
OpkmMatchQueue opkm_best_n(OpkmArrayScan *scan, int32 n);

#endif
