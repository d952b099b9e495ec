/*
 * Walks an array's storage: a header, an optional null bitmap, and then the elements that are not
 * null. A block is read in one of three ways, the fastest that its type allows:
 *
 * - Integers and floats lie back to back. Integers of 4 or 8 bytes are their own keys, and are used
 *   in place unless the block has a null.
 * - numeric keys are made in the same pass that finds the elements.
 * - For anything else the elements are gathered as Datums, converted if they are strings, JSON or
 *   rows, and then turned into keys.
 */
#include "array_reader.h"

#include "access/tupmacs.h"
#include "pg/types/numeric_key.h"

/* The header of a one-dimensional array, with its length and lower bound. */
#define HEADER_BYTES (sizeof(ArrayType) + 2 * sizeof(int))

/*
 * The first guess at how much to fetch for each element of variable length. It covers most
 * numerics.
 */
#define GUESSED_ELEMENT_BYTES 16

/* The elements in a block when skipping. It only bounds the buffer, to about 0.5 MB. */
#define SKIP_BLOCK_LENGTH 32768

OpkmError opkm_dimensions_error(const char *argument, const ArrayType *array)
{
    return (OpkmError){
        .sqlstate = ERRCODE_ARRAY_SUBSCRIPT_ERROR,
        .message = psprintf("%s must have one dimension, but has %d", argument, ARR_NDIM(array))};
}

void opkm_require_one_dimension(const char *argument, const ArrayType *array)
{
    if (ARR_NDIM(array) > 1)
        opkm_raise(opkm_dimensions_error(argument, array));
}

/* ---- Opening ---- */

void opkm_reader_init(OpkmArrayReader *reader, const char *argument, Oid collation,
                      MemoryContext context)
{
    *reader = (OpkmArrayReader){
        .argument = argument,
        .collation = collation,
        .source.context = AllocSetContextCreate(context, "opkm array", ALLOCSET_DEFAULT_SIZES),
        .buffer.context = context};
}

static OpkmValueType *type_to_read(OpkmArrayReader *reader, Oid element, OpkmCellReader *cells)
{
    if (cells) {
        /* No cells of an earlier array are left, so this array's columns may have other types. */
        cells->is_settled = false;
        if (opkm_cell_type_for(cells, element))
            return &cells->type;
    }
    if (element != reader->element_type.oid)
        opkm_value_type_init(&reader->element_type, element, reader->collation,
                             reader->buffer.context);
    return &reader->element_type;
}

/* Returns the open array's header, from its summary if that has it. Its size word is not valid. */
static const ArrayType *header_of(OpkmArrayReader *reader)
{
    OpkmArraySummary *const summary = reader->summary;
    size_t available;

    if (summary && summary->header)
        return summary->header;

    const char *const after_size =
        opkm_source_bytes(&reader->source, OPKM_PART_HEAD, VARHDRSZ, HEADER_BYTES, &available);
    if (summary)
        summary->header = memcpy(MemoryContextAlloc(GetMemoryChunkContext(summary), HEADER_BYTES),
                                 after_size - VARHDRSZ, Min(HEADER_BYTES, reader->source.size));
    return (const ArrayType *)(after_size - VARHDRSZ);
}

/* `input` is NULL for a reader outside the cache. */
static void open_array(OpkmArrayReader *reader, Datum array, OpkmCellReader *cells,
                       OpkmArrayInput *input)
{
    const OpkmStoredForm stored = opkm_stored_form(array);

    opkm_source_open(&reader->source, stored, input ? &input->array : NULL);
    reader->summary = input && input->arrays_recur && opkm_is_toasted(stored)
                          ? opkm_input_summary(input, stored)
                          : NULL;

    const ArrayType *const header = header_of(reader);
    opkm_require_one_dimension(reader->argument, header);
    reader->type = type_to_read(reader, ARR_ELEMTYPE(header), cells);
    reader->length = ARR_NDIM(header) == 0 ? 0 : ARR_DIMS(header)[0];
    reader->lower_bound = ARR_NDIM(header) == 0 ? 1 : ARR_LBOUND(header)[0];
    reader->converted = NULL;
    reader->has_bitmap = ARR_HASNULL(header);
    reader->data_offset = ARR_DATA_OFFSET(header);
    opkm_reader_rewind(reader);
}

void opkm_reader_open(OpkmArrayReader *reader, Datum array)
{
    open_array(reader, array, NULL, NULL);
}

