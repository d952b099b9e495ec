/* Bytes that grow at their end, also past 1 GB. A zeroed buffer is empty, and takes no memory. */
#ifndef OPKM_BUFFER_H
#define OPKM_BUFFER_H

#include "server.h"

typedef struct OpkmBuffer {
    char *bytes;
    size_t size;
    size_t capacity;
} OpkmBuffer;

/* For opkm_buffer_room. */
void opkm_buffer_grow(OpkmBuffer *buffer, MemoryContext context, size_t more);

/* The end of the buffer, with room for `more`. `context` must be the same throughout its life. */
static inline char *opkm_buffer_room(OpkmBuffer *buffer, MemoryContext context, size_t more)
{
    if (unlikely(buffer->size + more > buffer->capacity))
        opkm_buffer_grow(buffer, context, more);
    return buffer->bytes + buffer->size;
}

static inline void opkm_buffer_add(OpkmBuffer *buffer, MemoryContext context, const void *bytes,
                                   size_t size)
{
    memcpy(opkm_buffer_room(buffer, context, size), bytes, size);
    buffer->size += size;
}

#endif
