/*
 * Chooses among overlapping occurrences as they stream by, for arrays and columns alike. It holds
 * back only what a later occurrence could still change, which is k + 1 occurrences at most.
 */
#ifndef OPKM_OVERLAP_H
#define OPKM_OVERLAP_H

#include "opkm.h"

typedef enum OpkmOverlap {
    OPKM_OVERLAP_ALL,
    OPKM_OVERLAP_FIRST, /* from left to right, each that overlaps none already kept */
    OPKM_OVERLAP_BEST,  /* the same, in order of distance and then start */
    OPKM_OVERLAP_MERGE  /* those that share a position become one, with the least distance */
} OpkmOverlap;

/* An occurrence's place in a whole series, counted from 0; or that of several, merged. */
typedef struct OpkmMatch {
    int64_t start;
    int64_t end; /* inclusive */
    int32_t distance;
} OpkmMatch;

/* Gets the matches that are kept, in order of start. */
typedef struct OpkmMatchSink {
    void (*keep)(void *state, OpkmMatch match);
    void *state;
} OpkmMatchSink;

typedef struct OpkmChooser {
    OpkmOverlap overlap;
    int32_t length;
    int64_t first_free; /* for FIRST: where the last one kept has ended */
    OpkmMatch *pending; /* by start; NULL for ALL and FIRST, which hold nothing back */
    int32_t pending_count;
} OpkmChooser;

/* For occurrences of `length` positions with a distance of at most k. */
OpkmChooser opkm_chooser_create(const OpkmHost *host, OpkmOverlap overlap, int32_t length,
                                int32_t k);

/* Takes the next batch of a series, from a block that starts at `block_start`. */
void opkm_chooser_add(OpkmChooser *chooser, const OpkmBatch *batch, int64_t block_start,
                      OpkmMatchSink sink);

/* At the end of the series. */
void opkm_chooser_finish(OpkmChooser *chooser, OpkmMatchSink sink);

#endif
