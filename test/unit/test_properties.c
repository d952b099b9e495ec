/* Every engine and CPU path against the brute force. */
#include "brute_force.h"
#include "core/vector/pair_planes.h"
#include "verify.h"

/* The digits of `number` in the given base, where the highest digit stands for a gap. */
static Series series_from_digits(int32_t number, int32_t base, int32_t count)
{
    const Series series = series_of_zeros(count);

    for (int32_t i = 0; i < count; i++, number /= base) {
        series.values[i] = number % base;
        series.missing[i] = number % base == base - 1;
    }
    return series;
}

/* Every pattern meets every window: all windows stand in one text, so that they fill vectors. */
static void exhaust(int32_t length, int32_t base)
{
    int32_t combinations = 1;

    for (int32_t i = 0; i < length; i++)
        combinations *= base;
    for (int32_t number = 0; number < combinations - 1; number++) {
        const Series pattern = series_from_digits(number, base, length);
        const Series text = series_of_zeros(combinations * length);
        for (int32_t window = 0; window < combinations; window++)
            series_paste(text, window * length, series_from_digits(window, base, length));

        const Case test = case_of(text, pattern);
        for (int32_t start = 0; start < text.count; start += length)
            EXPECT(test.distances[start] == distance_by_subsets(text, start, pattern));
        verify_every_path(test, number % 2, text.count);
        verify_every_path(test, length, text.count);
        free_all();
    }
}

static void tiny_inputs(void)
{
    for (int32_t length = 1; length <= 4; length++)
        exhaust(length, length + 1);
}

/* Mostly a disturbed cut of the text, so that there are occurrences to find. */
static Case random_case(SeriesKind kind, int32_t windows, int32_t length)
{
    const Series text = series_generate(kind, windows + length - 1);
    const Series pattern = random_below(5) == 0
                               ? series_generate((SeriesKind)random_below(SERIES_KINDS), length)
                               : series_copy(text, random_below(windows), length);

    for (int32_t copies = random_below(4); copies > 0; copies--) {
        const Series near_copy = series_copy(pattern, 0, length);
        series_disturb(near_copy, random_below(2 + length / 4));
        series_paste(text, random_below(windows), near_copy);
    }
    series_disturb(pattern, random_below(4));
    if (random_below(3) == 0)
        series_punch_gaps(text, 2 << random_below(7));
    if (random_below(3) == 0)
        series_punch_gaps(pattern, 2 << random_below(5));
    return case_of(text, pattern);
}

/* A bound at the distance of some window and one just below it show any error of one. */
static void verify_near_a_distance(Case test, int32_t block_windows)
{
    const int32_t windows = test.text.count - test.pattern.count + 1;
    int32_t chosen = random_below(windows);

    for (int32_t tries = random_below(2) * windows; tries > 0; tries--)
        chosen = test.distances[tries - 1] < test.distances[chosen] ? tries - 1 : chosen;
    verify_every_path(test, test.distances[chosen], block_windows);
    verify_every_path(test, opkm_max(test.distances[chosen] - 1, 0), block_windows);
    verify_explanation(test, chosen);
    free_all();
}

static void two_brute_forces_agree(void)
{
    for (int32_t round = 0; round < 30 * SERIES_KINDS; round++) {
        const Case test = random_case(kind_in_turn(round), 3, random_between(5, 10));
        for (int32_t start = 0; start < 3; start++)
            EXPECT(test.distances[start] == distance_by_subsets(test.text, start, test.pattern));
    }
}

static void short_patterns(void)
{
    for (int32_t round = 0; round < 60 * SERIES_KINDS; round++) {
        const int32_t windows = random_between(1, 600);
        const Case test = random_case(kind_in_turn(round), windows, random_between(1, 24));
        verify_near_a_distance(test, random_below(3) ? windows : random_between(1, windows));
    }
}

static void long_patterns(void)
{
    for (int32_t round = 0; round < 6 * SERIES_KINDS; round++) {
        const int32_t length = random_between(25, round % 3 ? 140 : 330);
        const int32_t windows = random_between(150, 300);
        verify_near_a_distance(random_case(kind_in_turn(round), windows, length), windows);
    }
}

