/*
 * The SQL side of the chooser (core/overlap.h). The chooser pushes matches out as it decides them,
 * while a SQL function returns them one row at a time. A first-in, first-out queue lies between.
 */
#ifndef OPKM_MATCH_QUEUE_H
#define OPKM_MATCH_QUEUE_H

#include "buffer.h"
#include "core/overlap.h"

/* Set `context` and zero the rest. */
typedef struct OpkmMatchQueue {
    MemoryContext context;
    OpkmBuffer matches; /* an array of OpkmMatch */
    size_t taken;       /* bytes at the start of `matches` that have left the queue */
} OpkmMatchQueue;

/* Appends a match. */
void opkm_queue_add(OpkmMatchQueue *queue, OpkmMatch match);

/* Returns a sink for a chooser, which appends each match to `queue`. */
OpkmMatchSink opkm_queue_sink(OpkmMatchQueue *queue);

/* Returns the chooser's mode for a value of the SQL enum opkm_overlap. */
OpkmOverlap opkm_overlap_from_enum(Datum label);

/*
 * Warns of 'merge' on a pattern of one row, whose occurrences share no row and so never merge. Each
 * call in the text of a statement warns once, however many rows and partitions it runs for.
 */
void opkm_warn_if_merge_is_futile(FunctionCallInfo fcinfo, OpkmOverlap overlap,
                                  int32 pattern_length);

/* Raises an error if `length` matches are more than a SQL array can hold. */
void opkm_require_fits_in_array(int64 length);

static inline int64 opkm_queue_length(const OpkmMatchQueue *queue)
{
    return (int64)((queue->matches.size - queue->taken) / sizeof(OpkmMatch));
}

static inline bool opkm_queue_is_empty(const OpkmMatchQueue *queue)
{
    return queue->taken == queue->matches.size;
}

/* Returns the queued matches as an array, oldest first. It is valid until a match is appended. */
static inline OpkmMatch *opkm_queue_front(const OpkmMatchQueue *queue)
{
    return (OpkmMatch *)(queue->matches.bytes + queue->taken);
}

/* Removes and returns the oldest match. */
static inline OpkmMatch opkm_queue_take(OpkmMatchQueue *queue)
{
    Assert(!opkm_queue_is_empty(queue));

    const OpkmMatch match = *opkm_queue_front(queue);

    queue->taken += sizeof match;
    return match;
}

#endif
