/*
 * Implements the core's host callbacks with memory contexts and CHECK_FOR_INTERRUPTS. Either
 * callback can raise an error and so never return. Nothing leaks, because the core owns no other
 * resource.
 */
#include "server.h"

#include "storage/shmem.h"

static void *allocate_for_core(void *context, size_t bytes)
{
    return MemoryContextAllocHuge(context, bytes);
}

static void poll_for_core(void)
{
    CHECK_FOR_INTERRUPTS();
}

OpkmHost opkm_host_in(MemoryContext context)
{
    return (OpkmHost){.allocate = allocate_for_core, .poll = poll_for_core, .arena = context};
}

void *opkm_allocate(MemoryContext context, int64 count, size_t element_size)
{
    Assert(count >= 0);
    return MemoryContextAllocHuge(context, mul_size((size_t)count, element_size));
}
