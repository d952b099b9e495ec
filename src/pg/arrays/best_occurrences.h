/* The search behind opkm_best: the n closest windows that do not overlap, with no k given. */
#ifndef OPKM_BEST_OCCURRENCES_H
#define OPKM_BEST_OCCURRENCES_H

#include "array_scan.h"
#include "pg/base/match_queue.h"

/*
 * Returns the first `n` matches that 'best' keeps with no bound on k, in order of distance and then
 * start. `scan` must be open. Allocates in the current context.
 *
 * `k_needed` carries a guess from one array to the next, and is 0 at first. It affects only speed.
 */
OpkmMatchQueue opkm_best_n(OpkmArrayScan *scan, int32 n, int32 *k_needed);

/* Return the k for the first round of such a search, and for the round after the one with `k`. */
int32 opkm_first_round_k(const OpkmArrayScan *scan, int32 k_needed_before);
int32 opkm_next_round_k(const OpkmArrayScan *scan, int32 k);

#endif
