/*
 * A packed row is a varlena. After its header comes a null flag for each related column, and then
 * each cell that is not null, already converted to its group's type:
 *
 *   header | null flags, a byte each | cell | cell | ...
 *
 * A by-value cell is a whole Datum, not aligned. A by-reference cell is aligned as its type
 * requires, so that a Datum can point into the packed row. Padding is zeroed.
 */
#include "packed_cells.h"

#include "access/htup_details.h"
#include "access/tupmacs.h"
#include "utils/builtins.h"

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

    opkm_cells_expect(reader, opkm_row_type_of(header));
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

void opkm_unpack_rows(const OpkmCellReader *reader, const Datum *packed, const bool *nulls,
                      int32 count, Datum *cells, bool *cell_nulls)
{
    for (int32 row = 0; row < count; row++)
        unpack(reader, nulls && nulls[row] ? NULL : DatumGetPointer(packed[row]), cells + row,
               cell_nulls + row, (size_t)count);
}

bool opkm_read_column(const OpkmCellReader *reader, const OpkmCellGroup *group, int32 index,
                      const Datum *rows, int32 count, Datum *cells, bool *nulls)
{
    const OpkmCellColumn *const column = &reader->columns[index];

    for (int32 i = 0; i < count; i++) {
        CHECK_FOR_INTERRUPTS();
        cells[i] = 0;
        if (nulls[i])
            continue;

        const HeapTupleHeader header = (HeapTupleHeader)DatumGetPointer(rows[i]);
        HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header), .t_data = header};
        if (!opkm_cells_are_found_in(reader, opkm_row_type_of(header)))
            return false;

        const Datum value = heap_getattr(&tuple, column->attribute, reader->row_desc, &nulls[i]);
        if (!nulls[i])
            cells[i] = read_cell(column, group->packed->kind, value);
    }
    return true;
}
