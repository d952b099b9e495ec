/*
 * A byte buffer that grows at its end, by doubling. Unlike a StringInfo, it can exceed 1 GB, and a
 * zeroed one is a valid empty buffer that holds no memory.
 */
#ifndef OPKM_BUFFER_H
#define OPKM_BUFFER_H

#include "server.h"

/* In bytes. The value matters little: it only spares a small buffer its first few doublings. */
#define OPKM_MIN_BUFFER_CAPACITY 128

typedef struct OpkmBuffer {
    char *bytes;
    size_t size; /* bytes in use */
    size_t capacity;
} OpkmBuffer;

/*
 * Makes room for `more` bytes at the end, and returns their address. The caller adds what it writes
 * to `size`. The contents can move. `context` must be the same in all calls for one buffer.
 */
static inline char *opkm_buffer_room(OpkmBuffer *buffer, MemoryContext context, size_t more)
{
    Assert(buffer->size <= buffer->capacity);
    if (unlikely(buffer->size + more > buffer->capacity)) {
        const size_t doubled = Max(2 * buffer->capacity, OPKM_MIN_BUFFER_CAPACITY);
        const size_t capacity = Max(doubled, buffer->size + more);

        buffer->bytes = buffer->bytes ? repalloc_huge(buffer->bytes, capacity)
                                      : MemoryContextAllocHuge(context, capacity);
        buffer->capacity = capacity;
    }
    return buffer->bytes + buffer->size;
}

/* Appends `size` bytes, which must not be in the buffer itself. */
static inline void opkm_buffer_add(OpkmBuffer *buffer, MemoryContext context, const void *bytes,
                                   size_t size)
{
    memcpy(opkm_buffer_room(buffer, context, size), bytes, size);
    buffer->size += size;
}

#endif
