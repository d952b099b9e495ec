/* Runs searches through the public API, and compares each window with its known distance. */
#include "verify.h"

#include <stdio.h>

#include "brute_force.h"

Case case_of(Series text, Series pattern)
{
    return (Case){text, pattern, distance_profile(text, pattern), NULL};
}

OpkmScanner *scanner_for(Series pattern)
{
    OpkmScanner *const scanner = opkm_scanner_create(&test_host, series_keys(pattern, OPKM_KEY_64));

    EXPECT(scanner != NULL);
    return scanner;
}

static void print_series(const char *name, Series series, int32_t first, int32_t count)
{
    printf("%s:", name);
    for (int32_t i = first; i < first + count; i++) {
        if (series.missing[i])
            printf(" NULL");
        else
            printf(" %lld", (long long)series.values[i]);
    }
    printf("\n");
}

/* `found` is -1 for a window that was not reported. */
static void verify_window(Case test, OpkmSearch search, int32_t start, int32_t found)
{
    const int32_t expected = test.distances[start] <= search.k ? test.distances[start] : -1;
    const bool right = search.starts_only ? (found < 0) == (expected < 0) : found == expected;

    if (!right) {
        printf("\nengine %d, forced %d, simd %d, k %d, start %d of %d: found %d, distance %d\n",
               search.engine, search.forced, search.simd, search.k, start, test.text.count, found,
               test.distances[start]);
        print_series("window", test.text, start, test.pattern.count);
        print_series("pattern", test.pattern, 0, test.pattern.count);
    }
    EXPECT(right);
}

Series rows_of(Series text, int32_t columns, int32_t first, int32_t count)
{
    const Series rows = series_of_zeros(columns * count);

    for (int32_t column = 0; column < columns; column++)
        series_paste(rows, column * count,
                     series_copy(text, column * (text.count / columns) + first, count));
    return rows;
}

uint32_t verify_search(OpkmScanner *scanner, Case test, OpkmSearch search, OpkmKeyWidth width,
                       int32_t block_windows)
{
    const int32_t overlap = test.pattern.count - 1;
    const int32_t columns = test.rule ? test.rule->columns : 1;
    const int32_t rows = test.text.count / columns;
    uint32_t ran = 0;
    int32_t next = 0;

    do {
        const int32_t first = next;
        const int32_t count = opkm_min(rows - first - overlap, block_windows) + overlap;
        OpkmKeys block = series_keys(rows_of(test.text, columns, first, count), width);

        block.count = count;
        for (OpkmBatch batch = {0}; opkm_scan(scanner, &search, block, &batch);) {
            int32_t read = 0;
            EXPECT(batch.scanned <= count - overlap);
            for (; next < first + batch.scanned; next++) {
                const bool reported =
                    read < batch.count && first + batch.occurrences[read].start == next;
                verify_window(test, search, next,
                              reported ? batch.occurrences[read++].distance : -1);
            }
            EXPECT(read == batch.count);
            ran |= batch.strategies;
        }
        EXPECT(next == first + opkm_max(count - overlap, 0));
    } while (next + overlap < rows);
    return ran;
}

static OpkmScanner *scanner_of(Case test)
{
    return test.rule ? opkm_scanner_for_rule(&test_host, test.rule) : scanner_for(test.pattern);
}

uint32_t verify_every_path(Case test, int32_t k, int32_t block_windows)
{
    uint32_t always_ran = UINT32_MAX;

    for (OpkmKeyWidth width = OPKM_KEY_32; width <= OPKM_KEY_64; width += OPKM_KEY_32) {
        if (!series_fits(test.text, width))
            continue;
        verify_search(scanner_of(test), test, (OpkmSearch){.k = k, .engine = OPKM_ENGINE_SIGNATURE},
                      width, block_windows);
        for (OpkmSimd simd = OPKM_SIMD_OFF; simd <= OPKM_SIMD_AVX512; simd++) {
            if (opkm_simd_choose(simd) == simd)
                always_ran &=
                    verify_search(scanner_of(test), test, (OpkmSearch){.k = k, .simd = simd}, width,
                                  block_windows);
        }
    }
    return always_ran;
}

uint32_t verify_forced(OpkmScanner *scanner, Case test, int32_t k, uint32_t forced,
                       int32_t block_windows)
{
    /* The filter may leave nothing to measure, and lanes and piles fall back on single checks. */
    const uint32_t required = forced & OPKM_FILTER ? OPKM_FILTER : forced;
    const uint32_t allowed = forced | (forced & OPKM_PAIR_PLANES ? 0 : OPKM_SINGLE_CHECKS);
    uint32_t always_ran = UINT32_MAX;

    for (OpkmSimd simd = OPKM_SIMD_OFF; simd <= OPKM_SIMD_AVX512; simd++) {
        if (opkm_simd_choose(simd) != simd)
            continue;

        const bool narrow = series_fits(test.text, OPKM_KEY_32) && random_below(2);
        const OpkmSearch search = {.k = k, .simd = simd, .forced = (uint8_t)forced};
        const uint32_t ran =
            verify_search(scanner, test, search, narrow ? OPKM_KEY_32 : OPKM_KEY_64, block_windows);
        EXPECT((ran & required) == required && (ran & ~allowed) == 0);
        always_ran &= ran;
    }
    return always_ran;
}

void verify_explanation(Case test, int32_t start)
{
    const int32_t length = test.pattern.count;
    const OpkmKeys window = series_keys(series_copy(test.text, start, length), OPKM_KEY_64);
    OpkmScanner *const scanner = scanner_for(test.pattern);
    bool *const ignored = NEW(bool, length);
    int32_t ignored_count = 0;

    EXPECT(opkm_window_distance(scanner, window, NULL) == test.distances[start]);
    EXPECT(opkm_window_distance(scanner, window, ignored) == test.distances[start]);
    for (int32_t i = 0; i < length; i++)
        ignored_count += ignored[i];
    EXPECT(ignored_count == test.distances[start]);
    EXPECT(agrees_without(test.text, start, test.pattern, ignored));
}
