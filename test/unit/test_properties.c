/*
 * Every engine, strategy and instruction set against the brute force. First the fast path chooses
 * for itself, then each strategy is forced, and last come the tests of which one is chosen.
 */
#include "brute_force.h"
#include "core/kernel/kernel.h"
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
    static const int32_t edges[] = {2, 4, 6, OPKM_MAX_PLANES_K + 1, 32, 64, 256};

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

/* As in a search for the best occurrences: one scanner, and a k that falls. */
static void falling_bound(void)
{
    for (int32_t round = 0; round < SERIES_KINDS; round++) {
        const Case test = random_case(kind_in_turn(round), 300, random_between(33, 120));
        OpkmScanner *const scanner = scanner_for(test.pattern);

        for (int32_t k = test.pattern.count; k > 0; k = k * 3 / 4) {
            const OpkmSearch search = {.k = k, .simd = (OpkmSimd)random_below(4)};
            verify_search(scanner, test, search, OPKM_KEY_64, random_between(20, 300));
        }
        free_all();
    }
}

static void texts_shorter_than_the_pattern(void)
{
    for (int32_t count = 0; count < 5; count++)
        verify_every_path(case_of(series_generate(SERIES_RISING, count), SERIES(1, 2, 3, 4, 5)), 5,
                          1);
}

/* From k = 6 on, every window is an occurrence, and no strategy needs to run. */
static void starts_only(void)
{
    for (int32_t k = 0; k < 8; k++) {
        const Case test = random_case(SERIES_TIES, OPKM_STRETCH_WINDOWS + 9, 6);
        const OpkmSearch search = {.k = k, .simd = OPKM_SIMD_AVX512, .starts_only = true};
        const uint32_t ran =
            verify_search(scanner_for(test.pattern), test, search, OPKM_KEY_64, test.text.count);
        EXPECT(k == 0 ? ran != 0 : k < 6 || ran == 0);
    }
}

/* ---- Each strategy, forced ---- */

/* Forces a strategy, with the filter and without, at bounds that show any error of one. */
static void verify_strategy(Case test, OpkmStrategy strategy)
{
    const int32_t distance = test.distances[random_below(test.text.count - test.pattern.count + 1)];
    const int32_t bounds[] = {distance, test.pattern.count, opkm_max(distance - 1, 0),
                              random_below(test.pattern.count)};
    OpkmScanner *const scanner = scanner_for(test.pattern);

    for (int32_t i = 0; i < LENGTH_OF(bounds); i++)
        verify_forced(scanner, test, bounds[i], strategy | (i < 2 ? 0 : OPKM_FILTER), INT32_MAX);
    free_all();
}

static void strategies_at_any_bound(void)
{
    for (int32_t round = 0; round < 20 * SERIES_KINDS; round++) {
        const SeriesKind kind = kind_in_turn(round);
        const int32_t length = random_between(1, round % 4 ? 40 : 200);
        verify_strategy(random_case(kind, random_between(1, 130), length), OPKM_PILES);
        verify_strategy(random_case(kind, random_between(1, 50), length), OPKM_LANES);
        verify_strategy(random_case(kind, random_between(1, 20), length), OPKM_SINGLE_CHECKS);
    }
}

/* Whether the step from `position` differs between a window and the pattern. */
static bool is_wrong_step(Case test, int32_t start, int32_t position, bool is_rough)
{
    const Series step = {test.pattern.values + position, test.pattern.missing + position, 2};
    const Series seen = series_copy(test.text, start + position, 2);

    if (step.missing[0] || step.missing[1])
        return false;
    if (is_rough && !seen.missing[0] && !seen.missing[1])
        return (step.values[0] < step.values[1]) != (seen.values[0] < seen.values[1]);
    return distance_by_subsets(seen, 0, step) > 0;
}

/* The fewest positions that cover all the steps in which a window differs from the pattern. */
static int32_t wrong_step_bound(Case test, int32_t start, bool is_rough)
{
    int32_t blamed = 0;

    for (int32_t i = 0; i + 1 < test.pattern.count; i++) {
        if (is_wrong_step(test, start, i, is_rough)) {
            blamed++;
            i++;
        }
    }
    return blamed;
}

