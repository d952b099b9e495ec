/*
 * Integers and floats become keys one by one. Every other type takes up to two passes:
 *
 * 1. Each value gets an approximate key, which is never less for a greater value, but which unequal
 *    values may share. For a number, it holds the leading digits (numeric_key.c). All values that
 *    are not numbers share one. If every key of the block is exact, these are the result.
 * 2. Otherwise the block is sorted by approximate key, the type's comparison breaks the ties, and
 *    each value's dense rank becomes its key. PostgreSQL's sorts use abbreviated keys in the same
 *    way.
 *
 * For example, in the block 7, 1.00000000000000002, 1.00000000000000001, 7, the two long numbers
 * share an inexact key. Comparing them gives the ranks 3, 2, 1, 3.
 *
 * The first pass takes linear time. The second takes O(n log n) comparisons at worst, as it does
 * for every block of a type that has no keys of its own.
 */
#include "key_buffer.h"

#include "numeric_key.h"
#include "pg/base/settings.h"

/* The values of the block that is being ranked. */
typedef struct BlockValues {
    OpkmValueType *type;
    const Datum *values;
} BlockValues;

void opkm_key_buffer_reserve(OpkmKeyBuffer *buffer, int32 count)
{
    if (count <= buffer->capacity)
        return;
    if (buffer->capacity > 0)
        pfree(buffer->allocation);

    /* One allocation, so that running out of memory leaves the buffer empty and still usable. */
    const size_t part = CACHELINEALIGN(sizeof(int64) * (size_t)count);
    buffer->capacity = 0;
    buffer->allocation =
        MemoryContextAllocHuge(buffer->context, 2 * part + (size_t)count + PG_CACHE_LINE_SIZE);

    /* The core loads keys as vectors, and a load that straddles two cache lines is slower. */
    char *const aligned = (char *)CACHELINEALIGN(buffer->allocation);
    buffer->staging = (int64 *)aligned;
    buffer->keys = (int64 *)(aligned + part);
    buffer->missing = (bool *)(aligned + 2 * part);
    buffer->capacity = count;
}

OpkmKeys opkm_keys_from_packed(OpkmKeyBuffer *buffer, const OpkmValueType *type, const void *packed,
                               const bool *nulls, int32 count)
{
    OpkmKeys keys = {packed, nulls, count, type->length == 8 ? OPKM_KEY_64 : OPKM_KEY_32};

    Assert(opkm_type_is_direct(type) && count <= buffer->capacity);
    if (type->kind == OPKM_TYPE_FLOAT)
        return opkm_keys_from_floats(keys, opkm_simd_allowed(), buffer->keys, buffer->missing);
    if (type->length == sizeof(int16)) {
        int32 *const widened = (int32 *)buffer->keys;
        for (int32 i = 0; i < count; i++)
            widened[i] = ((const int16 *)packed)[i];
        keys.values = widened;
    }
    return keys;
}

/* Returns by-value Datums back to back at their type's width, as an array stores them. */
static const void *pack(OpkmKeyBuffer *buffer, const OpkmValueType *type, const Datum *values,
                        int32 count)
{
    if (type->length == sizeof(Datum))
        return values;
    for (int32 i = 0; i < count; i++) {
        if (type->length == sizeof(int16))
            ((int16 *)buffer->staging)[i] = DatumGetInt16(values[i]);
        else
            ((int32 *)buffer->staging)[i] = DatumGetInt32(values[i]);
    }
    return buffer->staging;
}

/* Compares the values whose positions in the block are the payloads of two OpkmPairs. */
static int compare_positions(const void *a, const void *b, void *argument)
{
    const BlockValues *const block = argument;

    return opkm_compare_values(block->type, block->values[((const OpkmPair *)a)->payload],
                               block->values[((const OpkmPair *)b)->payload]);
}

/* Replaces the approximate keys in the buffer by the values' dense ranks. */
static void rank_values(OpkmKeyBuffer *buffer, BlockValues block, int32 count)
{
    if (!buffer->block_context)
        buffer->block_context =
            AllocSetContextCreate(buffer->context, "opkm ranking", ALLOCSET_DEFAULT_SIZES);

    const MemoryContext caller = MemoryContextSwitchTo(buffer->block_context);
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);
    OpkmPair *const sorted = opkm_allocate(CurrentMemoryContext, count, sizeof *sorted);
    int32 present = 0;
    int64 rank = 0;

    for (int32 position = 0; position < count; position++) {
        CHECK_FOR_INTERRUPTS();
        if (!buffer->missing[position])
            sorted[present++] = (OpkmPair){buffer->keys[position], position};
    }
    opkm_sort_pairs(&host, sorted, present);

    /* Each round sorts and ranks one run of equal approximate keys. */
    for (int32 first = 0, end = 0; first < present; first = end) {
        CHECK_FOR_INTERRUPTS();
        while (end < present && sorted[end].key == sorted[first].key)
            end++;
        qsort_arg(sorted + first, (size_t)(end - first), sizeof *sorted, compare_positions, &block);
        for (int32 i = first; i < end; i++) {
            rank += i == first || compare_positions(sorted + i - 1, sorted + i, &block) != 0;
            buffer->keys[sorted[i].payload] = rank;
        }
    }
    MemoryContextSwitchTo(caller);
    MemoryContextReset(buffer->block_context);
}

/*
 * Fills the buffer with approximate keys for the kinds JSON and OTHER. A number gets its numeric
 * key, and any other value the inexact key 0. Raises an error if JSON mixes numbers with other
 * values, since those keys would be in no meaningful order.
 */
static OpkmNumericBlock approximate_keys(OpkmKeyBuffer *buffer, const OpkmValueType *type,
                                         const Datum *values, const bool *nulls, int32 count)
{
    OpkmNumericBlock block = {.all_exact = true};
    bool any_number = false;
    const Datum *first_non_number = NULL;

    for (int32 i = 0; i < count; i++) {
        const bool is_null = nulls && nulls[i];
        const Datum number = is_null ? 0 : opkm_numeric_of(type, values[i]);
        const OpkmNumericKey key =
            number ? opkm_numeric_key(number) : (OpkmNumericKey){.is_exact = is_null};

        CHECK_FOR_INTERRUPTS();
        buffer->keys[i] = key.key;
        buffer->missing[i] = is_null || key.is_nan;
        block.any_missing |= buffer->missing[i];
        block.all_exact &= key.is_exact;
        any_number |= number && !key.is_nan;
        if (!number && !is_null && !first_non_number)
            first_non_number = values + i;
    }
    if (any_number && first_non_number)
        opkm_report_mixed_json(*first_non_number);
    return block;
}

OpkmKeys opkm_keys_from_datums(OpkmKeyBuffer *buffer, OpkmValueType *type, const Datum *values,
                               const bool *nulls, int32 count)
{
    Assert(type->kind != OPKM_TYPE_CELLS && count <= buffer->capacity);
    if (opkm_type_is_direct(type))
        return opkm_keys_from_packed(buffer, type, pack(buffer, type, values, count), nulls, count);

    const OpkmNumericBlock summary =
        type->kind == OPKM_TYPE_NUMERIC || type->kind == OPKM_TYPE_STRING
            ? opkm_numeric_keys(values, nulls, count, buffer->keys, buffer->missing)
            : approximate_keys(buffer, type, values, nulls, count);

    if (!summary.all_exact)
        rank_values(buffer, (BlockValues){type, values}, count);
    return (OpkmKeys){buffer->keys, summary.any_missing ? buffer->missing : NULL, count,
                      OPKM_KEY_64};
}
