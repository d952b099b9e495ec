#include "value_stream.h"

#include "pg/settings.h"
#include "utils/datum.h"

/* Smaller than an array's blocks: there may be one a group, and a window holds as many rows. */
#define BLOCK_WINDOWS_LEAST 512
#define FIRST_CAPACITY 14 /* with its flags, this fills a chunk of 128 bytes */

/* A block of wide values ends early, once it has this much and as many windows as its overlap. */
#define BLOCK_BYTES_ENOUGH ((size_t)1024 * 1024)

OpkmValueStream opkm_stream_start(OpkmGroupSearch search, OpkmOverlap overlap)
{
    const OpkmHost host = opkm_host_in(search.context);

    return (OpkmValueStream){
        .search = search,
        .chooser = opkm_chooser_create(&host, overlap, search.pattern->length, search.k),
        .found = {.context = search.context}};
}

int32 opkm_stream_block_length(const OpkmValueStream *stream)
{
    const int32 length = stream->search.pattern->length;

    return Max(BLOCK_WINDOWS_LEAST, 2 * length) + length - 1;
}

bool opkm_stream_is_full(const OpkmValueStream *stream)
{
    return stream->count == opkm_stream_block_length(stream) ||
           (stream->bytes_added > BLOCK_BYTES_ENOUGH &&
            stream->count >= 2 * stream->search.pattern->length);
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

void opkm_stream_add(OpkmValueStream *stream, NullableDatum value)
{
    const OpkmValueType *const type = &stream->search.call->value_type;

    if (!value.isnull && !type->by_value) {
        const Datum read = opkm_read_row(type, value.value, opkm_stream_rows(stream));
        if (opkm_stream_is_full(stream))
            opkm_stream_flush(stream);
        value.value = opkm_copy_value(type, read, stream->search.context);
        stream->bytes_added += datumGetSize(read, false, type->length);
        stream->owns_values = true;
    }
    opkm_stream_lend(stream, value);
}

static void scan_block(OpkmValueStream *stream)
{
    OpkmColumnCall *const call = stream->search.call;
    OpkmScanner *const scanner = opkm_held_scanner(&call->patterns, stream->search.pattern);
    const bool *const nulls =
        memchr(stream->nulls, true, (size_t)stream->count) ? stream->nulls : NULL;
    OpkmSearch search = opkm_search_within(stream->search.k);

    search.starts_only = !stream->wants_distances;
    opkm_key_buffer_reserve(&call->buffer, stream->capacity);

    const OpkmKeys block = opkm_keys_from_datums(&call->buffer, &call->value_type, stream->values,
                                                 nulls, stream->count);
    for (OpkmBatch batch = {0}; opkm_scan(scanner, &search, block, &batch);)
        opkm_chooser_add(&stream->chooser, &batch, stream->first_row,
                         opkm_queue_sink(&stream->found));
    opkm_require_array_length(opkm_queue_length(&stream->found));
}

void opkm_stream_flush(OpkmValueStream *stream)
{
    const int32 overlap = stream->search.pattern->length - 1;
    const int32 windows = stream->count - overlap;

    if (windows <= 0)
        return;
    scan_block(stream);
    if (stream->owns_values) {
        for (int32 i = 0; i < windows; i++) {
            if (!stream->nulls[i])
                pfree(DatumGetPointer(stream->values[i]));
        }
    }
    memmove(stream->values, stream->values + windows, sizeof(Datum) * (size_t)overlap);
    memmove(stream->nulls, stream->nulls + windows, (size_t)overlap);
    stream->count = overlap;
    stream->bytes_added = 0;
    stream->first_row += windows;
}