/* A filter that keeps too much changes no answer, so this looks at the candidates themselves. */
static void filter_keeps_only_its_bound(void)
{
    enum { WINDOWS = 576 };

    for (int32_t round = 0; round < 16 * SERIES_KINDS; round++) {
        const Case test = random_case(kind_in_turn(round), WINDOWS, random_between(2, 90));
        const bool is_rough = random_below(2);
        const bool is_narrow = series_fits(test.text, OPKM_KEY_32) && random_below(2);
        const OpkmPattern pattern =
            opkm_pattern_compile(&test_host, series_keys(test.pattern, OPKM_KEY_64));
        OpkmFilter *const filter = opkm_filter_create(&test_host, &pattern);
        OpkmWindowCheck check = opkm_window_check_create(&test_host, &pattern);
        OpkmStretch stretch = {.text =
                                   series_keys(test.text, is_narrow ? OPKM_KEY_32 : OPKM_KEY_64),
                               .windows = WINDOWS,
                               .k = wrong_step_bound(test, random_below(WINDOWS), is_rough),
                               .check = &check};

        filter->is_rough = is_rough;
        memset(stretch.candidates, 0xFF, WINDOWS / 8);
        opkm_kernel_choose((OpkmSimd)random_below(4))
            ->filter(filter, &stretch, (OpkmStepRange){0, pattern.length - 1});
        EXPECT(stretch.has_candidates);
        for (int32_t start = 0; start < WINDOWS; start++)
            EXPECT((stretch.candidates[start / 64] >> start % 64 & 1) ==
                   (wrong_step_bound(test, start, is_rough) <= stretch.k));
        free_all();
    }
}

/* One plan serves a k that goes up and down. */
static void pair_planes(void)
{
    for (int32_t round = 0; round < 3 * SERIES_KINDS; round++) {
        const int32_t length =
            round % 3 ? random_between(1, OPKM_MAX_PLANES_PATTERN) : OPKM_MAX_PLANES_PATTERN;
        const Case test = random_case(kind_in_turn(round), 700, length);
        OpkmScanner *const scanner = scanner_for(test.pattern);

        for (int32_t turn = 0; turn <= OPKM_MAX_PLANES_K; turn++)
            verify_forced(scanner, test, (round + 5 * turn) % (OPKM_MAX_PLANES_K + 1),
                          OPKM_PAIR_PLANES, random_between(20, 700));
        free_all();
    }
}

/* The widest comparison of planes, from a window's first position to its last, at any alignment. */
static void widest_pair(void)
{
    const Series pattern = series_generate(SERIES_RISING, OPKM_MAX_PLANES_PATTERN);

    memset(pattern.missing + 1, true, OPKM_MAX_PLANES_PATTERN - 2);
    for (int32_t block_windows = 64; block_windows < 128; block_windows++)
        verify_forced(scanner_for(pattern), case_of(series_generate(SERIES_RANDOM, 500), pattern),
                      0, OPKM_PAIR_PLANES, block_windows);
}

/* Ties of every size, whose keys repeat within a tie and from one tie to the next. */
static void piles_with_ties(void)
{
    for (int32_t tie = 2; tie <= 70; tie++) {
        const Series pattern = series_of_zeros(tie * random_between(1, 4));
        const Series text =
            series_generate(tie % 3 ? SERIES_TIES : SERIES_WALK, pattern.count + 40);

        for (int32_t i = 0; i < pattern.count; i++)
            pattern.values[i] = i % (pattern.count / tie);
        if (tie % 4 == 0)
            series_punch_gaps(text, 3);
        verify_strategy(case_of(text, pattern), OPKM_PILES);
    }
}

/* An outlier leaves the other keys to be told apart by their last bits. */
static void piles_over_several_pieces(void)
{
    enum { LENGTH = 100 }; /* too long for ranks to be counted */
    static const int32_t edges[] = {1024, 1536, OPKM_STRETCH_WINDOWS};

    for (int32_t round = 0; round < 6 * LENGTH_OF(edges); round++) {
        const Series text = series_generate(round % 2 ? SERIES_WALK : SERIES_RANDOM,
                                            edges[round / 6] + round % 3 + LENGTH - 2);
        const Series pattern = series_copy(text, 0, LENGTH);

        text.values[random_below(text.count)] = INT64_C(1) << random_between(9, 62);
        memset(pattern.missing + 6, true, LENGTH - 12);
        verify_strategy(case_of(text, pattern), OPKM_PILES);
    }
}

/* Around each length at which pieces grow or are sorted, and with fewer keys than a vector. */
static void piles_with_counted_ranks(void)
{
    static const int32_t lengths[] = {2, 8, 15, 32, 33, 64, 65, 96, 97};
    static const int32_t windows[] = {1, 2, 9, 32, 33, 47, 48, 95, 96, 143, 144, 260};

    for (int32_t round = 0; round < LENGTH_OF(lengths) * LENGTH_OF(windows); round++)
        verify_strategy(random_case(kind_in_turn(round), windows[round % LENGTH_OF(windows)],
                                    lengths[round / LENGTH_OF(windows)]),
                        OPKM_PILES);
}

