/*
 * To make keys, a block of packed rows is transposed into one array of Datums for each column. The
 * columns of a group lie side by side there, so one call converts them all, and their keys compare
 * with each other even where keys are ranks. The group's numbers are converted in the same
 * call, and their keys give the key range of each bound.
 */
#include "cell_keys.h"

#include "packed_cells.h"
#include "pg/types/numeric_key.h"

/* Working memory for a block. The caller's own key buffer holds the packed rows meanwhile. */
struct OpkmCellBuffers {
    OpkmKeyBuffer cells;  /* the transposed Datums and null flags, in the reader's column order */
    OpkmKeyBuffer group;  /* the keys of one group */
    OpkmKeyBuffer result; /* all keys, in the rule's column order */
};

/* Does opkm_unpack_rows's job for a block of values that are not rows, and have been converted
 * already. */
static void widen_scalars(const OpkmValueType *type, const Datum *values, const bool *nulls,
                          int32 count, const OpkmKeyBuffer *cells)
{
    Datum *const widened = (Datum *)cells->staging;

    for (int32 i = 0; i < count; i++) {
        cells->missing[i] = nulls && nulls[i];
        if (cells->missing[i])
            widened[i] = 0;
        else if (type->kind == OPKM_TYPE_INTEGER)
            widened[i] = Int64GetDatum(opkm_integer_of(type, values[i]));
        else if (type->kind == OPKM_TYPE_FLOAT)
            widened[i] = Float8GetDatum(opkm_float_of(type, values[i]));
        else if (!(widened[i] = opkm_numeric_of(type, values[i])))
            opkm_report_mixed_json(values[i]);
    }
}

/* Narrows a range by a bound whose value has this key. */
static void narrow_range(OpkmKeyRange *range, const OpkmCellBound *bound, int64 key)
{
    const bool is_lower = opkm_is_lower_bound(bound->kind);

    if (bound->is_strict && key == (is_lower ? PG_INT64_MAX : PG_INT64_MIN))
        *range = (OpkmKeyRange){.min = PG_INT64_MAX, .max = PG_INT64_MIN};
    else if (is_lower)
        range->min = Max(range->min, key + bound->is_strict);
    else
        range->max = Min(range->max, key - bound->is_strict);
}

static OpkmCellBuffers *reserve_buffers(OpkmKeyBuffer *buffer, int32 keys)
{
    const OpkmKeyBuffer empty = {.context = buffer->context};

    if (!buffer->for_cells) {
        buffer->for_cells = MemoryContextAlloc(buffer->context, sizeof *buffer->for_cells);
        *buffer->for_cells = (OpkmCellBuffers){empty, empty, empty};
    }
    opkm_key_buffer_reserve(&buffer->for_cells->cells, keys);
    opkm_key_buffer_reserve(&buffer->for_cells->group, keys);
    opkm_key_buffer_reserve(&buffer->for_cells->result, keys);
    return buffer->for_cells;
}

/*
 * Converts one group's cells to keys in the result, and narrows the key ranges by the group's
 * bounds. Returns whether a key is missing. The bounds' values overwrite the cells of the next
 * group.
 */
static bool add_group_keys(OpkmCellBuffers *buffers, const OpkmCellReader *reader,
                           const OpkmCellGroup *group, size_t rows, OpkmKeyRange *ranges)
{
    const size_t first = (size_t)group->first * rows;
    const size_t count = (size_t)group->end * rows - first;
    const size_t bound_count = (size_t)(group->end_bound - group->first_bound);
    Datum *const values = (Datum *)buffers->cells.staging + first;
    bool *const nulls = buffers->cells.missing + first;

    for (size_t i = 0; i < bound_count; i++) {
        values[count + i] = reader->bounds[group->first_bound + i].value;
        nulls[count + i] = false;
    }

    const OpkmKeys converted = opkm_keys_from_datums(&buffers->group, group->packed, values,
                                                     memchr(nulls, true, count) ? nulls : NULL,
                                                     (int32)(count + bound_count));
    const int64 *const keys = converted.values;

    Assert(converted.width == OPKM_KEY_64);
    for (size_t i = 0; i < (size_t)(group->end - group->first); i++) {
        const size_t place = (size_t)reader->columns[(size_t)group->first + i].number * rows;
        memcpy(buffers->result.keys + place, keys + i * rows, sizeof(int64) * rows);
        if (converted.missing)
            memcpy(buffers->result.missing + place, converted.missing + i * rows, rows);
    }
    for (size_t i = 0; i < bound_count; i++) {
        const OpkmCellBound *const bound = &reader->bounds[group->first_bound + i];
        narrow_range(&ranges[bound->position], bound, keys[count + i]);
    }
    return converted.missing != NULL;
}

/*
 * Reserves a block of `rows` rows in the result buffer, and fills in all but the related columns.
 * Returns the block's key ranges, which no bound has narrowed yet.
 */
