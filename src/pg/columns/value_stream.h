/* Gathers values that come one by one into blocks for the scanner, in O(m) memory. */
#ifndef OPKM_VALUE_STREAM_H
#define OPKM_VALUE_STREAM_H

#include "column_search.h"
#include "pg/match_queue.h"

typedef struct OpkmValueStream {
    OpkmGroupSearch search;
    bool wants_distances;
    bool owns_values; /* they are copies, each freed when it is done with */
    int32 count;
    int32 capacity;
    Datum *values;
    bool *nulls;
    size_t bytes_added; /* of copies, since the last scan */
    int64 first_row;    /* of the block, from 0 */
    OpkmChooser chooser;
    OpkmMatchQueue found;
} OpkmValueStream;

OpkmValueStream opkm_stream_start(OpkmGroupSearch search, OpkmOverlap overlap);

/* For opkm_stream_lend. */
void opkm_stream_make_room(OpkmValueStream *stream);

/* Adds a value that has been read, and that outlives the stream. A full block is scanned first. */
static inline void opkm_stream_lend(OpkmValueStream *stream, NullableDatum value)
{
    if (unlikely(stream->count == stream->capacity))
        opkm_stream_make_room(stream);
    stream->values[stream->count] = value.isnull ? 0 : value.value;
    stream->nulls[stream->count++] = value.isnull;
}

/* The same for a value as the executor gives it. A stream takes all its values in one way. */
void opkm_stream_add(OpkmValueStream *stream, NullableDatum value);

/* Whether the block is due to be scanned. */
bool opkm_stream_is_full(const OpkmValueStream *stream);

/* Scans all windows that are complete. More values may follow. */
void opkm_stream_flush(OpkmValueStream *stream);

/* The most values in a block. */
int32 opkm_stream_block_length(const OpkmValueStream *stream);

static inline int64 opkm_stream_rows(const OpkmValueStream *stream)
{
    return stream->first_row + stream->count;
}

#endif
