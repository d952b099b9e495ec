#include "key_buffer.h"

#include "numeric_key.h"
#include "pg/base/settings.h"

typedef struct Ranking {
    OpkmValueType *type;
    const Datum *values;
} Ranking;

void opkm_key_buffer_reserve(OpkmKeyBuffer *buffer, int32 count)
{
    if (count <= buffer->capacity)
        return;
    if (buffer->capacity > 0)
        pfree(buffer->allocation);

    /* One allocation, so that running out of memory leaves the buffer empty, not half made. */
    const size_t part = CACHELINEALIGN(sizeof(int64) * (size_t)count);
    buffer->capacity = 0;
    buffer->allocation =
        MemoryContextAllocHuge(buffer->context, 2 * part + (size_t)count + PG_CACHE_LINE_SIZE);

    /* Vectors that straddle cache lines are slower. */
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

static int compare_positions(const void *a, const void *b, void *argument)
{
    const Ranking *const ranking = argument;

    return opkm_compare_values(ranking->type, ranking->values[((const OpkmPair *)a)->payload],
                               ranking->values[((const OpkmPair *)b)->payload]);
}

/* Replaces rough keys by ranks. Only values that share a rough key need to be compared. */
static void rank_values(OpkmKeyBuffer *buffer, Ranking ranking, int32 count)
{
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
    for (int32 first = 0, end = 0; first < present; first = end) {
        CHECK_FOR_INTERRUPTS();
        while (end < present && sorted[end].key == sorted[first].key)
            end++;
        qsort_arg(sorted + first, (size_t)(end - first), sizeof *sorted, compare_positions,
                  &ranking);
        for (int32 i = first; i < end; i++) {
            rank += i == first || compare_positions(sorted + i - 1, sorted + i, &ranking) != 0;
            buffer->keys[sorted[i].payload] = rank;
        }
    }
}

/* For values that may be no numbers. Those all get one key, which is not exact. */
static OpkmNumericBlock rough_keys(OpkmKeyBuffer *buffer, const OpkmValueType *type,
                                   const Datum *values, const bool *nulls, int32 count)
{
    bool all_exact = true;
    bool any_missing = false;
    bool any_number = false;
    const Datum *other = NULL;

    for (int32 i = 0; i < count; i++) {
        const bool is_null = nulls && nulls[i];
        const Datum number = is_null ? 0 : opkm_numeric_of(type, values[i]);
        const OpkmNumericKey rough =
            number ? opkm_numeric_key(number) : (OpkmNumericKey){.is_exact = is_null};
        CHECK_FOR_INTERRUPTS();
        buffer->keys[i] = rough.key;
        buffer->missing[i] = is_null || rough.is_nan;
        any_missing |= buffer->missing[i];
        all_exact &= rough.is_exact;
        any_number |= number && !rough.is_nan;
        other = other || number || is_null ? other : values + i;
    }
    if (any_number && other)
        opkm_report_mixed_json(*other);
    return (OpkmNumericBlock){all_exact, any_missing};
}

OpkmKeys opkm_keys_from_datums(OpkmKeyBuffer *buffer, OpkmValueType *type, const Datum *values,
                               const bool *nulls, int32 count)
{
    if (opkm_type_is_direct(type))
        return opkm_keys_from_packed(buffer, type, pack(buffer, type, values, count), nulls, count);

    const OpkmNumericBlock block =
        type->kind == OPKM_TYPE_NUMERIC || type->kind == OPKM_TYPE_STRING
            ? opkm_numeric_keys(values, nulls, count, buffer->keys, buffer->missing)
            : rough_keys(buffer, type, values, nulls, count);

    if (!block.all_exact) {
        if (!buffer->block_context)
            buffer->block_context =
                AllocSetContextCreate(buffer->context, "opkm ranking", ALLOCSET_DEFAULT_SIZES);

        const MemoryContext caller = MemoryContextSwitchTo(buffer->block_context);
        rank_values(buffer, (Ranking){type, values}, count);
        MemoryContextSwitchTo(caller);
        MemoryContextReset(buffer->block_context);
    }
    return (OpkmKeys){buffer->keys, block.any_missing ? buffer->missing : NULL, count, OPKM_KEY_64};
}
