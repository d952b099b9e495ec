#include "packed_cells.h"

#include "access/htup_details.h"
#include "access/tupmacs.h"
#include "pg/types/numeric_key.h"
#include "utils/builtins.h"
#include "utils/float.h"
#include "pg/types/value_type.h"

/* Apart from the caller's buffer, which holds the packed cells meanwhile. */
struct OpkmCellBuffers {
    OpkmKeyBuffer block; /* the cells by column of the reader, and their keys by that of the rule */
    OpkmKeyBuffer group;
};

static float8 numeric_as_float(Datum number)
{
    const OpkmNumericKey rough = opkm_numeric_key(number);

    /* PostgreSQL 13 would take an infinity for NaN. */
    if (opkm_numeric_is_infinite(rough) && !rough.is_nan)
        return rough.key > 0 ? get_float8_infinity() : -get_float8_infinity();
    return DatumGetFloat8(DirectFunctionCall1(numeric_float8, number));
}

static Datum integer_as(OpkmTypeKind kind, int64 integer)
{
    if (kind == OPKM_TYPE_NUMERIC)
        return DirectFunctionCall1(int8_numeric, Int64GetDatum(integer));
    return kind == OPKM_TYPE_FLOAT ? Float8GetDatum((float8)integer) : Int64GetDatum(integer);
}

static inline Datum read_cell(const OpkmCellColumn *column, OpkmTypeKind held, Datum value)
{
    const OpkmValueType *const given = &column->given;

    if (given->kind == OPKM_TYPE_FLOAT)
        return Float8GetDatum(opkm_float_of(given, value));
    if (given->kind == OPKM_TYPE_INTEGER)
        return integer_as(held, opkm_integer_of(given, value));
    if (given->by_value)
        return value;

    const Datum read = given->kind == OPKM_TYPE_NUMERIC ? opkm_detoasted(given, value)
                                                        : opkm_convert_value(given, value);
    if (!read)
        opkm_report_bad_number(value, psprintf("in column \"%s\"", column->name));
    if (held != OPKM_TYPE_NUMERIC && held != OPKM_TYPE_FLOAT)
        return read;

    const Datum number = opkm_numeric_of(given, read);
    if (!number)
        opkm_report_mixed_json(read);
    return held == OPKM_TYPE_FLOAT ? Float8GetDatum(numeric_as_float(number)) : number;
}

/* A cell's place, after those before it have taken `used` bytes. */
static inline size_t place_of(const OpkmValueType *type, size_t used)
{
    return type->by_value ? used : att_align_nominal(used, type->alignment);
}

static inline size_t size_of(const OpkmValueType *type, Datum cell)
{
    return type->by_value ? sizeof cell : opkm_datum_size(type, cell);
}

/* A row's cells, past the end of `out` until they are complete. */
typedef struct Packing {
    OpkmBuffer *out;
    MemoryContext context;
    char *bytes;
    size_t size;
    size_t capacity; /* always leaves OPKM_USUAL_CELL_BYTES for each cell to come */
} Packing;

static inline void widen(Packing *packing, size_t more)
{
    packing->capacity += more;
    if (!AllocSizeIsValid(packing->capacity))
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("the cells that the rule compares take over 1 GB in one row"));
    packing->bytes = opkm_buffer_room(packing->out, packing->context, packing->capacity);
}

static inline void add_cell(Packing *packing, const OpkmValueType *type, Datum cell)
{
    const size_t place = place_of(type, packing->size);
    const size_t size = size_of(type, cell);

    if (type->by_value) {
        memcpy(packing->bytes + place, &cell, sizeof cell);
    } else {
        if (unlikely(size > OPKM_USUAL_CELL_BYTES - MAXIMUM_ALIGNOF))
            widen(packing, size);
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

        /* heap_getattr checks the row against its type, which needs doing only once. */
        const Datum value =
            i > 0 && column->attribute <= HeapTupleHeaderGetNatts(header)
                ? fastgetattr(&tuple, column->attribute, reader->row_layout, &is_null)
                : heap_getattr(&tuple, column->attribute, reader->row_layout, &is_null);

        group += i == group->end;
        packing.bytes[VARHDRSZ + i] = (char)is_null;
        if (!is_null)
            add_cell(&packing, &group->held, read_cell(column, group->held.kind, value));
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

/* Writes one row of each column, which are `stride` apart. `packed` is NULL for a null row. */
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
        used = place_of(&group->held, used);
        if (group->held.by_value)
            memcpy(cells, packed + used, sizeof *cells);
        else
            *cells = PointerGetDatum(packed + used);
        used += size_of(&group->held, *cells);
    }
}

