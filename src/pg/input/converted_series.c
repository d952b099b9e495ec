/*
 * An array's summary has a list of converted columns. A series of plain values is one column, whose
 * keys may be ranks. For a series of rows, each column is converted when a rule first names it.
 * Rules compare different columns with each other and with numbers, so those keys must be exact: a
 * rule on a column without exact keys reads the rows block by block, as it does without the cache.
 */
#include "converted_series.h"

#include "utils/lsyscache.h"

/* Caching costs about as much as converting 100 numerics, so a smaller array is not cached. */
#define MIN_CACHED_BYTES 4096

typedef struct Column {
    AttrNumber attribute; /* InvalidAttrNumber for plain values */
    Oid compared_as;      /* the type that a row's column is cast to */
    OpkmKeys keys;        /* `values` is NULL if the column has no exact keys */
} Column;

static const Column *find_column(const OpkmArraySummary *summary, AttrNumber attribute,
                                 Oid compared_as)
{
    ListCell *cell;

    foreach (cell, summary->columns) {
        const Column *const column = lfirst(cell);
        if (column->attribute == attribute && column->compared_as == compared_as)
            return column;
    }
    return NULL;
}

/* Adds a copy of the column, and of its keys, to the summary. */
static const Column *add_column(OpkmArraySummary *summary, Column column)
{
    const MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(summary));
    const size_t count = (size_t)column.keys.count;

    if (column.keys.values)
        column.keys.values =
            memcpy(opkm_allocate(CurrentMemoryContext, column.keys.count, column.keys.width),
                   column.keys.values, count * column.keys.width);
    if (column.keys.missing)
        column.keys.missing = memcpy(palloc(count), column.keys.missing, count);
    summary->columns =
        lappend(summary->columns, memcpy(palloc(sizeof column), &column, sizeof column));
    MemoryContextSwitchTo(caller);
    return llast(summary->columns);
}

static const OpkmKeys *plain_keys(OpkmArrayReader *reader, OpkmArraySummary *summary)
{
    const Column *column = find_column(summary, InvalidAttrNumber, InvalidOid);

    if (!column) {
        opkm_source_whole(&reader->source);

        OpkmArrayReader whole = opkm_reader_fork(reader);
        column = add_column(summary,
                            (Column){InvalidAttrNumber, InvalidOid, opkm_reader_read_all(&whole)});
    }
    return &column->keys;
}

/* Returns the keys of each column that the rule relates, or NULL if some are not exact. */
static const OpkmKeys *cell_keys(OpkmArrayReader *reader, OpkmArraySummary *summary)
{
    OpkmCellReader *const cells = reader->type->cells;
    OpkmKeys *const keys =
        MemoryContextAlloc(reader->source.context, sizeof *keys * (size_t)cells->related_count);
    OpkmKeyBuffer buffer = {.context = CurrentMemoryContext};
    Datum *rows = NULL;
    bool *nulls = NULL;
    int count = 0;

    /* The first row that is not NULL, if there is one, tells the type of anonymous records. */
    if (reader->source.size == reader->data_offset)
        return NULL;
    if (!OidIsValid(summary->row_type.oid))
        summary->row_type =
            opkm_row_type_of((HeapTupleHeader)ARR_DATA_PTR(opkm_source_whole(&reader->source)));
    opkm_cells_expect(cells, summary->row_type);
    if (!opkm_cells_can_be_exact(cells))
        return NULL;
    for (const OpkmCellGroup *group = cells->groups; group < cells->groups + cells->group_count;
         group++) {
        for (int32 i = group->first; i < group->end; i++) {
            const AttrNumber attribute = cells->columns[i].attribute;
            const Column *column = find_column(summary, attribute, group->packed->oid);

            if (!column && !rows) {
                ArrayType *const flat = opkm_source_whole(&reader->source);
                deconstruct_array(flat, ARR_ELEMTYPE(flat), -1, false, TYPALIGN_DOUBLE, &rows,
                                  &nulls, &count);
            }
            if (!column)
                column = add_column(summary, (Column){attribute, group->packed->oid,
                                                      opkm_column_keys(&buffer, cells, group, i,
                                                                       rows, nulls, count)});
            if (!column->keys.values)
                return NULL;
            keys[i] = column->keys;
        }
    }
    return keys;
}

void opkm_read_converted(OpkmArrayReader *reader, OpkmArrayInput *input)
{
    const OpkmValueType *const type = reader->type;
    const bool has_rows = type->cells && type->kind == OPKM_TYPE_CELLS;

    /* Plain values may be cached as ranks, which cannot be compared with a rule's numbers. */
    if (opkm_type_is_direct(type) || (type->cells && !has_rows) ||
        reader->source.size < MIN_CACHED_BYTES ||
        (int64)sizeof(int64) * reader->length > (int64)work_mem * 1024)
        return;

    /* ALTER TYPE can change how the same bytes of a row are ordered. */
    if (!has_rows && type->kind == OPKM_TYPE_OTHER && type_is_rowtype(type->oid))
        return;

    if (!reader->summary)
        reader->summary = opkm_input_summary(input, reader->source.stored);

    const MemoryContext temporary =
        AllocSetContextCreate(CurrentMemoryContext, "opkm conversion", ALLOCSET_DEFAULT_SIZES);
    const MemoryContext caller = MemoryContextSwitchTo(temporary);

    reader->converted =
        has_rows ? cell_keys(reader, reader->summary) : plain_keys(reader, reader->summary);
    MemoryContextSwitchTo(caller);
    MemoryContextDelete(temporary);
}
