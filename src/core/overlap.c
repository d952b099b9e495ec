#include "overlap.h"

#include "base/support.h"

#define DROPPED (-1)

OpkmChooser opkm_chooser_create(const OpkmHost *host, OpkmOverlap overlap, int32_t length,
                                int32_t k)
{
    OpkmChooser chooser = {.overlap = overlap, .length = length};

    if (overlap == OPKM_OVERLAP_BEST)
        chooser.pending =
            OPKM_NEW(host, OpkmMatch, opkm_min(k, opkm_max(length, OPKM_MAX_RULE_LENGTH)) + 1);
    else if (overlap == OPKM_OVERLAP_MERGE)
        chooser.pending = OPKM_NEW(host, OpkmMatch, 1);
    return chooser;
}

/* The last that is pending is the best, so choosing goes from right to left. */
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

/* All occurrences that start before `position` have come. */
static inline void advance_to(OpkmChooser *chooser, int64_t position, OpkmMatchSink sink)
{
    if (chooser->pending_count > 0 && chooser->pending[chooser->pending_count - 1].end < position)
        opkm_chooser_finish(chooser, sink);
}

/*
 * For BEST, what is pending is a staircase: each overlaps the one before, and is better. One that
 * is no better than the last can never be kept, since it loses to that one or to what displaces it.
 */
static inline void hold_back(OpkmChooser *chooser, OpkmMatch match)
{
    if (chooser->pending_count == 0) {
        chooser->pending[chooser->pending_count++] = match;
        return;
    }

    OpkmMatch *const last = &chooser->pending[chooser->pending_count - 1];
    if (chooser->overlap == OPKM_OVERLAP_MERGE)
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
