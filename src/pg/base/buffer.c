#include "buffer.h"

#define FIRST_CAPACITY 128

void opkm_buffer_grow(OpkmBuffer *buffer, MemoryContext context, size_t more)
{
    const size_t doubled = Max(2 * buffer->capacity, FIRST_CAPACITY);
    const size_t capacity = Max(doubled, buffer->size + more);

    buffer->bytes = buffer->bytes ? repalloc_huge(buffer->bytes, capacity)
                                  : MemoryContextAllocHuge(context, capacity);
    buffer->capacity = capacity;
}
