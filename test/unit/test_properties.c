/* Every engine and CPU path against the brute force. */
#include "brute_force.h"
#include "core/engines/fast_path.h"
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
    static const int32_t edges[] = {2, 4, 6, OPKM_MAX_SHORT_K + 1, 32, 64, 256};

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
            round % 3 ? OPKM_MAX_SHORT_PATTERN + round % 3 - 1 : random_between(1, 31);
        const Case test = random_case(kind_in_turn(round), 700, length);
        OpkmScanner *const scanner = scanner_for(test.pattern);

        for (int32_t k = OPKM_MAX_SHORT_K + 1; k >= 0; k--) {
            const OpkmSearch search = {.k = k * 5 % 17, .simd = (OpkmSimd)random_below(4)};
            verify_search(scanner, test, search, OPKM_KEY_64, random_between(32, 200));
        }
        free_all();
    }
}

/* A plan that grows a step at a time, or at once, serves each lesser k too. */
static void pair_planes_share_a_plan(void)
{
    for (int32_t round = 0; round < 2 * SERIES_KINDS; round++) {
        const Case test =
            random_case(kind_in_turn(round), 100, random_between(1, OPKM_MAX_SHORT_PATTERN));
        const OpkmPattern pattern =
            opkm_pattern_compile(&test_host, series_keys(test.pattern, OPKM_KEY_64));
        OpkmPairPlanes plan = {.planned_k = -1};

        for (int32_t turn = 0; turn < 12; turn++) {
            OpkmStretch stretch = {.text = series_keys(test.text, OPKM_KEY_64),
                                   .windows = 100,
                                   .k = random_below(opkm_min(turn + 4, pattern.fixed) + 1),
                                   .candidates = {UINT64_MAX, UINT64_MAX >> 28}};
            OpkmBatch batch = {.occurrences = NEW(OpkmOccurrence, stretch.windows)};
            int32_t read = 0;

            opkm_pair_planes_plan(&plan, &pattern, stretch.k);
            opkm_kernel_choose((OpkmSimd)random_below(4))
                ->measure_by_planes(&plan, &pattern, &stretch, &batch);
            for (int32_t start = 0; start < stretch.windows; start++) {
                if (test.distances[start] > stretch.k)
                    continue;
                EXPECT(read < batch.count && batch.occurrences[read].start == start);
                EXPECT(batch.occurrences[read++].distance == test.distances[start]);
            }
            EXPECT(read == batch.count);
        }
        free_all();
    }
}

/* The widest comparison of the planes, from a window's first position to its last, at every
 * alignment. */
static void widest_pair(void)
{
    for (int32_t length = OPKM_MAX_SHORT_PATTERN - 1; length <= OPKM_MAX_SHORT_PATTERN + 1;
         length++) {
        const Series pattern = series_generate(SERIES_RISING, length);

        memset(pattern.missing + 1, true, (size_t)length - 2);
        for (int32_t block_windows = 64; block_windows < 128; block_windows += 7)
            verify_every_path(case_of(series_generate(SERIES_RANDOM, 500), pattern), 0,
                              block_windows);
        free_all();
    }
}

/* One way of measuring, with no filter before it and no budget to hand the text over. */
static void verify_measure(Case test, OpkmFastPath *path, OpkmMeasure way, OpkmSearch search,
                           OpkmKeys text)
{
    const int32_t windows = text.count - test.pattern.count + 1;
    const OpkmKernel *const kernel = opkm_kernel_choose(search.simd);
    const int32_t wanted_one_in = 1 << 2 * random_below(3);
    OpkmBatch batch = {.occurrences = NEW(OpkmOccurrence, windows)};

    while (batch.scanned < windows) {
        const int32_t first = batch.scanned;
        OpkmStretch stretch = {.text = opkm_keys_slice(text, first, text.count - first),
                               .windows = opkm_min(windows - first, OPKM_STRETCH_WINDOWS),
                               .k = search.k};
        int32_t read = batch.count = 0;

        for (int32_t window = 0; window < stretch.windows; window++)
            stretch.candidates[window / 64] |= (uint64_t)(random_below(wanted_one_in) == 0)
                                               << window % 64;
        opkm_fast_path_measure(path, kernel, &stretch, way, &batch);
        for (int32_t start = first; start < batch.scanned; start++) {
            const uint64_t wanted =
                stretch.candidates[(start - first) / 64] >> (start - first) % 64 & 1;
            if (!wanted || test.distances[start] > search.k)
                continue;
            EXPECT(read < batch.count && batch.occurrences[read].start == start);
            EXPECT(batch.occurrences[read++].distance == test.distances[start]);
        }
        EXPECT(read == batch.count);
    }
}

static OpkmFastPath *unbounded_path(const OpkmHost *host, Series keys)
{
    OpkmPattern *const pattern = NEW(OpkmPattern, 1);
    OpkmFastPath *const path = NEW(OpkmFastPath, 1);

    *pattern = opkm_pattern_compile(host, series_keys(keys, OPKM_KEY_64));
    *path = (OpkmFastPath){.host = host,
                           .pattern = pattern,
                           .check = opkm_window_check_create(host, pattern),
                           .budget = opkm_budget_of(INT64_MAX)};
    return path;
}

