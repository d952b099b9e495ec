/* Gathers values that come one by one into blocks for the scanner, in O(m) memory. */
#ifndef OPKM_VALUE_STREAM_H
#define OPKM_VALUE_STREAM_H

#include "column_search.h"
#include "pg/pair_list.h"

typedef struct OpkmValueStream {
    OpkmGroupSearch search;
    bool wants_distances;
    bool borrows_values; /* otherwise it frees each value that it is done with */
    int32 count;
    int32 capacity;
    Datum *values;
    bool *nulls;
    int64 first_row;    /* of the block, from 0 */
    OpkmPairList found; /* the row where each occurrence starts, and its distance */
} OpkmValueStream;

/* For opkm_stream_add_kept. */
void opkm_stream_make_room(OpkmValueStream *stream);

/* Adds a value that has been through opkm_keep_value. A full block is scanned first. */
static inline void opkm_stream_add_kept(OpkmValueStream *stream, Datum value, bool is_null)
{
    if (unlikely(stream->count == stream->capacity))
        opkm_stream_make_room(stream);
    stream->values[stream->count] = is_null ? 0 : value;
    stream->nulls[stream->count++] = is_null;
}

/* Adds a value as the executor gives it. */
void opkm_stream_add(OpkmValueStream *stream, Datum value, bool is_null);

/* Scans all windows that are complete. More values may follow. */
void opkm_stream_flush(OpkmValueStream *stream);

/* How many values make a full block. */
int32 opkm_stream_block_length(const OpkmValueStream *stream);

static inline int64 opkm_stream_rows(const OpkmValueStream *stream)
{
    return stream->first_row + stream->count;
}

#endif
