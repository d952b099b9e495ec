/* Tests the scanner as a whole: hand-overs between the engines, memory, and interruption. */
#include "core/engines/fast_path.h"
#include "verify.h"

static Series disturbed_ramp(int32_t length)
{
    const Series pattern = series_generate(SERIES_RISING, length);

    pattern.values[length / 3] = -1;
    pattern.values[2 * length / 3] = length;
    return pattern;
}

/* The signature engine must run, and the fast path must later do a whole stretch again. */
static void expect_hand_over_and_back(Case test, OpkmSearch search)
{
    const OpkmKeys text = series_keys(test.text, OPKM_KEY_32);
    OpkmScanner *const scanner = scanner_for(test.pattern);
    bool handed_over = false;
    bool came_back = false;
    int32_t scanned = 0;

    for (OpkmBatch batch = {0}; opkm_scan(scanner, &search, text, &batch);) {
        handed_over |= batch.strategies == OPKM_SIGNATURE_RUN;
        came_back |= handed_over && batch.strategies != OPKM_SIGNATURE_RUN &&
                     batch.scanned - scanned == OPKM_STRETCH_WINDOWS;
        scanned = batch.scanned;
    }
    EXPECT(handed_over && came_back);
}

static void hand_over_in_mid_text(void)
{
    static const SeriesKind hard_kinds[] = {SERIES_RISING, SERIES_CONSTANT, SERIES_STAIRS,
                                            SERIES_PERIODIC, SERIES_JITTERED_RAMP};
    enum { LENGTH = 400, HARD = 4000, EASY = OPKM_STRETCH_WINDOWS + 5 * LENGTH };

    for (int32_t round = 0; round < LENGTH_OF(hard_kinds); round++) {
        const Series hard = series_generate(hard_kinds[round], HARD);
        const Series pattern = series_copy(hard, 0, LENGTH);
        const Series text = series_generate(SERIES_RANDOM, 100 + HARD + EASY);
        const int32_t k = hard_kinds[round] == SERIES_JITTERED_RAMP ? 20 : 3;

        series_disturb(pattern, 2);
        series_paste(text, 100, hard);
        text.missing[100 + HARD / 2] = round % 2;
        pattern.missing[LENGTH / 2] = round % 3 == 0;

        const Case test = case_of(text, pattern);
        verify_every_path(test, k, text.count);
        if (k == 3)
            expect_hand_over_and_back(test, (OpkmSearch){.k = k, .simd = OPKM_SIMD_OFF});
        if (hard_kinds[round] == SERIES_RISING)
            expect_hand_over_and_back(test, (OpkmSearch){.k = k, .simd = OPKM_SIMD_AVX512});
        free_all();
    }
}

/* Long paths with strays between them, in several runs. A stray may tie with a value nearby. */
static void spiked_counters(void)
{
    static const SeriesKind kinds[] = {SERIES_RISING, SERIES_FALLING, SERIES_STAIRS,
                                       SERIES_CONSTANT, SERIES_PERIODIC};
    enum { LENGTH = 150, TEXT_LENGTH = 1200 };

    for (int32_t round = 0; round < 2 * LENGTH_OF(kinds); round++) {
        const Series text = series_generate(kinds[round / 2], TEXT_LENGTH);
        const Series pattern = series_copy(text, 0, LENGTH);
        const int32_t k = round % 2 ? 12 : 2;

        for (int32_t spike = 0; spike < k * TEXT_LENGTH / LENGTH; spike++)
            text.values[random_below(TEXT_LENGTH)] += random_between(-LENGTH, LENGTH);
        verify_every_path(case_of(text, pattern), k, text.count);
        free_all();
    }
}

