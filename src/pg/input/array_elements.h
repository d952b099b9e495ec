/*
 * Random access to the elements of a detoasted one-dimensional array. PostgreSQL's own subscripting
 * walks from the start for each element if there are NULLs or the elements vary in length.
 */
#ifndef OPKM_ARRAY_ELEMENTS_H
#define OPKM_ARRAY_ELEMENTS_H

#include "pg/base/array_builder.h"

typedef struct OpkmElements {
    const ArrayType *array;
    OpkmElementType type;
    int32 length;
    size_t stride;         /* the bytes from one element to the next, or 0 if that varies */
    int32 *offsets;        /* without a stride: of each element, or -1 for NULL; made when needed */
    MemoryContext context; /* for `offsets` */
} OpkmElements;

/* Takes O(1) time for an array without NULLs. The array must outlive the result. */
OpkmElements opkm_elements_of(ArrayType *array);

/* The slow path of opkm_element_at, which walks the array once. */
void opkm_find_offsets(OpkmElements *elements);

/* Returns the element at `position`, from 0. A by-reference value points into the array. */
static inline NullableDatum opkm_element_at(OpkmElements *elements, int32 position)
{
    Assert(position >= 0 && position < elements->length);
    if (elements->stride == 0 && unlikely(!elements->offsets))
        opkm_find_offsets(elements);

    const int64 offset =
        elements->stride > 0 ? (int64)elements->stride * position : elements->offsets[position];
    if (offset < 0)
        return (NullableDatum){.isnull = true};
    return (NullableDatum){.value = fetch_att(ARR_DATA_PTR(elements->array) + offset,
                                              elements->type.by_value, elements->type.length)};
}

/*
 * Returns a new array of the elements whose positions are the payloads of `order`, in that order.
 */
ArrayType *opkm_gather_elements(OpkmElements *elements, const OpkmPair *order, int32 count);

#endif