OpkmArrayInput opkm_array_input(FmgrInfo *flinfo, int index, const char *argument, Oid collation,
                                bool arrays_recur)
{
    const MemoryContext query_context = flinfo->fn_mcxt;

    return (OpkmArrayInput){
        .argument = argument,
        .type = get_fn_expr_argtype(flinfo, index),
        .collation = collation,
        .reader = opkm_cache_slot(query_context, OPKM_CACHED_READER, OPKM_RETAIN_ALL),
        .array = opkm_cache_slot(query_context, OPKM_CACHED_ARRAY,
                                 arrays_recur ? OPKM_RETAIN_ALL : OPKM_RETAIN_LAST),
        .summary = opkm_cache_slot(query_context, OPKM_CACHED_SUMMARY, OPKM_RETAIN_ALL),
        .arrays_recur = arrays_recur};
}

static void *build_reader(OpkmCacheLabel label pg_attribute_unused(), const void *argument)
{
    const OpkmArrayInput *const input = argument;
    OpkmArrayReader *const reader = palloc(sizeof *reader);

    opkm_reader_init(reader, input->argument, input->collation, CurrentMemoryContext);
    return reader;
}

OpkmArrayReader *opkm_input_open(OpkmArrayInput *input, Datum array, OpkmCellReader *cells)
{
    /* Call sites on different types get different readers, or each call would look up its type. */
    const OpkmCacheLabel label = {.variant = (uint64)input->type << 32 | input->collation};
    OpkmArrayReader *const reader = opkm_cache_pin(&input->reader, label, build_reader, input);

    reader->argument = input->argument;
    open_array(reader, array, cells, input);
    return reader;
}

static void *start_summary(OpkmCacheLabel label pg_attribute_unused(),
                           const void *argument pg_attribute_unused())
{
    return palloc0(sizeof(OpkmArraySummary));
}

OpkmArraySummary *opkm_input_summary(OpkmArrayInput *input, OpkmStoredForm array)
{
    return opkm_cache_pin(&input->summary, (OpkmCacheLabel){array, input->collation}, start_summary,
                          NULL);
}

void opkm_input_close(OpkmArrayInput *input)
{
    opkm_cache_unpin(&input->summary);
    opkm_cache_unpin(&input->array);
    opkm_cache_unpin(&input->reader);
}

OpkmArrayReader *opkm_open_first_argument(FunctionCallInfo fcinfo, Oid collation)
{
    FmgrInfo *const flinfo = fcinfo->flinfo;

    if (!flinfo->fn_extra) {
        OpkmArrayInput *const input = MemoryContextAlloc(flinfo->fn_mcxt, sizeof *input);
        *input = opkm_array_input(flinfo, 0, "text", collation, false);
        flinfo->fn_extra = input;
    }
    return opkm_input_open(flinfo->fn_extra, PG_GETARG_DATUM(0), NULL);
}

void opkm_close_first_argument(FunctionCallInfo fcinfo)
{
    opkm_input_close(fcinfo->flinfo->fn_extra);
}

OpkmArrayReader opkm_reader_fork(const OpkmArrayReader *reader)
{
    OpkmArrayReader fork = *reader;

    memset(fork.source.slices, 0, sizeof fork.source.slices);
    fork.buffer = (OpkmKeyBuffer){.context = CurrentMemoryContext};
    fork.converted_context = NULL;
    return fork;
}

/* ---- Reading ---- */

void opkm_reader_rewind(OpkmArrayReader *reader)
{
    reader->position = 0;
    reader->offset = reader->data_offset;
}

void opkm_reader_skip_to(OpkmArrayReader *reader, int32 position)
{
    while (reader->position < position) {
        const int32 advance = Min(position - reader->position, SKIP_BLOCK_LENGTH);

        /* Blocks overlap by one, so that JSON that changes from numbers to strings is noticed. */
        CHECK_FOR_INTERRUPTS();
        opkm_reader_read(reader, Min(advance + 1, reader->length - reader->position), advance);
    }
}

void opkm_reader_check_elements(OpkmArrayReader *reader)
{
    if (opkm_type_needs_conversion(reader->type)) {
        opkm_reader_skip_to(reader, reader->length);
        opkm_reader_rewind(reader);
    }
}

/* Returns the next 64 bits of a null bitmap. Bits past the bitmap's end are set, as for no null. */
static inline uint64 bitmap_word(const uint8 *bitmap, int32 bytes_left)
{
    uint64 word = UINT64_MAX;

    if (bytes_left >= sizeof word)
        memcpy(&word, bitmap, sizeof word);
    else
        memcpy(&word, bitmap, (size_t)bytes_left);
#ifdef WORDS_BIGENDIAN
    word = __builtin_bswap64(word);
#endif
    return word;
}

