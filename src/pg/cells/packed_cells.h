/*
 * A row's related cells as one value: a varlena with a null flag for each, and then each that is
 * there, as its group's type. It has no pointer, so it can move between processes.
 */
#ifndef OPKM_PACKED_CELLS_H
#define OPKM_PACKED_CELLS_H

#include "cell_reader.h"
#include "pg/types/key_buffer.h"
#include "pg/base/buffer.h"

/* Enough for nearly any number, with its padding. */
#define OPKM_USUAL_CELL_BYTES 24

/* What packing a row reserves at first. Most rows take far less. */
static inline size_t opkm_packing_room(const OpkmCellReader *reader)
{
    return VARHDRSZ + (size_t)reader->related_count * (sizeof(bool) + OPKM_USUAL_CELL_BYTES);
}

/* Like opkm_pack_cells, but at the end of `out`, which must be aligned as the reader's type is. */
void opkm_pack_cells_onto(OpkmBuffer *out, MemoryContext context, OpkmCellReader *reader,
                          Datum row);

/* Like opkm_keys_from_datums, but for packed cells too: `count` keys for each of their columns. */
OpkmKeys opkm_keys_of_block(OpkmKeyBuffer *buffer, OpkmValueType *type, const Datum *values,
                            const bool *nulls, int32 count);

#endif
