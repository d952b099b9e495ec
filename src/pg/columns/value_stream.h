/*
 * Searches a series whose values arrive one by one, in O(m) memory. The caller adds values, and
 * takes the matches from the stream's queue. A match appears there once its block has been scanned.
 */
#ifndef OPKM_VALUE_STREAM_H
#define OPKM_VALUE_STREAM_H

#include "column_search.h"
#include "pg/base/match_queue.h"

/*
 * The windows in a block, unless the pattern is long. It is an eighth of an array's block, because
 * each group of a hash aggregate has a buffer, and a window function must hold as many rows.
 */
#define OPKM_MIN_STREAM_WINDOWS 512

/* A block of large values is scanned early, once it holds this many bytes and 2m values. */
#define OPKM_MAX_STREAM_BYTES (1024 * 1024)

typedef struct OpkmValueStream {
    OpkmGroupSearch search;
    bool wants_distances;
    bool owns_values; /* the values are copies, which are freed once they have been scanned */
    int32 count;
    int32 capacity;
    uint32 bytes_added;   /* the size of the copies since the last scan, counted up to the limit */
    Datum *values;        /* `capacity` values, followed by their null flags */
    int64 first_row;      /* the number of values[0] in the series, from 0 */
    OpkmChooser *chooser; /* NULL for OPKM_OVERLAP_ALL, to keep an aggregate's groups small */
    OpkmMatchQueue found;
} OpkmValueStream;

/* Returns an empty stream, which allocates in the search's context. */
OpkmValueStream opkm_stream_start(OpkmGroupSearch search, OpkmOverlap overlap);

/* Returns the null flags. A field for them would push a group's state past 128 bytes. */
static inline bool *opkm_stream_nulls(const OpkmValueStream *stream)
{
    return (bool *)(stream->values + stream->capacity);
}

/* The slow paths of the two inline functions below. */
void opkm_stream_make_room(OpkmValueStream *stream);
Datum opkm_stream_copy(OpkmValueStream *stream, Datum value);

/* Adds a value that is already converted, and that outlives the stream. It is not copied. */
static inline void opkm_stream_add_converted(OpkmValueStream *stream, NullableDatum value)
{
    if (unlikely(stream->count == stream->capacity))
        opkm_stream_make_room(stream);
    stream->values[stream->count] = value.isnull ? 0 : value.value;
    opkm_stream_nulls(stream)[stream->count++] = value.isnull;
}

/* Converts, copies and adds a value from the executor. Do not mix it with the function above. */
static inline void opkm_stream_add(OpkmValueStream *stream, NullableDatum value)
{
    if (!value.isnull && !stream->search.value_type->by_value)
        value.value = opkm_stream_copy(stream, value.value);
    opkm_stream_add_converted(stream, value);
}

/* Scans all windows that are complete. More values may follow. */
void opkm_stream_flush(OpkmValueStream *stream);

/* Returns the maximum number of values in a block. */
static inline int32 opkm_stream_block_length(const OpkmValueStream *stream)
{
    const int32 length = stream->search.pattern->length;

    return Max(OPKM_MIN_STREAM_WINDOWS, 2 * length) + length - 1;
}

/* Whether the block is due to be scanned. */
static inline bool opkm_stream_is_full(const OpkmValueStream *stream)
{
    return stream->count == opkm_stream_block_length(stream) ||
           (stream->bytes_added > OPKM_MAX_STREAM_BYTES &&
            stream->count >= 2 * stream->search.pattern->length);
}

static inline int64 opkm_stream_rows(const OpkmValueStream *stream)
{
    return stream->first_row + stream->count;
}

#endif