static OpkmCellBuffers *reserve_buffers(OpkmKeyBuffer *buffer, int32 keys)
{
    if (!buffer->for_cells) {
        buffer->for_cells = MemoryContextAlloc(buffer->context, sizeof *buffer->for_cells);
        *buffer->for_cells =
            (OpkmCellBuffers){.block.context = buffer->context, .group.context = buffer->context};
    }
    opkm_key_buffer_reserve(&buffer->for_cells->block, 2 * keys);
    opkm_key_buffer_reserve(&buffer->for_cells->group, keys);
    return buffer->for_cells;
}

/* Those of the cells lie after those of the keys. */
static bool *null_flags(const OpkmCellBuffers *buffers, const OpkmCellReader *reader, size_t rows)
{
    return buffers->block.missing + (size_t)reader->column_count * rows;
}

/* The columns of a group get their keys together, so that those compare with each other. */
static bool add_group_keys(OpkmCellBuffers *buffers, const OpkmCellReader *reader,
                           OpkmCellGroup *group, size_t rows)
{
    const size_t first = (size_t)group->first * rows;
    const size_t count = (size_t)group->end * rows - first;
    const bool *const nulls = null_flags(buffers, reader, rows) + first;
    const OpkmKeys keys = opkm_keys_from_datums(
        &buffers->group, &group->held, (const Datum *)buffers->block.staging + first,
        memchr(nulls, true, count) ? nulls : NULL, (int32)count);

    Assert(keys.width == OPKM_KEY_64);
    for (size_t i = 0; i < (size_t)(group->end - group->first); i++) {
        const size_t place = (size_t)reader->columns[(size_t)group->first + i].number * rows;
        memcpy(buffers->block.keys + place, (const int64 *)keys.values + i * rows,
               sizeof(int64) * rows);
        if (keys.missing)
            memcpy(buffers->block.missing + place, keys.missing + i * rows, rows);
    }
    return keys.missing != NULL;
}

static OpkmKeys keys_from_cells(OpkmKeyBuffer *buffer, const OpkmCellReader *reader,
                                const Datum *packed, const bool *nulls, int32 rows)
{
    const int32 count = reader->column_count * rows;
    OpkmCellBuffers *const buffers = reserve_buffers(buffer, count);
    bool any_missing = false;

    /* Until a row that is not null has come, there are no types to compare by. */
    memset(buffers->block.missing, !reader->is_settled, (size_t)count);
    if (!reader->is_settled)
        return (OpkmKeys){memset(buffers->block.keys, 0, sizeof(int64) * (size_t)count),
                          buffers->block.missing, rows, OPKM_KEY_64};

    for (int32 row = 0; row < rows; row++)
        unpack(reader, nulls && nulls[row] ? NULL : DatumGetPointer(packed[row]),
               (Datum *)buffers->block.staging + row,
               null_flags(buffers, reader, (size_t)rows) + row, (size_t)rows);
    for (int32 i = 0; i < reader->group_count; i++)
        any_missing |= add_group_keys(buffers, reader, &reader->groups[i], (size_t)rows);
    for (int32 i = reader->related_count; i < reader->column_count; i++)
        memset(buffers->block.keys + (ptrdiff_t)reader->columns[i].number * rows, 0,
               sizeof(int64) * (size_t)rows);
    return (OpkmKeys){buffers->block.keys, any_missing ? buffers->block.missing : NULL, rows,
                      OPKM_KEY_64};
}

OpkmKeys opkm_keys_of_block(OpkmKeyBuffer *buffer, OpkmValueType *type, const Datum *values,
                            const bool *nulls, int32 count)
{
    return type->cells ? keys_from_cells(buffer, type->cells, values, nulls, count)
                       : opkm_keys_from_datums(buffer, type, values, nulls, count);
}
