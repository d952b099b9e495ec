/* Finds the elements of an array by their stride, or else by a table of offsets. */
#include "array_elements.h"

#include "utils/lsyscache.h"

OpkmElements opkm_elements_of(ArrayType *array)
{
    OpkmElements elements = {.array = array,
                             .type.oid = ARR_ELEMTYPE(array),
                             .length = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)),
                             .context = CurrentMemoryContext};
    OpkmElementType *const type = &elements.type;

    Assert(ARR_NDIM(array) <= 1);
    get_typlenbyvalalign(type->oid, &type->length, &type->by_value, &type->alignment);
    if (type->length > 0 && !array_contains_nulls(array))
        elements.stride = att_align_nominal((size_t)type->length, type->alignment);
    return elements;
}

void opkm_find_offsets(OpkmElements *elements)
{
    const char *const data = ARR_DATA_PTR(elements->array);
    const uint8 *const bitmap = ARR_NULLBITMAP(elements->array);
    int32 *const offsets = opkm_allocate(elements->context, elements->length, sizeof *offsets);
    size_t offset = 0;

    for (int32 i = 0; i < elements->length; i++) {
        CHECK_FOR_INTERRUPTS();
        offsets[i] = bitmap && att_isnull(i, bitmap) ? -1 : (int32)offset;
        if (offsets[i] >= 0) {
            offset = att_addlength_pointer(offset, elements->type.length, data + offset);
            offset = att_align_nominal(offset, elements->type.alignment);
        }
    }
    elements->offsets = offsets;
}

ArrayType *opkm_gather_elements(OpkmElements *elements, const OpkmPair *order, int32 count)
{
    int32 null_count = 0;

    for (int32 i = 0; ARR_HASNULL(elements->array) && i < count; i++) {
        CHECK_FOR_INTERRUPTS();
        null_count += opkm_element_at(elements, (int32)order[i].payload).isnull;
    }

    OpkmArrayBuilder builder = opkm_array_start(elements->type, count, null_count);
    opkm_array_reserve(&builder, VARSIZE(elements->array) - ARR_DATA_OFFSET(elements->array));
    for (int32 i = 0; i < count; i++) {
        const NullableDatum element = opkm_element_at(elements, (int32)order[i].payload);

        CHECK_FOR_INTERRUPTS();
        if (element.isnull)
            opkm_array_add_null(&builder);
        else
            opkm_array_add(&builder, element.value);
    }
    return opkm_array_finish(&builder);
}
