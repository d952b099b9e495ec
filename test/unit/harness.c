/* The tests' random numbers, and hosts that track memory or interrupt the core. */
#include "harness.h"

#include <stdio.h>
#include <stdlib.h>

typedef struct Allocation {
    struct Allocation *previous;
    char bytes[];
} Allocation;

static Allocation *last_allocation;
static size_t total_bytes;
static uint64_t random_state;

void fail_at(const char *file, int line, const char *condition)
{
    (void)fflush(stdout);
    (void)fprintf(stderr, "%s:%d: expected %s\n", file, line, condition);
    abort();
}

void seed_random(uint64_t seed)
{
    random_state = seed;
}

/* A Weyl sequence, with its bits mixed by multiplication. */
uint64_t random_bits(void)
{
    const uint64_t golden = UINT64_C(0x9E3779B97F4A7C15);
    uint64_t bits = random_state += golden;

    for (int round = 0; round < 3; round++)
        bits = (bits ^ bits >> 31) * golden;
    return bits ^ bits >> 32;
}

int32_t random_below(int32_t bound)
{
    return (int32_t)(random_bits() % (uint64_t)bound);
}

int32_t random_between(int32_t min, int32_t max)
{
    return min + random_below(max - min + 1);
}

static void *allocate(void *arena, size_t bytes)
{
    Allocation *const allocation = malloc(sizeof *allocation + bytes);

    (void)arena;
    EXPECT(allocation != NULL);
    memset(allocation->bytes, 0xA5, bytes);
    allocation->previous = last_allocation;
    last_allocation = allocation;
    total_bytes += bytes;
    return allocation->bytes;
}

static void never_interrupt(void) {}

const OpkmHost test_host = {.allocate = allocate, .poll = never_interrupt};

jmp_buf interruption;
int32_t calls_until_interruption;

static void count_down(void)
{
    if (--calls_until_interruption == 0)
        longjmp(interruption, 1);
}

static void *allocate_or_fail(void *arena, size_t bytes)
{
    count_down();
    return allocate(arena, bytes);
}

const OpkmHost interrupted_host = {.allocate = allocate_or_fail, .poll = count_down};

size_t allocated_bytes(void)
{
    return total_bytes;
}

void free_all(void)
{
    while (last_allocation) {
        Allocation *const previous = last_allocation->previous;
        free(last_allocation);
        last_allocation = previous;
    }
    total_bytes = 0;
}
