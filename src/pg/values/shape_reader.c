#include "shape_reader.h"

#include "pg/settings.h"

/* Few enough for a block's codes to stay in the nearest cache. */
#define BLOCK_WINDOWS_LEAST 2048

static int32 block_windows(const OpkmShapeReader *reader)
{
    const int64 usual = Max(opkm_shape_span(reader->form), BLOCK_WINDOWS_LEAST);

    return (int32)Min(reader->windows - reader->array->position, usual);
}

OpkmShapeReader opkm_shape_reader_start(OpkmArrayReader *array, OpkmShapeForm form)
{
    const int64 span = opkm_shape_span(form);
    OpkmShapeReader reader = {
        .array = array, .form = form, .windows = (int32)Max(array->length - span, 0)};

    if (reader.windows == 0)
        opkm_reader_check(array);
    reader.codes =
        opkm_allocate(CurrentMemoryContext, block_windows(&reader), sizeof *reader.codes);
    return reader;
}

bool opkm_read_shapes(OpkmShapeReader *reader)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);

    reader->count = block_windows(reader);
    if (reader->count == 0)
        return false;

    const int32 keys = reader->count + (int32)opkm_shape_span(reader->form);
    opkm_code_shapes(&host, reader->form, opkm_simd_allowed(),
                     opkm_reader_read(reader->array, keys, reader->count), reader->codes);
    return true;
}
