/*
 * A packed row is a varlena. After its header comes a null flag for each related column, and then
 * each cell that is not null, already converted to its group's type:
 *
 *   header | null flags, a byte each | cell | cell | ...
 *
 * A by-value cell is a whole Datum, not aligned. A by-reference cell is aligned as its type
 * requires, so that a Datum can point into the packed row. Padding is zeroed.
 *
 * To make keys, a block of packed rows is transposed into one array of Datums for each column. The
 * columns of a group lie side by side there, so one call converts them all, and their keys compare
 * with each other even where keys are ranks. The group's numbers are converted in the same
 * call, and their keys give the key range of each bound.
 */
#include "packed_cells.h"

#include "access/htup_details.h"
#include "access/tupmacs.h"
#include "pg/types/numeric_key.h"
#include "utils/builtins.h"

/* Working memory for a block. The caller's own key buffer holds the packed rows meanwhile. */
struct OpkmCellBuffers {
    OpkmKeyBuffer cells;  /* the transposed Datums and null flags, in the reader's column order */
    OpkmKeyBuffer group;  /* the keys of one group */
    OpkmKeyBuffer result; /* all keys, in the rule's column order */
};

static Datum integer_as(OpkmTypeKind kind, int64 integer)
{
    if (kind == OPKM_TYPE_NUMERIC)
        return DirectFunctionCall1(int8_numeric, Int64GetDatum(integer));
    return kind == OPKM_TYPE_FLOAT ? Float8GetDatum((float8)integer) : Int64GetDatum(integer);
}

/* Converts a column's value, which is not null, to the kind of type that its group is packed as. */
static inline Datum read_cell(const OpkmCellColumn *column, OpkmTypeKind packed, Datum value)
{
    const OpkmValueType *const stored = &column->stored;

    if (stored->kind == OPKM_TYPE_FLOAT)
        return Float8GetDatum(opkm_float_of(stored, value));
    if (stored->kind == OPKM_TYPE_INTEGER)
        return integer_as(packed, opkm_integer_of(stored, value));
    if (stored->by_value)
        return value;

    const Datum read = stored->kind == OPKM_TYPE_NUMERIC ? opkm_detoasted(stored, value)
                                                         : opkm_convert_value(stored, value);
    if (!read)
        opkm_report_bad_number(value, psprintf("in column \"%s\"", column->name));
    if (packed != OPKM_TYPE_NUMERIC && packed != OPKM_TYPE_FLOAT)
        return read;

    const Datum number = opkm_numeric_of(stored, read);
    if (!number)
        opkm_report_mixed_json(read);
    return packed == OPKM_TYPE_FLOAT ? Float8GetDatum(opkm_numeric_as_float(number)) : number;
}

/* Returns a cell's offset in a packed row whose earlier parts take `used` bytes. */
static inline size_t cell_offset(const OpkmValueType *type, size_t used)
{
    return type->by_value ? used : att_align_nominal(used, type->alignment);
}

static inline size_t cell_size(const OpkmValueType *type, Datum cell)
{
    return type->by_value ? sizeof cell : opkm_datum_size(type, cell);
}

/* A row that is being packed. It lies past the end of `out` until it is complete. */
typedef struct Packing {
    OpkmBuffer *out;
    MemoryContext context;
    char *bytes; /* moves when `out` grows */
    size_t size;
    size_t capacity; /* always leaves OPKM_USUAL_CELL_BYTES for each cell to come */
} Packing;

static inline void reserve_more(Packing *packing, size_t more)
{
    packing->capacity += more;
    if (!AllocSizeIsValid(packing->capacity))
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("the cells that the rule compares take over 1 GB in one row"));
    packing->bytes = opkm_buffer_room(packing->out, packing->context, packing->capacity);
}

static inline void add_cell(Packing *packing, const OpkmValueType *type, Datum cell)
{
    const size_t place = cell_offset(type, packing->size);
    const size_t size = cell_size(type, cell);

    Assert(packing->size + OPKM_USUAL_CELL_BYTES <= packing->capacity);
    if (type->by_value) {
        memcpy(packing->bytes + place, &cell, sizeof cell);
    } else {
        if (unlikely(size > OPKM_USUAL_CELL_BYTES - MAXIMUM_ALIGNOF))
            reserve_more(packing, size);
        memset(packing->bytes + packing->size, 0, MAXIMUM_ALIGNOF);
        opkm_copy_bytes(packing->bytes + place, DatumGetPointer(cell), size);
    }
    packing->size = place + size;
}