static void lengths_around_edges(void)
{
    static const int32_t edges[] = {
        2, 4, 8, 16, 32, 64, 128, 192, 256, 512, OPKM_STRETCH_WINDOWS, OPKM_STRETCH_WINDOWS + 192};
    static const int32_t lengths[] = {2, 5, 9, 63, 64, 65, 66};

    for (int32_t round = 0; round < 9 * LENGTH_OF(edges); round++) {
        const int32_t windows = edges[round / 9] + round % 3 - 1;
        const int32_t length = lengths[random_below(windows > 1000 ? 3 : LENGTH_OF(lengths))];
        verify_near_a_distance(random_case(kind_in_turn(round), windows, length), windows);
    }
}

/* Each is a size at which a counter, a ring or a table of the fast path is just full. */
static void bounds_around_edges(void)
{
    static const int32_t edges[] = {2, 4, 6, OPKM_SHORT_K_MOST + 1, 32, 64, 256};

    for (int32_t round = 0; round < 3 * LENGTH_OF(edges); round++) {
        const int32_t k = edges[round / 3] + round % 3 - 1;
        const Series pattern = series_generate(SERIES_RISING, 2 * k + 8);
        const Series text = series_generate(SERIES_RISING, pattern.count + 199);

        /* Single values out of place for the filter, and a whole run of them for the lanes. */
        for (int32_t i = 0; i < k; i++)
            pattern.values[round % 2 ? 2 * i + 2 : i + 4] = -1 - i;
        text.missing[text.count - 50] = true;
        verify_every_path(case_of(text, pattern), k, INT32_MAX);
        free_all();
    }
}

/* Planes take over from the second block on, and must follow a k that changes. */
static void pair_planes(void)
{
    for (int32_t round = 0; round < 3 * SERIES_KINDS; round++) {
        const int32_t length =
            round % 3 ? OPKM_SHORT_PATTERN_MOST + round % 3 - 1 : random_between(1, 31);
        const Case test = random_case(kind_in_turn(round), 700, length);
        OpkmScanner *const scanner = scanner_for(test.pattern);

        for (int32_t k = OPKM_SHORT_K_MOST + 1; k >= 0; k--) {
            const OpkmSearch search = {.k = k * 5 % 17, .simd = (OpkmSimd)random_below(4)};
            verify_search(scanner, test, search, OPKM_KEY_64, random_between(32, 200));
        }
        free_all();
    }
}

/* The widest comparison of the planes, from a window's first position to its last, at every
 * alignment. */
static void widest_pair(void)
{
    for (int32_t length = OPKM_SHORT_PATTERN_MOST - 1; length <= OPKM_SHORT_PATTERN_MOST + 1;
         length++) {
        const Series pattern = series_generate(SERIES_RISING, length);

        memset(pattern.missing + 1, true, (size_t)length - 2);
        for (int32_t block_windows = 64; block_windows < 128; block_windows += 7)
            verify_every_path(case_of(series_generate(SERIES_RANDOM, 500), pattern), 0,
                              block_windows);
        free_all();
    }
}

static void texts_shorter_than_the_pattern(void)
{
    for (int32_t count = 0; count < 5; count++)
        verify_every_path(case_of(series_generate(SERIES_RISING, count), SERIES(1, 2, 3, 4, 5)), 5,
                          1);
}

static void starts_only(void)
{
    for (int32_t k = 0; k < 8; k++) {
        const Case test = random_case(SERIES_TIES, OPKM_STRETCH_WINDOWS + 9, 6);
        const OpkmSearch search = {.k = k, .simd = OPKM_SIMD_AVX512, .starts_only = true};
        verify_search(scanner_for(test.pattern), test, search, OPKM_KEY_64, test.text.count);
    }
}

const Test property_tests[] = {
    {"the two brute forces agree", two_brute_forces_agree},
    {"all tiny inputs", tiny_inputs},
    {"short patterns", short_patterns},
    {"long patterns", long_patterns},
    {"lengths around vector and stretch edges", lengths_around_edges},
    {"bounds around the edges of counters and rings", bounds_around_edges},
    {"pair planes", pair_planes},
    {"the widest pair", widest_pair},
    {"texts shorter than the pattern", texts_shorter_than_the_pattern},
    {"starts only", starts_only},
    {0}};