/* Returns a null flag for each of the next `count` elements, or NULL if none of them is null. */
static const bool *read_nulls(OpkmArrayReader *reader, int32 count)
{
    if (!reader->has_bitmap)
        return NULL;

    const int32 skipped = reader->position % BITS_PER_BYTE;
    const int32 bytes = (skipped + count + BITS_PER_BYTE - 1) / BITS_PER_BYTE;
    const size_t offset = HEADER_BYTES + (size_t)(reader->position / BITS_PER_BYTE);
    size_t available;
    const uint8 *const present = (const uint8 *)opkm_source_bytes(
        &reader->source, OPKM_PART_HEAD, offset, (size_t)bytes, &available);
    bool *const nulls = memset(reader->buffer.missing, false, (size_t)count);
    bool any = false;

    for (int32 byte = 0; byte < bytes; byte += sizeof(uint64)) {
        for (uint64 absent = ~bitmap_word(present + byte, bytes - byte); absent;
             absent &= absent - 1) {
            const int32 index = byte * BITS_PER_BYTE + __builtin_ctzll(absent) - skipped;
            CHECK_FOR_INTERRUPTS();
            if (index >= 0 && index < count)
                any = nulls[index] = true;
        }
    }
    return any ? nulls : NULL;
}

/*
 * Copies fixed-width elements, and leaves a zeroed gap for each null, for which the array stores
 * nothing. Returns how many bytes of `source` it read.
 */
static size_t spread(char *target, const char *source, size_t width, const bool *nulls, int32 count)
{
    size_t read = 0;

    for (int32 first = 0; first < count;) {
        const bool *const null = memchr(nulls + first, true, (size_t)(count - first));
        const int32 end = null ? (int32)(null - nulls) : count;
        const size_t bytes = (size_t)(end - first) * width;

        CHECK_FOR_INTERRUPTS();
        memcpy(target + (size_t)first * width, source + read, bytes);
        read += bytes;
        if (null)
            memset(target + (size_t)end * width, 0, width);
        first = end + 1;
    }
    return read;
}

static OpkmKeys read_packed(OpkmArrayReader *reader, const bool *nulls, int32 count, int32 advance)
{
    const size_t width = (size_t)reader->type->length;
    size_t advanced = (size_t)advance * width;
    size_t available;
    const char *packed = opkm_source_bytes(&reader->source, OPKM_PART_DATA, reader->offset,
                                           (size_t)count * width, &available);

    if (nulls) {
        char *const staging = (char *)reader->buffer.staging;
        advanced = spread(staging, packed, width, nulls, advance);
        spread(staging + (size_t)advance * width, packed + advanced, width, nulls + advance,
               count - advance);
        packed = staging;
    }
    reader->offset += advanced;
    return opkm_keys_from_packed(&reader->buffer, reader->type, packed, nulls, count);
}

/*
 * Fetches at least `bytes` of data, and points `values` at the next `count` elements. Returns
 * false, without moving on, if the elements reach past what was fetched.
 */
static bool find_elements(OpkmArrayReader *reader, size_t bytes, const bool *nulls, int32 count,
                          int32 advance, Datum *values)
{
    const OpkmValueType *const type = reader->type;
    const size_t min_length = type->length > 0 ? (size_t)type->length : VARHDRSZ;
    size_t available;
    const char *const data =
        opkm_source_bytes(&reader->source, OPKM_PART_DATA, reader->offset, bytes, &available);
    size_t used = 0;
    size_t advanced = 0;

    for (int32 i = 0; i < count; i++) {
        CHECK_FOR_INTERRUPTS();
        if (!nulls || !nulls[i]) {
            if (used + min_length > available)
                return false;
            values[i] = fetch_att(data + used, type->by_value, type->length);
            used = att_addlength_pointer(used, type->length, data + used);
            if (used > available)
                return false;
            used = att_align_nominal(used, type->alignment);
        }
        advanced = i < advance ? used : advanced;
    }
    reader->offset += advanced;
    return true;
}