/*
 * Too long for the brute force, but on a ramp each value out of place costs every window one. The
 * first text takes every rank that there is, and the second is too long for piles.
 */
static void piles_at_their_longest(void)
{
    enum { WINDOWS = OPKM_STRETCH_WINDOWS, MISPLACED = 7 };

    for (int32_t extra = 0; extra < 2; extra++) {
        const int32_t length = OPKM_MAX_PILES_PATTERN + extra;
        int32_t *const distances = NEW(int32_t, WINDOWS);
        const Case test = {series_generate(SERIES_RISING, WINDOWS + length - 1),
                           series_generate(SERIES_RISING, length), distances, NULL};
        const OpkmSearch search = {
            .k = length, .simd = OPKM_SIMD_AVX512, .forced = extra ? 0 : OPKM_PILES};

        /* Wildcards keep it quick: they take no card, but their keys take ranks. */
        memset(test.pattern.missing + 50, true, (size_t)length - 100);
        for (int32_t i = 0; i < MISPLACED; i++)
            test.pattern.values[5 * i + 9] = -1 - i;
        for (int32_t start = 0; start < WINDOWS; start++)
            distances[start] = MISPLACED;
        const uint32_t ran =
            verify_search(scanner_for(test.pattern), test, search, OPKM_KEY_32, INT32_MAX);
        EXPECT(extra ? !(ran & OPKM_PILES) : ran == OPKM_PILES);
        free_all();
    }
}

/* Every sweep has a card for the lowest pile and one for the highest, so it can skip no pile. */
static void piles_give_up_on_long_chains(void)
{
    const Series pattern = series_generate(SERIES_RISING, 8000);
    const Series text = series_generate(SERIES_RISING, pattern.count + 1);
    OpkmScanner *const scanner = scanner_for(pattern);

    EXPECT(verify_forced(scanner, case_of(text, pattern), pattern.count, OPKM_PILES, INT32_MAX) ==
           OPKM_PILES);
    for (int32_t i = 0; i < text.count; i += 5)
        text.values[i] = -i;
    EXPECT(verify_forced(scanner, case_of(text, pattern), pattern.count, OPKM_PILES, INT32_MAX) ==
           (OPKM_PILES | OPKM_SINGLE_CHECKS));
}

static bool piles_are_interrupted(OpkmScanner *scanner, Case test, int32_t call)
{
    calls_until_interruption = call;
    if (setjmp(interruption))
        return true;
    verify_forced(scanner, test, test.pattern.count, OPKM_PILES, INT32_MAX);
    return false;
}

/* The first calls of the host are the scanner's poll, the allocations, and the piles' own polls. */
static void piles_survive_interruption(void)
{
    const Case test = random_case(SERIES_WALK, 40, 500);

    for (int32_t call = 1; call <= 8; call++) {
        calls_until_interruption = -1;
        OpkmScanner *const scanner =
            opkm_scanner_create(&interrupted_host, series_keys(test.pattern, OPKM_KEY_64));
        EXPECT(piles_are_interrupted(scanner, test, call));
        EXPECT(!piles_are_interrupted(scanner, test, -1));
    }
}

/* ---- Which strategy is chosen ---- */

/* Searches the whole text, and returns the strategies that ran. */
static uint32_t strategies_for(OpkmScanner *scanner, Case test, OpkmSearch search)
{
    return verify_search(scanner, test, search, OPKM_KEY_32, INT32_MAX);
}

/* The first search must run `first`. Then `second` must take over for a while, but not for good. */
static void expect_back_off(Case test, int32_t k, uint32_t first, uint32_t second)
{
    for (OpkmSimd simd = OPKM_SIMD_OFF; simd <= OPKM_SIMD_AVX512; simd++) {
        const OpkmSearch search = {.k = k, .simd = simd};
        OpkmScanner *const scanner = scanner_for(test.pattern);
        int32_t searches = 0;

        EXPECT(strategies_for(scanner, test, search) == first);
        while (searches < 100 && strategies_for(scanner, test, search) == second)
            searches++;
        EXPECT(searches > 0 && searches < 100);
    }
}

/* On a ramp every window is a candidate. */
static void planes_take_over_and_give_back(void)
{
    const Case test =
        case_of(series_generate(SERIES_RISING, 1000), series_generate(SERIES_RISING, 8));

    expect_back_off(test, 1, OPKM_FILTER | OPKM_PAIR_PLANES, OPKM_PAIR_PLANES);
}

