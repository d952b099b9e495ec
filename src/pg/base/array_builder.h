/*
 * Builds a one-dimensional result array, with subscripts from 1, by writing each element straight
 * into its place. The bytes are the same as construct_md_array's, but that function needs a Datum
 * for every element first, passes over them twice, and cannot be cancelled.
 */
#ifndef OPKM_ARRAY_BUILDER_H
#define OPKM_ARRAY_BUILDER_H

#include "buffer.h"

#include "access/tupmacs.h"

/* An element type's OID, and its typlen, typbyval and typalign. */
typedef struct OpkmElementType {
    Oid oid;
    int16 length;
    bool by_value;
    char alignment;
} OpkmElementType;

#define OPKM_INT4_ELEMENTS ((OpkmElementType){INT4OID, sizeof(int32), true, TYPALIGN_INT})
#define OPKM_INT8_ELEMENTS ((OpkmElementType){INT8OID, sizeof(int64), true, TYPALIGN_DOUBLE})

typedef struct OpkmArrayBuilder {
    OpkmElementType type;
    MemoryContext context;
    OpkmBuffer array; /* the header, the null bitmap if there is one, and the elements so far */
    int32 length;     /* elements so far, NULLs included */
    bool has_nulls;   /* whether `array` has a null bitmap */

    /* The null bitmap while `array` has no room for it. Empty until an added array has one. */
    OpkmBuffer pending_bitmap;
} OpkmArrayBuilder;

/*
 * Starts an array in the current context, for `length` elements of which `null_count` are NULL.
 * If there are NULLs, `length` must be exact, because their bitmap precedes the elements. Otherwise
 * it only reserves room, and may be 0.
 */
OpkmArrayBuilder opkm_array_start(OpkmElementType type, int32 length, int32 null_count);

/* Reserves room for elements of variable length, which saves copying the array as it grows. */
static inline void opkm_array_reserve(OpkmArrayBuilder *builder, size_t bytes)
{
    opkm_buffer_room(&builder->array, builder->context, bytes);
}

/* Counts one more element, whose bytes have been written, and marks it as not NULL. */
static inline void opkm_array_count_value(OpkmArrayBuilder *builder)
{
    const uint32 index = (uint32)builder->length++;

    if (builder->has_nulls) {
        ArrayType *const array = (ArrayType *)builder->array.bytes;
        uint8 *const bitmap = (uint8 *)(ARR_LBOUND(array) + 1);

        Assert(builder->length <= ARR_DIMS(array)[0]);
        bitmap[index / BITS_PER_BYTE] |= (uint8)(1 << index % BITS_PER_BYTE);
    }
}

/* Like opkm_array_add for an int[], but inline and with no look at the type. */
static inline void opkm_array_add_int32(OpkmArrayBuilder *builder, int32 value)
{
    Assert(builder->type.oid == INT4OID);
    *(int32 *)opkm_buffer_room(&builder->array, builder->context, sizeof value) = value;
    builder->array.size += sizeof value;
    opkm_array_count_value(builder);
}

/* Appends a copy of a value. A varlena may have a short header, but must not be toasted. */
void opkm_array_add(OpkmArrayBuilder *builder, Datum value);

static inline void opkm_array_add_null(OpkmArrayBuilder *builder)
{
    Assert(builder->has_nulls);
    builder->length++;
}

/* Appends `count` values, each NULL where `nulls` says so. This is faster than one at a time. */
void opkm_array_add_all(OpkmArrayBuilder *builder, const Datum *values, const bool *nulls,
                        int32 count);

/*
 * Appends the elements of a detoasted array of the same type, NULLs included. The builder must have
 * been started without NULLs, and be filled by this function alone. Raises an error if the result
 * has more elements than an array may.
 */
void opkm_array_add_array(OpkmArrayBuilder *builder, ArrayType *array);

/* Returns the array. Raises an error if it takes more than the 1 GB that a value may. */
ArrayType *opkm_array_finish(OpkmArrayBuilder *builder);

#endif