/* All instruction sets and bounds share one path, so none may rely on what another left behind. */
static void verify_way(Case test, OpkmMeasure way)
{
    const int32_t windows = test.text.count - test.pattern.count + 1;
    const bool narrow = series_fits(test.text, OPKM_KEY_32) && random_below(2);
    const OpkmKeys text = series_keys(test.text, narrow ? OPKM_KEY_32 : OPKM_KEY_64);
    OpkmFastPath *const path = unbounded_path(&test_host, test.pattern);

    for (OpkmSimd simd = OPKM_SIMD_OFF; simd <= OPKM_SIMD_AVX512; simd++) {
        const int32_t distance = test.distances[random_below(windows)];
        const int32_t bounds[] = {distance, path->pattern->fixed, opkm_max(distance - 1, 0),
                                  random_below(path->pattern->fixed)};

        for (int32_t i = 0; opkm_simd_choose(simd) == simd && i < LENGTH_OF(bounds); i++)
            verify_measure(test, path, way, (OpkmSearch){.k = bounds[i], .simd = simd}, text);
    }
    free_all();
}

static void piles_and_lanes_at_any_bound(void)
{
    for (int32_t round = 0; round < 20 * SERIES_KINDS; round++) {
        const int32_t length = random_between(1, round % 4 ? 40 : 200);
        verify_way(random_case(kind_in_turn(round), random_between(1, 130), length), OPKM_BY_PILES);
        verify_way(random_case(kind_in_turn(round), random_between(1, 50), length), OPKM_BY_LANES);
    }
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
        verify_way(case_of(text, pattern), OPKM_BY_PILES);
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
        verify_way(case_of(text, pattern), OPKM_BY_PILES);
    }
}

/* Around each length at which pieces grow or are sorted instead, and with keys short of a vector.
 */
static void piles_with_counted_ranks(void)
{
    static const int32_t lengths[] = {2, 8, 15, 32, 33, 64, 65, 96, 97};
    static const int32_t windows[] = {1, 2, 9, 32, 33, 47, 48, 95, 96, 143, 144, 260};

    for (int32_t round = 0; round < LENGTH_OF(lengths) * LENGTH_OF(windows); round++)
        verify_way(random_case(kind_in_turn(round), windows[round % LENGTH_OF(windows)],
                               lengths[round / LENGTH_OF(windows)]),
                   OPKM_BY_PILES);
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
        const OpkmSearch search = {.k = length, .simd = OPKM_SIMD_AVX512};

        /* Wildcards keep it quick: they take no card, but their keys take ranks. */
        memset(test.pattern.missing + 50, true, (size_t)length - 100);
        for (int32_t i = 0; i < MISPLACED; i++)
            test.pattern.values[5 * i + 9] = -1 - i;
        for (int32_t start = 0; start < WINDOWS; start++)
            distances[start] = MISPLACED;
        verify_search(scanner_for(test.pattern), test, search, OPKM_KEY_32, INT32_MAX);
        free_all();
    }
}

/* Every sweep has a card for the lowest pile and one for the highest. */
static void piles_give_up_on_long_chains(void)
{
    const Series pattern = series_generate(SERIES_RISING, 1500);
    const Series text = series_generate(SERIES_RISING, pattern.count + 7);

    for (int32_t i = 0; i < text.count; i += 5)
        text.values[i] = -i;
    verify_way(case_of(text, pattern), OPKM_BY_PILES);
}

/* Lanes go first for a pattern with a large tie, and give way where the text is like it. */
static void lanes_give_way_to_piles(void)
{
    const Series text = series_generate(SERIES_RANDOM, 900);

    for (int32_t i = 300; i < 700; i++)
        text.values[i] *= random_below(4) == 0;
    verify_every_path(case_of(text, series_copy(text, 400, 160)), 80, INT32_MAX);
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

static bool piles_are_interrupted(Case test, OpkmFastPath *path, int32_t call)
{
    const OpkmSearch search = {.k = test.pattern.count, .simd = OPKM_SIMD_AVX512};

    calls_until_interruption = call;
    if (setjmp(interruption))
        return true;
    verify_measure(test, path, OPKM_BY_PILES, search, series_keys(test.text, OPKM_KEY_64));
    return false;
}

static void piles_survive_interruption(void)
{
    const OpkmHost host = interrupted_host;
    const Case test = random_case(SERIES_WALK, 40, 500);

    for (int32_t call = 1; call <= 5; call++) {
        calls_until_interruption = -1;
        OpkmFastPath *const path = unbounded_path(&host, test.pattern);
        EXPECT(piles_are_interrupted(test, path, call));
        EXPECT(!piles_are_interrupted(test, path, -1));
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
    {"pair planes share a plan", pair_planes_share_a_plan},
    {"the widest pair", widest_pair},
    {"piles and lanes at any bound", piles_and_lanes_at_any_bound},
    {"piles with ties", piles_with_ties},
    {"piles over several pieces", piles_over_several_pieces},
    {"piles with counted ranks", piles_with_counted_ranks},
    {"piles at their longest", piles_at_their_longest},
    {"piles give up on long chains", piles_give_up_on_long_chains},
    {"piles survive interruption", piles_survive_interruption},
    {"lanes give way to piles", lanes_give_way_to_piles},
    {"a falling bound", falling_bound},
    {"texts shorter than the pattern", texts_shorter_than_the_pattern},
    {"starts only", starts_only},
    {0}};
