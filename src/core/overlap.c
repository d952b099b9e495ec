/*
 * ALL and FIRST decide on each occurrence at once. MERGE and STREAK hold back the one match that is
 * growing.
 *
 * BEST is defined by sorting all occurrences by distance, but needs only a staircase of them: each
 * overlaps the one before it, and has a smaller distance. An occurrence that overlaps the last step
 * and is no better can never be kept, since it loses to that step or to whatever displaces that
 * step. Once the scan has passed the last step, that step is kept, and the others are decided from
 * right to left. With m = 3:
 *
 *   start      0   1   2   4
 *   distance   2   2   1   0
 *
 * The staircase is 0, 2, 4. Then 4 is kept, 2 overlaps it and is dropped, and 0 is kept. Each
 * occurrence takes constant time.
 */
#include "overlap.h"

#include "base/support.h"

/* Stands in for the distance of a pending occurrence that has lost. */
#define DROPPED (-1)

OpkmChooser opkm_chooser_create(const OpkmHost *host, OpkmOverlap overlap, int32_t length,
                                int32_t k)
{
    OpkmChooser chooser = {.overlap = overlap, .length = length};

    /* A staircase has one step for each distance. With cells, a distance can exceed the length. */
    if (overlap == OPKM_OVERLAP_BEST)
        chooser.pending =
            OPKM_NEW(host, OpkmMatch, opkm_min(k, opkm_max(length, OPKM_MAX_RULE_LENGTH)) + 1);
    else if (opkm_overlap_joins(overlap))
        chooser.pending = OPKM_NEW(host, OpkmMatch, 1);
    return chooser;
}

void opkm_chooser_finish(OpkmChooser *chooser, OpkmMatchSink sink)
{
    OpkmMatch *const pending = chooser->pending;
    const int32_t count = chooser->pending_count;
    int64_t first_taken = INT64_MAX;

    chooser->pending_count = 0;
    for (int32_t i = count - 1; i >= 0; i--) {
        if (pending[i].end < first_taken)
            first_taken = pending[i].start;
        else
            pending[i].distance = DROPPED;
    }
    for (int32_t i = 0; i < count; i++) {
        if (pending[i].distance != DROPPED)
            sink.keep(sink.state, pending[i]);
    }
}

/* Returns the last row at which an occurrence can start and still affect what is pending. */
static inline int64_t last_start_in_reach(const OpkmChooser *chooser)
{
    const int64_t end = chooser->pending[chooser->pending_count - 1].end;
    const int64_t latest_start = end - chooser->length + 1;

    return chooser->overlap == OPKM_OVERLAP_STREAK ? latest_start + 1 : end;
}

/* All occurrences that start before `position` have come. Decides what no later one can change. */
static inline void advance_to(OpkmChooser *chooser, int64_t position, OpkmMatchSink sink)
{
    if (chooser->pending_count > 0 && last_start_in_reach(chooser) < position)
        opkm_chooser_finish(chooser, sink);
}

/* Adds an occurrence to the growing match, or to the staircase. */
static inline void hold_back(OpkmChooser *chooser, OpkmMatch match)
{
    if (chooser->pending_count == 0) {
        chooser->pending[chooser->pending_count++] = match;
        return;
    }

    OpkmMatch *const last = &chooser->pending[chooser->pending_count - 1];
    OPKM_ASSERT(last->start < match.start && match.start <= last_start_in_reach(chooser));
    if (opkm_overlap_joins(chooser->overlap))
        *last = (OpkmMatch){last->start, match.end, opkm_min(last->distance, match.distance)};
    else if (match.distance < last->distance)
        chooser->pending[chooser->pending_count++] = match;
}

void opkm_chooser_add(OpkmChooser *chooser, const OpkmBatch *batch, int64_t block_start,
                      OpkmMatchSink sink)
{
    for (int32_t i = 0; i < batch->count; i++) {
        const int64_t start = block_start + batch->occurrences[i].start;
        const OpkmMatch match = {start, start + chooser->length - 1,
                                 batch->occurrences[i].distance};

        if (chooser->pending) {
            advance_to(chooser, start, sink);
            hold_back(chooser, match);
        } else if (chooser->overlap == OPKM_OVERLAP_ALL || start >= chooser->first_free) {
            chooser->first_free = match.end + 1;
            sink.keep(sink.state, match);
        }
    }
    if (chooser->pending)
        advance_to(chooser, block_start + batch->scanned, sink);
}