static void convert_values(OpkmArrayReader *reader, const bool *nulls, int32 count, Datum *values)
{
    if (!reader->converted_context)
        reader->converted_context =
            AllocSetContextCreate(reader->buffer.context, "opkm converted", ALLOCSET_DEFAULT_SIZES);
    MemoryContextReset(reader->converted_context);

    const MemoryContext caller = MemoryContextSwitchTo(reader->converted_context);
    for (int32 i = 0; i < count; i++) {
        CHECK_FOR_INTERRUPTS();
        if (nulls && nulls[i])
            continue;

        const Datum converted = opkm_convert_value(reader->type, values[i]);
        if (!converted)
            opkm_report_bad_element(values[i], reader->argument,
                                    reader->lower_bound + reader->position + i);
        values[i] = converted;
    }
    MemoryContextSwitchTo(caller);
}

static void read_values(OpkmArrayReader *reader, const bool *nulls, int32 count, int32 advance,
                        Datum *values)
{
    size_t bytes = (size_t)count * GUESSED_ELEMENT_BYTES;

    for (; !find_elements(reader, bytes, nulls, count, advance, values); bytes *= 2) {
        if (reader->offset + bytes >= reader->source.size)
            ereport(ERROR, errcode(ERRCODE_DATA_CORRUPTED),
                    errmsg("%s ends in the middle of an element", reader->argument));
    }
    if (opkm_type_needs_conversion(reader->type))
        convert_values(reader, nulls, count, values);
}

static OpkmKeys read_datums(OpkmArrayReader *reader, const bool *nulls, int32 count, int32 advance)
{
    Datum *const values = (Datum *)reader->buffer.staging;

    read_values(reader, nulls, count, advance, values);
    return opkm_keys_of_block(&reader->buffer, reader->type, values, nulls, count);
}

/* Falls back on read_datums if a numeric has no exact key, or the block is larger than guessed. */
static OpkmKeys read_numerics(OpkmArrayReader *reader, const bool *nulls, int32 count,
                              int32 advance)
{
    int64 *const keys = reader->buffer.keys;
    bool *const missing = reader->buffer.missing;
    bool any_nan = false;
    size_t available;
    const char *const data = opkm_source_bytes(&reader->source, OPKM_PART_DATA, reader->offset,
                                               (size_t)count * GUESSED_ELEMENT_BYTES, &available);
    const char *const end = data + available;
    const char *const next = opkm_stored_numeric_keys(data, end, nulls, advance, keys, &any_nan);

    if (!next || !opkm_stored_numeric_keys(next, end, nulls ? nulls + advance : NULL,
                                           count - advance, keys + advance, &any_nan))
        return read_datums(reader, nulls, count, advance);
    for (int32 i = 0; any_nan && i < count; i++)
        missing[i] = (nulls && nulls[i]) || keys[i] == OPKM_NAN_KEY;
    reader->offset += (size_t)(next - data);
    return (OpkmKeys){keys, any_nan ? missing : nulls, count, OPKM_KEY_64};
}

static OpkmKeys read_keys(OpkmArrayReader *reader, const bool *nulls, int32 count, int32 advance)
{
    if (opkm_type_is_direct(reader->type))
        return read_packed(reader, nulls, count, advance);
    if (reader->type->kind == OPKM_TYPE_NUMERIC)
        return read_numerics(reader, nulls, count, advance);
    return read_datums(reader, nulls, count, advance);
}

OpkmKeys opkm_converted_keys(const OpkmArrayReader *reader, OpkmKeyBuffer *buffer, int32 first,
                             int32 count)
{
    const OpkmKeys *const whole = reader->converted;

    if (reader->type->cells)
        return opkm_keys_from_columns(buffer, reader->type->cells, whole, first, count);
    return (OpkmKeys){(const char *)whole->values + (size_t)first * whole->width,
                      whole->missing ? whole->missing + first : NULL, count, whole->width};
}

OpkmKeys opkm_reader_read(OpkmArrayReader *reader, int32 count, int32 advance)
{
    Assert(advance >= 0 && advance <= count && count <= reader->length - reader->position);
    if (count == 0)
        return (OpkmKeys){.width = OPKM_KEY_64};
    opkm_key_buffer_reserve(&reader->buffer, count);

    const OpkmKeys keys =
        reader->converted ? opkm_converted_keys(reader, &reader->buffer, reader->position, count)
                          : read_keys(reader, read_nulls(reader, count), count, advance);
    reader->position += advance;
    return keys;
}

const bool *opkm_reader_read_values(OpkmArrayReader *reader, int32 count, Datum *values)
{
    opkm_key_buffer_reserve(&reader->buffer, count);

    const bool *const nulls = read_nulls(reader, count);
    read_values(reader, nulls, count, count, values);
    reader->position += count;
    return nulls;
}
