/*
 * Takes the cells that a rule compares out of rows. One row's cells are packed into a single value,
 * so a search that holds on to rows keeps only the columns that it needs. A packed row contains no
 * pointer, so it can move between parallel workers.
 */
#ifndef OPKM_PACKED_CELLS_H
#define OPKM_PACKED_CELLS_H

#include "cell_reader.h"
#include "pg/base/buffer.h"

/* The bytes reserved for a cell before its size is known: a numeric of 20 digits, with padding. */
#define OPKM_USUAL_CELL_BYTES 24

/* Returns how many bytes packing a row reserves at first. Only a large cell makes it take more. */
static inline size_t opkm_packing_room(const OpkmCellReader *reader)
{
    return VARHDRSZ + (size_t)reader->related_count * (sizeof(bool) + OPKM_USUAL_CELL_BYTES);
}

/* Appends a row's packed cells to `out`, which grows in `context`. Its end must be 8-aligned. */
void opkm_pack_cells_onto(OpkmBuffer *out, MemoryContext context, OpkmCellReader *reader,
                          Datum row);

/* Writes the cells of `count` packed rows, and their null flags, one column after another. */
void opkm_unpack_rows(const OpkmCellReader *reader, const Datum *packed, const bool *nulls,
                      int32 count, Datum *cells, bool *cell_nulls);

/*
 * Writes the reader's column `index`, which is in `group`, straight from rows that are not toasted.
 * `nulls` flags the NULL rows, and then also the NULL cells. Returns false if a row has another
 * type than the reader is ready for, as anonymous records in one array can.
 */
bool opkm_read_column(const OpkmCellReader *reader, const OpkmCellGroup *group, int32 index,
                      const Datum *rows, int32 count, Datum *cells, bool *nulls);

#endif
