/*
 * Turns a block of values into keys, and owns the memory for them. Two keys of one block compare
 * exactly as their values do. Keys of different blocks must not be compared, since they may be
 * ranks.
 */
#ifndef OPKM_KEY_BUFFER_H
#define OPKM_KEY_BUFFER_H

#include "value_type.h"

typedef struct OpkmCellBuffers OpkmCellBuffers;

/* Set `context` and zero the rest. The three arrays have `capacity` elements each. */
typedef struct OpkmKeyBuffer {
    MemoryContext context;
    MemoryContext block_context; /* for the garbage of ranking a block; made on first use */
    int32 capacity;
    void *allocation; /* holds all three arrays */
    int64 *staging;   /* where a block's values can be gathered before they become keys */
    int64 *keys;
    bool *missing;
    OpkmCellBuffers *for_cells; /* more buffers, which cells/packed_cells.c makes on first use */
} OpkmKeyBuffer;

/* Makes room for a block of `count` values. Growing the buffer discards its contents. */
void opkm_key_buffer_reserve(OpkmKeyBuffer *buffer, int32 count);

/*
 * Returns the keys of `count` values of any kind but CELLS, for which cells/cell_keys.h has
 * opkm_keys_of_block. By-reference values must have been through opkm_convert_value.
 *
 * Room for `count` must have been reserved. `nulls` has a flag for each value, or is NULL if no
 * value is null. It may be buffer->missing. The keys mark NULL and NaN as missing. They can point
 * into the buffer or into the arguments, and are valid until either changes.
 */
OpkmKeys opkm_keys_from_datums(OpkmKeyBuffer *buffer, OpkmValueType *type, const Datum *values,
                               const bool *nulls, int32 count);

/*
 * Like opkm_keys_from_datums, for integers or floats that are stored back to back, as in an array.
 * Integers of 4 or 8 bytes are their own keys, and are not copied.
 */
OpkmKeys opkm_keys_from_packed(OpkmKeyBuffer *buffer, const OpkmValueType *type, const void *packed,
                               const bool *nulls, int32 count);

#endif
