/*
 * Chooses occurrences in order of (distance, start), skipping each that overlaps one already
 * chosen. Both functions use up an open scan, and allocate in the current context.
 */
#ifndef OPKM_BEST_OCCURRENCES_H
#define OPKM_BEST_OCCURRENCES_H

#include "array_scan.h"
#include "pg/pair_list.h"

/* All that are chosen within the scan's k, by start. */
OpkmPairList opkm_best_within_k(OpkmArrayScan *scan);

/* The first `n` that are chosen with no bound on k, in the order chosen. */
OpkmPairList opkm_best_n(OpkmArrayScan *scan, int32 n);

/* The pairs of those lists hold the start as their payload, and the distance atop their key. */
static inline OpkmOccurrence opkm_best_occurrence(OpkmPair pair)
{
    return (OpkmOccurrence){(int32)pair.payload, (int32)(pair.key >> 32)};
}

#endif