static OpkmKeyRange *start_block(OpkmKeyBuffer *buffer, const OpkmCellReader *reader, int32 rows)
{
    /* A position has up to four bounds, and its key range takes the room of two keys. */
    const int32 count = reader->column_count * rows;
    const OpkmKeyBuffer *const result =
        &reserve_buffers(buffer, count + OPKM_BOUND_KINDS * reader->range_count)->result;
    OpkmKeyRange *const ranges = (OpkmKeyRange *)(result->keys + count);

    /*
     * Until a row that is not null has come, the groups have no types, and all cells are missing.
     */
    const int32 columns_read = reader->is_settled ? reader->related_count : 0;

    memset(result->missing, !reader->is_settled, (size_t)count);
    for (int32 i = columns_read; i < reader->column_count; i++)
        memset(result->keys + (ptrdiff_t)reader->columns[i].number * rows, 0,
               sizeof(int64) * (size_t)rows);
    for (int32 i = 0; i < reader->range_count; i++)
        ranges[i] = (OpkmKeyRange){.min = PG_INT64_MIN, .max = PG_INT64_MAX};
    return ranges;
}

static OpkmKeys keys_from_cells(OpkmKeyBuffer *buffer, const OpkmCellReader *reader,
                                const Datum *values, const bool *nulls, int32 rows)
{
    OpkmKeyRange *const ranges = start_block(buffer, reader, rows);
    OpkmCellBuffers *const buffers = buffer->for_cells;
    const OpkmKeyBuffer *const result = &buffers->result;
    bool any_missing = false;

    if (!reader->is_settled)
        return (OpkmKeys){result->keys, result->missing, rows, OPKM_KEY_64};

    if (reader->type.kind == OPKM_TYPE_CELLS) {
        opkm_unpack_rows(reader, values, nulls, rows, (Datum *)buffers->cells.staging,
                         buffers->cells.missing);
    } else {
        widen_scalars(&reader->columns[0].stored, values, nulls, rows, &buffers->cells);
    }

    /* The last group goes first, so that no cells are overwritten before they are converted. */
    for (int32 i = reader->group_count - 1; i >= 0; i--)
        any_missing |= add_group_keys(buffers, reader, &reader->groups[i], (size_t)rows, ranges);
    return (OpkmKeys){result->keys, any_missing ? result->missing : NULL, rows, OPKM_KEY_64};
}

OpkmKeys opkm_keys_of_block(OpkmKeyBuffer *buffer, OpkmValueType *type, const Datum *values,
                            const bool *nulls, int32 count)
{
    return type->cells ? keys_from_cells(buffer, type->cells, values, nulls, count)
                       : opkm_keys_from_datums(buffer, type, values, nulls, count);
}

/* ---- One column at a time ---- */

bool opkm_cells_can_be_exact(const OpkmCellReader *reader)
{
    for (const OpkmCellGroup *group = reader->groups; group < reader->groups + reader->group_count;
         group++) {
        if (opkm_type_is_direct(group->packed))
            continue;
        if (group->packed->kind != OPKM_TYPE_NUMERIC)
            return false;
        for (int32 i = group->first_bound; i < group->end_bound; i++) {
            if (!opkm_numeric_key(reader->bounds[i].value).is_exact)
                return false;
        }
    }
    return true;
}

OpkmKeys opkm_column_keys(OpkmKeyBuffer *buffer, const OpkmCellReader *reader,
                          const OpkmCellGroup *group, int32 index, const Datum *rows,
                          const bool *nulls, int32 count)
{
    opkm_key_buffer_reserve(buffer, count);

    Datum *const cells = (Datum *)buffer->staging;
    memcpy(buffer->missing, nulls, (size_t)count);
    if (!opkm_read_column(reader, group, index, rows, count, cells, buffer->missing))
        return (OpkmKeys){0};

    const bool *const missing =
        memchr(buffer->missing, true, (size_t)count) ? buffer->missing : NULL;
    if (opkm_type_is_direct(group->packed))
        return opkm_keys_from_datums(buffer, group->packed, cells, missing, count);

    const OpkmNumericBlock block =
        opkm_numeric_keys(cells, missing, count, buffer->keys, buffer->missing);
    if (!block.all_exact)
        return (OpkmKeys){0};
    return (OpkmKeys){buffer->keys, block.any_missing ? buffer->missing : NULL, count, OPKM_KEY_64};
}

OpkmKeys opkm_keys_from_columns(OpkmKeyBuffer *buffer, const OpkmCellReader *reader,
                                const OpkmKeys *columns, int32 first, int32 count)
{
    OpkmKeyRange *const ranges = start_block(buffer, reader, count);
    const OpkmKeyBuffer *const result = &buffer->for_cells->result;
    bool any_missing = false;

    for (int32 i = 0; i < reader->related_count; i++) {
        const size_t place = (size_t)reader->columns[i].number * (size_t)count;

        Assert(columns[i].width == OPKM_KEY_64 && first + count <= columns[i].count);
        memcpy(result->keys + place, (const int64 *)columns[i].values + first,
               sizeof(int64) * (size_t)count);
        if (columns[i].missing)
            memcpy(result->missing + place, columns[i].missing + first, (size_t)count);
        any_missing |= columns[i].missing != NULL;
    }
    for (const OpkmCellGroup *group = reader->groups; group < reader->groups + reader->group_count;
         group++) {
        for (int32 i = group->first_bound; i < group->end_bound; i++) {
            const OpkmCellBound *const bound = &reader->bounds[i];
            const int64 key =
                group->packed->kind == OPKM_TYPE_NUMERIC
                    ? opkm_numeric_key(bound->value).key
                    : *(const int64 *)opkm_keys_from_datums(&buffer->for_cells->group,
                                                            group->packed, &bound->value, NULL, 1)
                           .values;

            narrow_range(&ranges[bound->position], bound, key);
        }
    }
    return (OpkmKeys){result->keys, any_missing ? result->missing : NULL, count, OPKM_KEY_64};
}
