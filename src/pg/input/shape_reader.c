#include "shape_reader.h"

#include "pg/base/settings.h"

/* Few enough for a block's codes to stay in the nearest cache. */
#define MIN_BLOCK_WINDOWS 2048

/* A block holds twice the span. Beyond this, each position of a window is read on its own. */
#define MAX_BLOCK_SPAN 32768

static int32 block_windows(const OpkmShapeReader *reader)
{
    const int64 span = reader->places ? 0 : opkm_shape_span(reader->form);

    return (int32)Min(reader->windows - reader->windows_read, Max(span, MIN_BLOCK_WINDOWS));
}

static OpkmArrayReader *find_places(OpkmArrayReader *array, OpkmShapeForm form)
{
    OpkmArrayReader *const places = palloc(sizeof *places * (size_t)form.length);

    for (int32 j = 0; j < form.length; j++) {
        opkm_reader_skip_to(array, j * form.step);
        places[j] = opkm_reader_fork(array);
    }
    return places;
}

OpkmShapeReader opkm_shape_reader_start(OpkmArrayReader *array, OpkmShapeForm form)
{
    const int64 span = opkm_shape_span(form);
    OpkmShapeReader reader = {
        .array = array, .form = form, .windows = (int32)Max(array->length - span, 0)};

    if (reader.windows == 0)
        opkm_reader_check(array);
    else if (span > MAX_BLOCK_SPAN)
        reader.places = find_places(array, form);
    reader.codes =
        opkm_allocate(CurrentMemoryContext, block_windows(&reader), sizeof *reader.codes);
    return reader;
}

/* Lays the next run of each place after that of the last, so that the step becomes their length. */
static OpkmKeys read_places(OpkmShapeReader *reader)
{
    OpkmKeyBuffer *const buffer = &reader->array->buffer;
    OpkmValueType *const type = reader->array->type;
    const size_t run = (size_t)reader->count;
    OpkmKeys block = {.count = reader->form.length * reader->count};

    opkm_key_buffer_reserve(buffer, block.count);
    memset(buffer->missing, false, (size_t)block.count);
    for (int32 j = 0; j < reader->form.length; j++) {
        OpkmArrayReader *const place = reader->places + j;
        const size_t first = (size_t)j * run;
        const bool *missing;

        /* Only the keys of a direct type can be compared with those of another read. */
        if (opkm_type_is_direct(type)) {
            const OpkmKeys keys = opkm_reader_read(place, reader->count, reader->count);
            memcpy((char *)buffer->staging + first * keys.width, keys.values, run * keys.width);
            block.width = keys.width;
            missing = keys.missing;
        } else {
            missing =
                opkm_reader_read_values(place, reader->count, (Datum *)buffer->staging + first);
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
    if (reader->places)
        form.step = reader->count;

    const int32 keys = reader->count + (int32)opkm_shape_span(form);
    const OpkmKeys block =
        reader->places ? read_places(reader) : opkm_reader_read(reader->array, keys, reader->count);

    opkm_code_shapes(&host, form, opkm_simd_allowed(), block, reader->codes);
    reader->windows_read += reader->count;
    return true;
}
