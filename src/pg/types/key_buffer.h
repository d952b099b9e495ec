/* Turns a block of values into keys that compare exactly as the values do. */
#ifndef OPKM_KEY_BUFFER_H
#define OPKM_KEY_BUFFER_H

#include "value_type.h"

typedef struct OpkmCellBuffers OpkmCellBuffers;

typedef struct OpkmKeyBuffer {
    MemoryContext context;
    MemoryContext block_context; /* for what comparisons leave behind; made when first needed */
    int32 capacity;
    void *allocation;
    int64 *staging; /* for the caller, to gather values in */
    int64 *keys;
    bool *missing;
    OpkmCellBuffers *for_cells; /* made when first needed */
} OpkmKeyBuffer;

void opkm_key_buffer_reserve(OpkmKeyBuffer *buffer, int32 count);

/*
 * Both need room reserved for `count`, and return keys that last until the buffer's next use.
 * `nulls` may be NULL, or the buffer's own flags.
 */

/* For a direct type, stored back to back. Integers of 4 or 8 bytes are used where they lie. */
OpkmKeys opkm_keys_from_packed(OpkmKeyBuffer *buffer, const OpkmValueType *type, const void *packed,
                               const bool *nulls, int32 count);

/* For any type. Values that are passed by reference must have been through opkm_convert_value. */
OpkmKeys opkm_keys_from_datums(OpkmKeyBuffer *buffer, OpkmValueType *type, const Datum *values,
                               const bool *nulls, int32 count);

#endif
