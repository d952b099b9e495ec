/*
 * Runs the core's tests, or only those whose names contain the argument.
 *
 * OPKM_TEST_SEED gives other random cases, and OPKM_TEST_SIMD names the
 * instruction set that the CPU must turn out to have.
 */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "harness.h"

/* Ends a test that loops for ever. Under an emulator, the slowest takes about half a minute. */
#define SECONDS_UNTIL_STUCK 600

int main(int argc, char **argv)
{
    static const char *const simd_names[] = {"off", "neon", "avx2", "avx512"};
    static const Test *const suites[] = {
        example_tests, structure_tests, property_tests, scanner_tests,
        rule_tests,    overlap_tests,   shape_tests,    NULL};
    const char *const seed = getenv("OPKM_TEST_SEED");
    const char *const expected_simd = getenv("OPKM_TEST_SIMD");
    const char *const simd = simd_names[opkm_simd_choose(OPKM_SIMD_AVX512)];
    int passed = 0;

    printf("widest instruction set: %s\n", simd);
    EXPECT(!expected_simd || strcmp(simd, expected_simd) == 0);
    for (int32_t suite = 0; suites[suite]; suite++) {
        for (const Test *test = suites[suite]; test->run; test++) {
            if (argc > 1 && !strstr(test->name, argv[1]))
                continue;
            printf("%s ... ", test->name);
            alarm(SECONDS_UNTIL_STUCK);
            seed_random(seed ? strtoull(seed, NULL, 10) : 0);
            test->run();
            free_all();
            printf("ok\n");
            passed++;
        }
    }
    EXPECT(passed > 0);
    printf("core: %d passed, 0 failed\n", passed);
    return 0;
}
