/*
 * The chooser decides which of a series' overlapping occurrences become matches. It takes them as
 * they stream by, from arrays and columns alike, and holds back at most k + 1 of them.
 */
#ifndef OPKM_OVERLAP_H
#define OPKM_OVERLAP_H

#include "opkm.h"

typedef enum OpkmOverlap {
    OPKM_OVERLAP_ALL,
    OPKM_OVERLAP_FIRST, /* from left to right, each occurrence that overlaps none already kept */
    OPKM_OVERLAP_BEST,  /* the same, in order of distance and then start */
    OPKM_OVERLAP_MERGE, /* occurrences that share a row become one, with the least distance */
    OPKM_OVERLAP_STREAK /* the same for occurrences that start on consecutive rows */
} OpkmOverlap;

/* One occurrence, or several joined. Rows count from 0 at the start of the whole series. */
typedef struct OpkmMatch {
    int64_t start;
    int64_t end; /* inclusive */
    int32_t distance;
} OpkmMatch;

/* A callback that receives the matches, in order of start. */
typedef struct OpkmMatchSink {
    void (*keep)(void *state, OpkmMatch match);
    void *state;
} OpkmMatchSink;

typedef struct OpkmChooser {
    OpkmOverlap overlap;
    int32_t length;
    int64_t first_free; /* for FIRST: the row after the latest match */
    OpkmMatch *pending; /* undecided, in order of start; NULL for ALL and FIRST */
    int32_t pending_count;
} OpkmChooser;

/* Returns whether the mode joins occurrences, in which case it drops none. */
static inline bool opkm_overlap_joins(OpkmOverlap overlap)
{
    return overlap == OPKM_OVERLAP_MERGE || overlap == OPKM_OVERLAP_STREAK;
}

/* Returns a chooser for occurrences of `length` rows, whose distances are at most k. */
OpkmChooser opkm_chooser_create(const OpkmHost *host, OpkmOverlap overlap, int32_t length,
                                int32_t k);

/*
 * Takes the next batch, from a block that starts at row `block_start`, and passes on what is
 * decided.
 */
void opkm_chooser_add(OpkmChooser *chooser, const OpkmBatch *batch, int64_t block_start,
                      OpkmMatchSink sink);

/* Decides and passes on all that is pending. Call it at the end of the series. */
void opkm_chooser_finish(OpkmChooser *chooser, OpkmMatchSink sink);

#endif
