/*
 * A stream fills a buffer of values until it holds a block. It then turns the block into keys,
 * scans it, and moves the last m - 1 values to the front, where they start the next block.
 */
#include "value_stream.h"

#include "pg/base/settings.h"
#include "pg/cells/cell_keys.h"
#include "utils/datum.h"

/* In values. With their null flags, these fill one allocation of 128 bytes. */
#define FIRST_CAPACITY 14

OpkmValueStream opkm_stream_start(OpkmGroupSearch search, OpkmOverlap overlap)
{
    const OpkmHost host = opkm_host_in(search.context);
    OpkmValueStream stream = {.search = search, .found = {.context = search.context}};

    if (overlap != OPKM_OVERLAP_ALL) {
        stream.chooser = MemoryContextAlloc(search.context, sizeof *stream.chooser);
        *stream.chooser = opkm_chooser_create(&host, overlap, search.pattern->length, search.k);
    }
    return stream;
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
        memcpy(nulls, opkm_stream_nulls(stream), (size_t)stream->count);
        pfree(stream->values);
    }
    stream->values = values;
    stream->capacity = capacity;
}

void opkm_stream_make_room(OpkmValueStream *stream)
{
    if (stream->capacity < opkm_stream_block_length(stream))
        grow(stream);
    else
        opkm_stream_flush(stream);
}

Datum opkm_stream_copy(OpkmValueStream *stream, Datum value)
{
    const OpkmValueType *const type = stream->search.value_type;
    const Datum read = opkm_convert_row_value(type, value, opkm_stream_rows(stream));

    if (opkm_stream_is_full(stream))
        opkm_stream_flush(stream);
    if (stream->bytes_added <= OPKM_MAX_STREAM_BYTES)
        stream->bytes_added += (uint32)datumGetSize(read, false, type->length);
    stream->owns_values = true;
    return opkm_copy_value(type, read, stream->search.context);
}

static void *build_key_buffer(OpkmCacheLabel label pg_attribute_unused(),
                              const void *argument pg_attribute_unused())
{
    OpkmKeyBuffer *const buffer = palloc0(sizeof *buffer);

    buffer->context = CurrentMemoryContext;
    return buffer;
}

static void scan_block(OpkmValueStream *stream)
{
    OpkmCacheSlot *const slot = &stream->search.call->key_buffer;
    OpkmKeyBuffer *const buffer = opkm_cache_pin(slot, (OpkmCacheLabel){0}, build_key_buffer, NULL);
    const bool *const nulls = memchr(opkm_stream_nulls(stream), true, (size_t)stream->count)
                                  ? opkm_stream_nulls(stream)
                                  : NULL;
    OpkmChooser keeps_all = {.overlap = OPKM_OVERLAP_ALL, .length = stream->search.pattern->length};
    OpkmSearch search = opkm_search_options(stream->search.k);

    search.starts_only = !stream->wants_distances;
    opkm_key_buffer_reserve(buffer, stream->capacity);

    const OpkmKeys block =
        opkm_keys_of_block(buffer, stream->search.value_type, stream->values, nulls, stream->count);
    OpkmScanner *const scanner = opkm_group_scanner(&stream->search);

    for (OpkmBatch batch = {0}; opkm_scan(scanner, &search, block, &batch);)
        opkm_chooser_add(stream->chooser ? stream->chooser : &keeps_all, &batch, stream->first_row,
                         opkm_queue_sink(&stream->found));
    opkm_cache_unpin(slot);
    opkm_require_fits_in_array(opkm_queue_length(&stream->found));
}

void opkm_stream_flush(OpkmValueStream *stream)
{
    const int32 overlap = stream->search.pattern->length - 1;
    const int32 windows = stream->count - overlap;

    Assert(stream->count <= stream->capacity);
    if (windows <= 0)
        return;
    scan_block(stream);
    if (stream->owns_values) {
        for (int32 i = 0; i < windows; i++) {
            if (!opkm_stream_nulls(stream)[i])
                pfree(DatumGetPointer(stream->values[i]));
        }
    }
    memmove(stream->values, stream->values + windows, sizeof(Datum) * (size_t)overlap);
    memmove(opkm_stream_nulls(stream), opkm_stream_nulls(stream) + windows, (size_t)overlap);
    stream->count = overlap;
    stream->bytes_added = 0;
    stream->first_row += windows;
}
