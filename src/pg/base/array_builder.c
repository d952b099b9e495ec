/*
 * Writes PostgreSQL's array format, which utils/array.h describes. The null bitmap starts as all
 * NULL, and each value that is added sets its bit. The size and the length are written last.
 */
#include "array_builder.h"

OpkmArrayBuilder opkm_array_start(OpkmElementType type, int32 length, int32 null_count)
{
    OpkmArrayBuilder builder = {type, CurrentMemoryContext, .has_nulls = null_count > 0};
    const size_t overhead =
        builder.has_nulls ? ARR_OVERHEAD_WITHNULLS(1, (size_t)length) : ARR_OVERHEAD_NONULLS(1);
    const size_t width = type.length > 0 ? att_align_nominal(type.length, type.alignment) : 0;

    Assert(0 <= null_count && null_count <= length);
    builder.array.size = overhead;
    builder.array.capacity = overhead + width * (size_t)(length - null_count);
    builder.array.bytes = opkm_allocate(builder.context, (int64)builder.array.capacity, 1);

    ArrayType *const array = memset(builder.array.bytes, 0, overhead);
    array->ndim = 1;
    array->dataoffset = builder.has_nulls ? (int32)overhead : 0;
    array->elemtype = type.oid;
    ARR_DIMS(array)[0] = length;
    ARR_LBOUND(array)[0] = 1;
    return builder;
}

/* Appends `size` bytes and the zeros that pad them. Returns the bytes, for the caller to fill. */
static inline char *append_element(OpkmArrayBuilder *builder, size_t size)
{
    const size_t padded = att_align_nominal(size, builder->type.alignment);
    char *const element = opkm_buffer_room(&builder->array, builder->context, padded);

    for (size_t i = size; i < padded; i++)
        element[i] = 0;
    builder->array.size += padded;
    return element;
}

void opkm_array_add(OpkmArrayBuilder *builder, Datum value)
{
    const int16 type_length = builder->type.length;
    const char *const bytes = DatumGetPointer(value);

    if (builder->type.by_value) {
        store_att_byval(append_element(builder, (size_t)type_length), value, type_length);
    } else if (type_length == -1) {
        /* An array's elements always have the four-byte header. */
        Assert(!VARATT_IS_EXTERNAL(bytes) && !VARATT_IS_COMPRESSED(bytes));
        const size_t content = VARSIZE_ANY_EXHDR(bytes);
        char *const element = append_element(builder, VARHDRSZ + content);

        SET_VARSIZE(element, VARHDRSZ + content);
        memcpy(element + VARHDRSZ, VARDATA_ANY(bytes), content);
    } else {
        const size_t size = att_addlength_pointer((size_t)0, type_length, bytes);
        memcpy(append_element(builder, size), bytes, size);
    }
    opkm_array_count_value(builder);
}

void opkm_array_add_all(OpkmArrayBuilder *builder, const Datum *values, const bool *nulls,
                        int32 count)
{
    /* Eight-byte values, such as float8 and timestamptz, are stored exactly as their Datums are. */
    if (builder->type.by_value && builder->type.length == sizeof(Datum) && !builder->has_nulls) {
        opkm_buffer_add(&builder->array, builder->context, values, sizeof(Datum) * (size_t)count);
        builder->length += count;
        return;
    }
    for (int32 i = 0; i < count; i++) {
        if (nulls[i])
            opkm_array_add_null(builder);
        else
            opkm_array_add(builder, values[i]);
    }
}

static size_t bitmap_size(int32 length)
{
    return ((size_t)length + BITS_PER_BYTE - 1) / BITS_PER_BYTE;
}

/* Elements are padded alike in every array, the last one too, so they are copied as one block. */
void opkm_array_add_array(OpkmArrayBuilder *builder, ArrayType *array)
{
    const int32 count = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
    const int32 before = builder->length;
    OpkmBuffer *const bitmap = &builder->pending_bitmap;

    Assert(!builder->has_nulls && ARR_ELEMTYPE(array) == builder->type.oid);
    if (count == 0)
        return;

    /* This raises PostgreSQL's own error for too many elements. Two valid counts fit an int32. */
    builder->length = ArrayGetNItems(1, &(int){before + count});
    opkm_buffer_add(&builder->array, builder->context, ARR_DATA_PTR(array),
                    ARR_SIZE(array) - ARR_DATA_OFFSET(array));
    if (!ARR_HASNULL(array) && bitmap->size == 0)
        return;

    /* New bits start as "not NULL", which is right for every array that has no bitmap. */
    const size_t more = bitmap_size(builder->length) - bitmap->size;
    memset(opkm_buffer_room(bitmap, builder->context, more), 0xff, more);
    bitmap->size += more;
    if (ARR_HASNULL(array))
        array_bitmap_copy((uint8 *)bitmap->bytes, before, ARR_NULLBITMAP(array), 0, count);
}

/* Moves the elements up, and puts the pending bitmap before them. */
static void insert_pending_bitmap(OpkmArrayBuilder *builder)
{
    const OpkmBuffer *const bitmap = &builder->pending_bitmap;
    const size_t header = ARR_OVERHEAD_NONULLS(1);
    const size_t gap = ARR_OVERHEAD_WITHNULLS(1, (size_t)builder->length) - header;
    const int spare_bits = -builder->length & (BITS_PER_BYTE - 1);

    Assert(bitmap->size == bitmap_size(builder->length) && bitmap->size <= gap);
    opkm_buffer_room(&builder->array, builder->context, gap);

    char *const start = builder->array.bytes + header;
    memmove(start + gap, start, builder->array.size - header);
    builder->array.size += gap;
    ((ArrayType *)builder->array.bytes)->dataoffset = (int32)(header + gap);

    /* As in PostgreSQL's own arrays, all bits after the last element's are zeros. */
    memcpy(start, bitmap->bytes, bitmap->size);
    ((uint8 *)start)[bitmap->size - 1] &= (uint8)(0xff >> spare_bits);
    memset(start + bitmap->size, 0, gap - bitmap->size);
}

ArrayType *opkm_array_finish(OpkmArrayBuilder *builder)
{
    if (builder->pending_bitmap.size > 0)
        insert_pending_bitmap(builder);

    ArrayType *const array = (ArrayType *)builder->array.bytes;

    Assert(!builder->has_nulls || builder->length == ARR_DIMS(array)[0]);
    if (builder->length == 0)
        return construct_empty_array(builder->type.oid);
    if (!AllocSizeIsValid(builder->array.size))
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("array size exceeds the maximum allowed (%d)", (int)MaxAllocSize));
    SET_VARSIZE(array, builder->array.size);
    ARR_DIMS(array)[0] = builder->length;
    return array;
}
