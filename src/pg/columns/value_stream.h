/* Gathers values that come one by one into blocks for the scanner, in O(m) memory. */
#ifndef OPKM_VALUE_STREAM_H
#define OPKM_VALUE_STREAM_H

#include "column_search.h"
#include "pg/base/match_queue.h"

/* Smaller than an array's blocks: there may be one a group, and a window holds as many rows. */
#define OPKM_MIN_STREAM_WINDOWS 512

/* A block of wide values ends early, once it has this much and as many windows as its overlap. */
#define OPKM_STREAM_BYTES_ENOUGH (1024 * 1024)

typedef struct OpkmValueStream {
    OpkmGroupSearch search;
    bool wants_distances;
    bool owns_values; /* they are copies, each freed when it is done with */
    int32 count;
    int32 capacity;
    uint32 bytes_added; /* of copies since the last scan, counted until they are enough */
    Datum *values;      /* and then their null flags */
    int64 first_row;    /* of the block, from 0 */
    OpkmChooser
        *chooser; /* NULL to keep all, which spares the many groups of an aggregate its size */
    OpkmMatchQueue found;
} OpkmValueStream;

OpkmValueStream opkm_stream_start(OpkmGroupSearch search, OpkmOverlap overlap);

/* Not a field, which would make the state of a group too large for a chunk of 128 bytes. */
static inline bool *opkm_stream_nulls(const OpkmValueStream *stream)
{
    return (bool *)(stream->values + stream->capacity);
}

/* For the two functions that follow. */
void opkm_stream_make_room(OpkmValueStream *stream);
Datum opkm_stream_copy(OpkmValueStream *stream, Datum value);

/* Adds a value that has been read, and that outlives the stream. A full block is scanned first. */
static inline void opkm_stream_add_converted(OpkmValueStream *stream, NullableDatum value)
{
    if (unlikely(stream->count == stream->capacity))
        opkm_stream_make_room(stream);
    stream->values[stream->count] = value.isnull ? 0 : value.value;
    opkm_stream_nulls(stream)[stream->count++] = value.isnull;
}

/* The same for a value as the executor gives it. A stream takes all its values in one way. */
static inline void opkm_stream_add(OpkmValueStream *stream, NullableDatum value)
{
    if (!value.isnull && !stream->search.value_type->by_value)
        value.value = opkm_stream_copy(stream, value.value);
    opkm_stream_add_converted(stream, value);
}

/* Scans all windows that are complete. More values may follow. */
void opkm_stream_flush(OpkmValueStream *stream);

/* The most values in a block. */
static inline int32 opkm_stream_block_length(const OpkmValueStream *stream)
{
    const int32 length = stream->search.pattern->length;

    return Max(OPKM_MIN_STREAM_WINDOWS, 2 * length) + length - 1;
}

/* Whether the block is due to be scanned. */
static inline bool opkm_stream_is_full(const OpkmValueStream *stream)
{
    return stream->count == opkm_stream_block_length(stream) ||
           (stream->bytes_added > OPKM_STREAM_BYTES_ENOUGH &&
            stream->count >= 2 * stream->search.pattern->length);
}

static inline int64 opkm_stream_rows(const OpkmValueStream *stream)
{
    return stream->first_row + stream->count;
}

#endif
