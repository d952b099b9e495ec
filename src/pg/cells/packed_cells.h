/*
 * Packs the cells that a rule compares in one row into a single value, and turns blocks of packed
 * rows into keys. A search that holds on to rows thus keeps only the columns that it needs. A
 * packed row contains no pointer, so it can move between parallel workers.
 */
#ifndef OPKM_PACKED_CELLS_H
#define OPKM_PACKED_CELLS_H

#include "cell_reader.h"
#include "pg/base/buffer.h"
#include "pg/types/key_buffer.h"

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

/*
 * Like opkm_keys_from_datums, but also takes packed rows. For those, it returns `count` keys for
 * each of the rule's columns, one column after another, and then the key ranges of its bounds.
 */
OpkmKeys opkm_keys_of_block(OpkmKeyBuffer *buffer, OpkmValueType *type, const Datum *values,
                            const bool *nulls, int32 count);

/*
 * The rest makes a series' keys one column at a time, so that rules on the same series can share
 * them. Such keys must be exact: comparable with those of any other column of the same packed type.
 */

/* Readies the reader for an array of rows. Returns false if all rows are NULL, or if a column's
 * type or a number of the rule has no exact keys. */
bool opkm_cells_expect_array(OpkmCellReader *reader, const ArrayType *rows);

/*
 * Returns the exact keys of the reader's column `index`, which is in `group`, or else keys whose
 * `values` is NULL. They are valid until the buffer's next use.
 */
OpkmKeys opkm_column_keys(OpkmKeyBuffer *buffer, const OpkmCellReader *reader,
                          const OpkmCellGroup *group, int32 index, const Datum *rows,
                          const bool *nulls, int32 count);

/* Returns what opkm_keys_of_block would for `count` rows from `first`, given each related column's
 * keys. */
OpkmKeys opkm_keys_from_columns(OpkmKeyBuffer *buffer, const OpkmCellReader *reader,
                                const OpkmKeys *columns, int32 first, int32 count);

#endif