/* With a wildcard beside every step, the filter can rule out nothing. */
static void useless_filter_backs_off(void)
{
    const Series pattern = series_generate(SERIES_RANDOM, 100);

    for (int32_t i = 0; i < pattern.count; i += 2)
        pattern.missing[i] = true;
    expect_back_off(case_of(series_generate(SERIES_RANDOM, 1000), pattern), 0,
                    OPKM_FILTER | OPKM_LANES, OPKM_LANES);
}

/* To the rough filter, a plateau looks like a falling pattern. The exact one leaves no candidate.
 */
static void rough_filter_backs_off(void)
{
    const Series pattern = series_of_zeros(OPKM_MAX_PLANES_PATTERN + 1);

    for (int32_t i = 0; i < pattern.count; i++)
        pattern.values[i] = -i;

    const Case test = case_of(series_of_zeros(1000), pattern);
    for (OpkmSimd simd = OPKM_SIMD_OFF; simd <= OPKM_SIMD_AVX512; simd++) {
        const OpkmSearch search = {.k = 1, .simd = simd};
        OpkmScanner *const scanner = scanner_for(pattern);

        EXPECT(strategies_for(scanner, test, search) == OPKM_FILTER);
        EXPECT(strategies_for(scanner, test, search) == (OPKM_FILTER | OPKM_LANES));
        EXPECT(strategies_for(scanner, test, search) == OPKM_FILTER);
    }
}

/*
 * Lanes go first for a pattern with a large tie. Where the text is like it, they rule out too few
 * windows, and must stop at their first group and leave the next stretch to piles.
 */
static void lanes_give_way_to_piles(void)
{
    const Series text = series_generate(SERIES_RANDOM, 900);
    const OpkmSearch search = {.k = 80, .simd = OPKM_SIMD_AVX512};
    OpkmBatch batch = {0};

    for (int32_t i = 0; i < text.count; i++)
        text.values[i] *= random_below(8) == 0;

    const Case test = case_of(text, series_copy(text, 400, 160));
    const OpkmKeys keys = series_keys(text, OPKM_KEY_32);
    OpkmScanner *const scanner = scanner_for(test.pattern);

    verify_every_path(test, search.k, INT32_MAX);

    /* A group of the portable kernel is one window, which is too few to give way. */
    if (opkm_simd_choose(search.simd) == OPKM_SIMD_OFF)
        return;

    /* Forced lanes have no budget, so nothing else can stop them. */
    const OpkmSearch forced = {.k = search.k, .simd = search.simd, .forced = OPKM_LANES};
    EXPECT(opkm_scan(scanner, &forced, keys, &batch) && batch.scanned <= 16);

    EXPECT(opkm_scan(scanner, &search, keys, &batch));
    EXPECT(batch.strategies == (OPKM_LANES | OPKM_SINGLE_CHECKS));
    while (opkm_scan(scanner, &search, keys, &batch) && batch.strategies == OPKM_SIGNATURE_RUN)
        continue;
    EXPECT(batch.strategies == OPKM_PILES);
}

const Test property_tests[] = {
    {"the two brute forces agree", two_brute_forces_agree},
    {"all tiny inputs", tiny_inputs},
    {"short patterns", short_patterns},
    {"long patterns", long_patterns},
    {"lengths around vector and stretch edges", lengths_around_edges},
    {"bounds around the edges of counters and rings", bounds_around_edges},
    {"a falling bound", falling_bound},
    {"texts shorter than the pattern", texts_shorter_than_the_pattern},
    {"starts only", starts_only},
    {"lanes, piles and single checks at any bound", strategies_at_any_bound},
    {"the filter keeps only the windows within its bound", filter_keeps_only_its_bound},
    {"pair planes", pair_planes},
    {"the widest pair", widest_pair},
    {"piles with ties", piles_with_ties},
    {"piles over several pieces", piles_over_several_pieces},
    {"piles with counted ranks", piles_with_counted_ranks},
    {"piles at their longest", piles_at_their_longest},
    {"piles give up on long chains", piles_give_up_on_long_chains},
    {"piles survive interruption", piles_survive_interruption},
    {"planes take over and give back", planes_take_over_and_give_back},
    {"a useless filter backs off", useless_filter_backs_off},
    {"the rough filter backs off", rough_filter_backs_off},
    {"lanes give way to piles", lanes_give_way_to_piles},
    {0}};
