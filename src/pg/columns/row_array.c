#include "row_array.h"

#include "row_reader.h"

/*
 * A value takes no more in the array than its row counts for in the group, even with a longer
 * header, padding and a bit for NULL. So the group's limit also keeps the array within 1 GB.
 */
static size_t data_bytes_most(const OpkmRowGroup *group)
{
    const OpkmValueType *const type = group->types.value;
    const OpkmRowTally tally = group->tally;

    if (type->length > 0)
        return (size_t)(tally.rows - tally.nulls) *
               att_align_nominal(type->length, type->alignment);
    return (size_t)tally.bytes;
}

/* Has no data yet, and every element is null if any will be. */
static ArrayType *start_array(const OpkmRowGroup *group)
{
    const OpkmRowTally tally = group->tally;
    const size_t overhead =
        tally.nulls > 0 ? ARR_OVERHEAD_WITHNULLS(1, tally.rows) : ARR_OVERHEAD_NONULLS(1);
    ArrayType *const array = memset(palloc(overhead + data_bytes_most(group)), 0, overhead);

    array->ndim = 1;
    array->dataoffset = tally.nulls > 0 ? (int32)overhead : 0;
    array->elemtype = group->types.value->oid;
    ARR_DIMS(array)[0] = tally.rows;
    ARR_LBOUND(array)[0] = 1;
    return array;
}

/* An array's elements have full headers, and zeros for padding. Returns the bytes taken. */
static inline size_t put_value(char *out, const OpkmValueType *type, Datum value)
{
    const char *const bytes = DatumGetPointer(value);
    size_t size = (size_t)type->length;

    if (type->by_value) {
        store_att_byval(out, value, type->length);
    } else if (type->length == -1 && VARATT_IS_SHORT(bytes)) {
        const size_t content = VARSIZE_SHORT(bytes) - VARHDRSZ_SHORT;
        size = VARHDRSZ + content;
        SET_VARSIZE(out, size);
        opkm_copy_bytes(out + VARHDRSZ, bytes + VARHDRSZ_SHORT, content);
    } else {
        size = opkm_datum_size(type, value);
        opkm_copy_bytes(out, bytes, size);
    }

    const size_t padded = att_align_nominal(size, type->alignment);
    for (; size < padded; size++)
        out[size] = 0;
    return padded;
}

static char *put_batch(char *out, const OpkmRowReader *rows)
{
    const OpkmValueType type = *rows->group->types.value;

    if (type.by_value && type.length == sizeof(Datum) && rows->group->tally.nulls == 0) {
        const size_t size = sizeof(Datum) * (size_t)rows->count;
        return (char *)memcpy(out, rows->values, size) + size;
    }
    for (int32 i = 0; i < rows->count; i++) {
        if (!rows->nulls[i])
            out += put_value(out, &type, rows->values[i]);
    }
    return out;
}

static void mark_present(uint8 *bitmap, int32 first, const OpkmRowReader *rows)
{
    for (int32 i = 0; i < rows->count; i++) {
        const uint32 bit = (uint32)(first + i);
        bitmap[bit / BITS_PER_BYTE] |= (uint8)(!rows->nulls[i] << bit % BITS_PER_BYTE);
    }
}

ArrayType *opkm_array_of_values(OpkmRowGroup *group)
{
    ArrayType *const array = start_array(group);
    char *out = ARR_DATA_PTR(array);
    OpkmRowReader rows;

    opkm_rows_open(&rows, group);
    for (int32 first = 0; opkm_rows_read(&rows); first += rows.count) {
        out = put_batch(out, &rows);
        if (ARR_HASNULL(array))
            mark_present(ARR_NULLBITMAP(array), first, &rows);
    }
    SET_VARSIZE(array, out - (char *)array);
    return array;
}
