/*
 * A row's related cells as one value: a varlena with a null flag for each, and then each that is
 * there, as its group's type. It has no pointer, so it can move between processes.
 */
#ifndef OPKM_PACKED_CELLS_H
#define OPKM_PACKED_CELLS_H

#include "cell_reader.h"
#include "key_buffer.h"

/* Refuses a string that is no number. Allocates in the current context. */
Datum opkm_pack_cells(OpkmCellReader *reader, Datum row);

/* Like opkm_keys_from_datums, but for packed cells too: `count` keys for each of their columns. */
OpkmKeys opkm_keys_of_block(OpkmKeyBuffer *buffer, OpkmValueType *type, const Datum *values,
                            const bool *nulls, int32 count);

#endif
