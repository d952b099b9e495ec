/* Helpers that the whole core uses: assertions, allocation, polling, and access to keys. */
#ifndef OPKM_SUPPORT_H
#define OPKM_SUPPORT_H

#include <string.h>

#include "keys.h"

/*
 * States an invariant. The unit tests, the sanitizers and the fuzzers define OPKM_ASSERTIONS. In a
 * release build the condition is compiled, so that it cannot go stale, but is never evaluated.
 */
#ifdef OPKM_ASSERTIONS
#include <assert.h>
#define OPKM_ASSERT(condition) assert(condition)
#else
#define OPKM_ASSERT(condition) ((void)sizeof(!(condition)))
#endif

#define OPKM_ALWAYS_INLINE static inline __attribute__((always_inline))

/* Allocates an uninitialized array from the host. */
#define OPKM_NEW(host, type, count)                                                                \
    ((type *)(host)->allocate((host)->arena, sizeof(type) * (size_t)(count)))

/* An estimate of time, in CPU cycles. It steers the choice of strategy and never a result. */
typedef int64_t OpkmWork;

static inline int32_t opkm_min(int32_t a, int32_t b)
{
    return a < b ? a : b;
}

static inline int32_t opkm_max(int32_t a, int32_t b)
{
    return a > b ? a : b;
}

static inline int32_t opkm_lowest_bit(uint64_t nonzero)
{
    return __builtin_ctzll(nonzero);
}

static inline int32_t opkm_highest_bit(uint64_t nonzero)
{
    return 63 - __builtin_clzll(nonzero);
}

/*
 * Returns the capacity for a buffer that has become too small. The core frees nothing, so buffers
 * at least double: all the outgrown ones together are then smaller than the last.
 */
static inline int32_t opkm_grown_capacity(int32_t capacity, int32_t needed, int32_t max_capacity)
{
    return opkm_min(opkm_max(2 * capacity, needed), max_capacity);
}

/*
 * How many iterations of a loop pass between two checks for interrupts; a power of two. At a few
 * cycles to a few hundred each, that is milliseconds at most.
 */
#define OPKM_STEPS_PER_POLL 0x8000

/* Checks for interrupts at every OPKM_STEPS_PER_POLL-th step of a loop whose steps are cheap. */
static inline void opkm_poll_at(const OpkmHost *host, int32_t step)
{
    if (__builtin_expect((~step & (OPKM_STEPS_PER_POLL - 1)) == 0, 0))
        host->poll();
}

static inline const char *opkm_key_address(OpkmKeys keys, int32_t position)
{
    return (const char *)keys.values + (ptrdiff_t)position * (ptrdiff_t)keys.width;
}

static inline int64_t opkm_key_at(OpkmKeys keys, int32_t position)
{
    return keys.width == OPKM_KEY_32 ? ((const int32_t *)keys.values)[position]
                                     : ((const int64_t *)keys.values)[position];
}

static inline bool opkm_is_missing(OpkmKeys keys, int32_t position)
{
    return keys.missing && keys.missing[position];
}

/* Returns a view of `count` keys from `first` on. */
static inline OpkmKeys opkm_keys_slice(OpkmKeys keys, int32_t first, int32_t count)
{
    return (OpkmKeys){.values = opkm_key_address(keys, first),
                      .missing = keys.missing ? keys.missing + first : NULL,
                      .count = count,
                      .width = keys.width};
}

/* Appends an occurrence. `window` counts from `batch->scanned`, the start of the stretch. */
static inline void opkm_batch_add(OpkmBatch *batch, int32_t window, int32_t distance)
{
    batch->occurrences[batch->count++] = (OpkmOccurrence){batch->scanned + window, distance};
}

#endif
