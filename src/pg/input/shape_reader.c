/*
 * Reads blocks of keys from the array, and has the core encode their windows.
 *
 * A window has `length` elements that are `step` apart, and its span is the distance from the first
 * to the last. Usually one block holds many whole windows. With a huge step it would have to hold
 * most of the array, so each position of the window then gets a cursor of its own.
 */
#include "shape_reader.h"

#include "pg/base/settings.h"

/* The windows in a block, unless the span is more. Their codes take 16 kB, and fit the L1 cache. */
#define MIN_BLOCK_WINDOWS 2048

/* Cursors take over beyond this span. A block is twice as long, so its buffers take about 1 MB. */
#define MAX_BLOCK_SPAN 32768

static int32 block_windows(const OpkmShapeReader *reader)
{
    const int64 span = reader->cursors ? 0 : opkm_shape_span(reader->form);

    return (int32)Min(reader->windows - reader->windows_read, Max(span, MIN_BLOCK_WINDOWS));
}

static OpkmArrayReader *open_cursors(OpkmArrayReader *array, OpkmShapeForm form)
{
    OpkmArrayReader *const cursors = palloc(sizeof *cursors * (size_t)form.length);

    for (int32 j = 0; j < form.length; j++) {
        opkm_reader_skip_to(array, j * form.step);
        cursors[j] = opkm_reader_fork(array);
    }
    return cursors;
}

OpkmShapeReader opkm_shape_reader_start(OpkmArrayReader *array, OpkmShapeForm form)
{
    const int64 span = opkm_shape_span(form);
    OpkmShapeReader reader = {
        .array = array, .form = form, .windows = (int32)Max(array->length - span, 0)};

    if (reader.windows == 0)
        opkm_reader_check_elements(array);
    else if (span > MAX_BLOCK_SPAN)
        reader.cursors = open_cursors(array, form);
    reader.codes =
        opkm_allocate(CurrentMemoryContext, block_windows(&reader), sizeof *reader.codes);
    return reader;
}

/*
 * Reads a run of elements from each cursor, and lays the runs end to end. The result is a block
 * with the same windows, but whose step is the length of a run. For three windows of length 2 and
 * step 50,000, the elements 0, 1, 2, 50000, 50001, 50002 make a block with a step of 3.
 */
static OpkmKeys read_cursors(OpkmShapeReader *reader)
{
    OpkmKeyBuffer *const buffer = &reader->array->buffer;
    OpkmValueType *const type = reader->array->type;
    const size_t run = (size_t)reader->count;
    OpkmKeys block = {.count = reader->form.length * reader->count};

    opkm_key_buffer_reserve(buffer, block.count);
    memset(buffer->missing, false, (size_t)block.count);
    for (int32 j = 0; j < reader->form.length; j++) {
        OpkmArrayReader *const cursor = reader->cursors + j;
        const size_t first = (size_t)j * run;
        const bool *missing;

        /*
         * Keys of integers and floats compare even if they come from separate reads. Other keys may
         * be ranks, so the values are gathered first, and become keys together.
         */
        if (opkm_type_is_direct(type)) {
            const OpkmKeys keys = opkm_reader_read(cursor, reader->count, reader->count);
            memcpy((char *)buffer->staging + first * keys.width, keys.values, run * keys.width);
            block.width = keys.width;
            missing = keys.missing;
        } else {
            missing =
                opkm_reader_read_values(cursor, reader->count, (Datum *)buffer->staging + first);
        }
        if (missing) {
            memcpy(buffer->missing + first, missing, run);
            block.missing = buffer->missing;
        }
    }
    block.values = buffer->staging;
    return opkm_type_is_direct(type)
               ? block
               : opkm_keys_from_datums(buffer, type, block.values, block.missing, block.count);
}

bool opkm_read_shapes(OpkmShapeReader *reader)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);
    OpkmShapeForm form = reader->form;

    reader->count = block_windows(reader);
    if (reader->count == 0)
        return false;
    if (reader->cursors)
        form.step = reader->count;

    const int32 keys = reader->count + (int32)opkm_shape_span(form);
    const OpkmKeys block = reader->cursors ? read_cursors(reader)
                                           : opkm_reader_read(reader->array, keys, reader->count);

    opkm_encode_shapes(&host, form, opkm_simd_allowed(), block, reader->codes);
    reader->windows_read += reader->count;
    return true;
}