void opkm_pack_cells_onto(OpkmBuffer *out, MemoryContext context, OpkmCellReader *reader, Datum row)
{
    const HeapTupleHeader header = DatumGetHeapTupleHeader(row);
    HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header), .t_data = header};
    const size_t count = (size_t)reader->related_count;
    const size_t capacity = opkm_packing_room(reader);
    Packing packing = {out, context, opkm_buffer_room(out, context, capacity), VARHDRSZ + count,
                       capacity};
    const OpkmCellGroup *group = reader->groups;

    opkm_cells_expect(
        reader, (OpkmRowType){HeapTupleHeaderGetTypeId(header), HeapTupleHeaderGetTypMod(header)});
    for (int32 i = 0; i < (int32)count; i++) {
        const OpkmCellColumn *const column = &reader->columns[i];
        bool is_null;

        /*
         * Some servers' heap_getattr checks the row against its descriptor, so the first cell goes
         * through it, as does a column added after the row was stored. fastgetattr is inlined.
         */
        const Datum value =
            i > 0 && column->attribute <= HeapTupleHeaderGetNatts(header)
                ? fastgetattr(&tuple, column->attribute, reader->row_desc, &is_null)
                : heap_getattr(&tuple, column->attribute, reader->row_desc, &is_null);

        group += i == group->end;
        packing.bytes[VARHDRSZ + i] = (char)is_null;
        if (!is_null)
            add_cell(&packing, group->packed, read_cell(column, group->packed->kind, value));
    }
    SET_VARSIZE(packing.bytes, packing.size);
    out->size += packing.size;
}

Datum opkm_pack_cells(OpkmCellReader *reader, Datum row)
{
    const size_t capacity = opkm_packing_room(reader);
    OpkmBuffer out = {.bytes = palloc(capacity), .capacity = capacity};

    opkm_pack_cells_onto(&out, CurrentMemoryContext, reader, row);
    return PointerGetDatum(out.bytes);
}

/*
 * Writes a packed row's cells and null flags into arrays whose columns are `stride` entries apart.
 * `packed` is NULL for a null row.
 */
static inline void unpack(const OpkmCellReader *reader, const char *packed, Datum *cells,
                          bool *nulls, size_t stride)
{
    const OpkmCellGroup *group = reader->groups;
    size_t used = VARHDRSZ + (size_t)reader->related_count;

    for (int32 i = 0; i < reader->related_count; i++, cells += stride, nulls += stride) {
        group += i == group->end;
        *nulls = !packed || packed[VARHDRSZ + i];
        *cells = 0;
        if (*nulls)
            continue;
        used = cell_offset(group->packed, used);
        if (group->packed->by_value)
            memcpy(cells, packed + used, sizeof *cells);
        else
            *cells = PointerGetDatum(packed + used);
        used += cell_size(group->packed, *cells);
    }
    Assert(!packed || used == VARSIZE(packed));
}

/* Does unpack()'s job for a block of values that are not rows, and have been converted already. */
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
        for (int32 row = 0; row < rows; row++)
            unpack(reader, nulls && nulls[row] ? NULL : DatumGetPointer(values[row]),
                   (Datum *)buffers->cells.staging + row, buffers->cells.missing + row,
                   (size_t)rows);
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

static OpkmRowType row_type_of(HeapTupleHeader row)
{
    return (OpkmRowType){HeapTupleHeaderGetTypeId(row), HeapTupleHeaderGetTypMod(row)};
}

bool opkm_cells_expect_array(OpkmCellReader *reader, const ArrayType *rows)
{
    if (VARSIZE(rows) == ARR_DATA_OFFSET(rows))
        return false;
    opkm_cells_expect(reader, row_type_of((HeapTupleHeader)ARR_DATA_PTR(rows)));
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
    const OpkmCellColumn *const column = &reader->columns[index];
    bool any_null = false;

    opkm_key_buffer_reserve(buffer, count);

    Datum *const cells = (Datum *)buffer->staging;
    for (int32 i = 0; i < count; i++) {
        bool is_null = nulls[i];

        CHECK_FOR_INTERRUPTS();
        if (!is_null) {
            const HeapTupleHeader header = (HeapTupleHeader)DatumGetPointer(rows[i]);
            HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header),
                                   .t_data = header};

            /* Anonymous records can differ in type within one array. */
            if (!opkm_cells_are_found_in(reader, row_type_of(header)))
                return (OpkmKeys){0};
            cells[i] = heap_getattr(&tuple, column->attribute, reader->row_desc, &is_null);
        }
        cells[i] = is_null ? 0 : read_cell(column, group->packed->kind, cells[i]);
        any_null |= buffer->missing[i] = is_null;
    }

    const bool *const missing = any_null ? buffer->missing : NULL;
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
