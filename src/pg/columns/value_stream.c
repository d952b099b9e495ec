#include "value_stream.h"

#include "pg/settings.h"

/* Smaller than an array's blocks: there may be one a group, and a window holds as many rows. */
#define BLOCK_WINDOWS_LEAST 512
#define FIRST_CAPACITY 14 /* with its flags, this fills a chunk of 128 bytes */

int32 opkm_stream_block_length(const OpkmValueStream *stream)
{
    const int32 length = stream->search.pattern_length;

    return Max(BLOCK_WINDOWS_LEAST, 2 * length) + length - 1;
}

static void grow(OpkmValueStream *stream)
{
    const int32 block_length = opkm_stream_block_length(stream);
    const int32 doubled = Max(2 * stream->capacity, FIRST_CAPACITY);
    const int32 capacity = Min(doubled, block_length);
    Datum *const values =
        opkm_allocate(stream->search.context, capacity, sizeof(Datum) + sizeof(bool));
    bool *const nulls = (bool *)(values + capacity);

    if (stream->values) {
        memcpy(values, stream->values, sizeof(Datum) * (size_t)stream->count);
        memcpy(nulls, stream->nulls, (size_t)stream->count);
        pfree(stream->values);
    }
    stream->values = values;
    stream->nulls = nulls;
    stream->capacity = capacity;
}

void opkm_stream_make_room(OpkmValueStream *stream)
{
    if (stream->capacity < opkm_stream_block_length(stream))
        grow(stream);
    else
        opkm_stream_flush(stream);
}

void opkm_stream_add(OpkmValueStream *stream, Datum value, bool is_null)
{
    const OpkmValueType *const type = &stream->search.call->value_type;

    if (!is_null && !type->by_value && !opkm_keep_value(type, &value, stream->search.context))
        opkm_refuse_string(value, psprintf("in row %lld", (long long)opkm_stream_rows(stream) + 1));
    opkm_stream_add_kept(stream, value, is_null);
}

static void scan_block(OpkmValueStream *stream)
{
    OpkmColumnCall *const call = stream->search.call;
    OpkmScanner *const scanner =
        opkm_pattern_cache_get(&call->patterns, stream->search.pattern)->scanner;
    const bool *const nulls =
        memchr(stream->nulls, true, (size_t)stream->count) ? stream->nulls : NULL;
    OpkmSearch search = opkm_search_within(stream->search.k);

    search.starts_only = !stream->wants_distances;
    opkm_key_buffer_reserve(&call->buffer, stream->capacity);

    const OpkmKeys block = opkm_keys_from_datums(&call->buffer, &call->value_type, stream->values,
                                                 nulls, stream->count);
    for (OpkmBatch batch = {0}; opkm_scan(scanner, &search, block, &batch);) {
        for (int32 i = 0; i < batch.count; i++) {
            const OpkmOccurrence found = batch.occurrences[i];
            opkm_pairs_add(&stream->found, stream->search.context,
                           (OpkmPair){stream->first_row + found.start, found.distance});
        }
    }
}

void opkm_stream_flush(OpkmValueStream *stream)
{
    const int32 overlap = stream->search.pattern_length - 1;
    const int32 windows = stream->count - overlap;

    if (windows <= 0)
        return;
    scan_block(stream);
    if (!stream->borrows_values && !stream->search.call->value_type.by_value) {
        for (int32 i = 0; i < windows; i++) {
            if (!stream->nulls[i])
                pfree(DatumGetPointer(stream->values[i]));
        }
    }
    memmove(stream->values, stream->values + windows, sizeof(Datum) * (size_t)overlap);
    memmove(stream->nulls, stream->nulls + windows, (size_t)overlap);
    stream->count = overlap;
    stream->first_row += windows;
}
