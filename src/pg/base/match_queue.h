/* The matches that a chooser has kept, until they are taken. */
#ifndef OPKM_MATCH_QUEUE_H
#define OPKM_MATCH_QUEUE_H

#include "buffer.h"
#include "core/overlap.h"

typedef struct OpkmMatchQueue {
    MemoryContext context;
    OpkmBuffer matches;
    size_t taken; /* in bytes */
} OpkmMatchQueue;

OpkmMatchSink opkm_queue_sink(OpkmMatchQueue *queue);

/* The mode that a value of opkm_overlap names. */
OpkmOverlap opkm_overlap_named(Datum label);

/* Refuses a result that has grown too long for an array. */
void opkm_require_array_length(int64 length);

static inline int64 opkm_queue_length(const OpkmMatchQueue *queue)
{
    return (int64)((queue->matches.size - queue->taken) / sizeof(OpkmMatch));
}

static inline bool opkm_queue_is_empty(const OpkmMatchQueue *queue)
{
    return queue->taken == queue->matches.size;
}

/* The first match, which the others follow. */
static inline OpkmMatch *opkm_queue_front(const OpkmMatchQueue *queue)
{
    return (OpkmMatch *)(queue->matches.bytes + queue->taken);
}

static inline OpkmMatch opkm_queue_take(OpkmMatchQueue *queue)
{
    const OpkmMatch match = *opkm_queue_front(queue);

    queue->taken += sizeof match;
    return match;
}

#endif