/* The fast path beats every run. Its limit must start small, grow, and stop at 16 runs' work. */
static void lucky_windows_earn_little_trust(void)
{
    const OpkmWork run_work = 1000000;
    OpkmFastPath path = {.budget.limit = run_work / 64};

    for (int32_t probe = 0; probe < 6; probe++) {
        path.budget.debt = path.budget.limit + 1;
        path.budget.windows_in_debt = path.budget.debt;
        opkm_fast_path_resume(&path, run_work, 1000, false);
        EXPECT(probe > 0 || path.budget.limit < run_work);
    }
    EXPECT(path.budget.limit == 16 * run_work);
}

/* Too long for the brute force, but each value out of place costs every window of a ramp one. */
static Case ramp_case(int32_t windows, int32_t length)
{
    int32_t *const distances = NEW(int32_t, windows);

    for (int32_t start = 0; start < windows; start++)
        distances[start] = 2;
    return (Case){series_generate(SERIES_RISING, windows + length - 1), disturbed_ramp(length),
                  distances, NULL};
}

static void very_long_pattern(void)
{
    EXPECT(verify_every_path(ramp_case(20000, 70000), 2, INT32_MAX) & OPKM_SIGNATURE_RUN);
}

static void memory_does_not_grow_with_the_text(void)
{
    const OpkmKeys text = series_keys(series_generate(SERIES_RISING, 200000), OPKM_KEY_32);
    const OpkmSearch search = {.k = 3, .simd = OPKM_SIMD_AVX512};
    OpkmScanner *const scanner = scanner_for(disturbed_ramp(1000));
    size_t bytes_early_on = 0;

    for (OpkmBatch batch = {0}; opkm_scan(scanner, &search, text, &batch);) {
        if (batch.scanned < 20000)
            bytes_early_on = allocated_bytes();
    }
    EXPECT(allocated_bytes() == bytes_early_on);
}

/* Searches, and returns whether the host was called `call` times and so broke off the search. */
static bool is_interrupted(OpkmScanner *scanner, Case test, OpkmSearch search, int32_t call)
{
    calls_until_interruption = call;
    if (setjmp(interruption))
        return true;
    verify_search(scanner, test, search, OPKM_KEY_32, INT32_MAX);
    return false;
}

static void usable_after_any_interruption(void)
{
    const OpkmHost host = interrupted_host;

    for (OpkmEngine engine = OPKM_ENGINE_AUTO; engine <= OPKM_ENGINE_SIGNATURE; engine++) {
        const OpkmSearch search = {.k = 3, .engine = engine, .simd = OPKM_SIMD_AVX512};
        int32_t call = 0;

        for (bool interrupted = true; interrupted; free_all()) {
            const Case test = ramp_case(2000, 600);
            calls_until_interruption = -1;
            OpkmScanner *const scanner =
                opkm_scanner_create(&host, series_keys(test.pattern, OPKM_KEY_32));
            interrupted = is_interrupted(scanner, test, search, ++call);
            EXPECT(!is_interrupted(scanner, test, search, -1));
        }
        EXPECT(call > 20);
    }
}

/* The countdown starts below 0, so it never fires and only counts the polls. */
static void long_loops_poll(void)
{
    const OpkmHost host = {.allocate = test_host.allocate, .poll = interrupted_host.poll};
    const OpkmKeys keys = series_keys(series_generate(SERIES_RANDOM, 1 << 18), OPKM_KEY_32);

    calls_until_interruption = -1;
    OpkmScanner *const scanner = opkm_scanner_create(&host, keys);
    EXPECT(calls_until_interruption < -32);

    calls_until_interruption = -1;
    EXPECT(opkm_window_distance(scanner, keys, NULL) == 0);
    EXPECT(calls_until_interruption < -4);
}

const Test scanner_tests[] = {
    {"hand-over in mid-text, and back", hand_over_in_mid_text},
    {"spiked counters", spiked_counters},
    {"lucky windows earn little trust", lucky_windows_earn_little_trust},
    {"a very long pattern", very_long_pattern},
    {"memory does not grow with the text", memory_does_not_grow_with_the_text},
    {"usable after any interruption", usable_after_any_interruption},
    {"long loops poll", long_loops_poll},
    {0}};
