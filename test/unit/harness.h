/* Assertions, seeded random numbers and memory for the core's tests. */
#ifndef TEST_HARNESS_H
#define TEST_HARNESS_H

#include <setjmp.h>

#include "core/base/support.h"
#include "core/opkm.h"

#define LENGTH_OF(array) ((int32_t)(sizeof(array) / sizeof *(array)))

/* A failure aborts: the fuzzer needs that, and the sanitizers then show the stack. */
#define EXPECT(condition) ((condition) ? (void)0 : fail_at(__FILE__, __LINE__, #condition))
_Noreturn void fail_at(const char *file, int line, const char *condition);

/* main() seeds each test alike. random_between() includes both ends. */
void seed_random(uint64_t seed);
uint64_t random_bits(void);
int32_t random_below(int32_t bound);
int32_t random_between(int32_t min, int32_t max);

/* Each allocation is a malloc of its own, filled with garbage, so that overruns and gaps show. */
extern const OpkmHost test_host;
#define NEW(type, count) OPKM_NEW(&test_host, type, count)
size_t allocated_bytes(void);
void free_all(void);

/* Jumps to `interruption` at the poll or allocation that takes the count to 0. */
extern const OpkmHost interrupted_host;
extern jmp_buf interruption;
extern int32_t calls_until_interruption;

typedef struct Test {
    const char *name;
    void (*run)(void);
} Test;

/* Each list ends with an empty entry. */
extern const Test example_tests[];
extern const Test structure_tests[];
extern const Test property_tests[];
extern const Test scanner_tests[];
extern const Test rule_tests[];
extern const Test overlap_tests[];
extern const Test shape_tests[];

#endif
