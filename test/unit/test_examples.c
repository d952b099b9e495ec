/* Cases whose answers are known beforehand: the paper's, and those that it gets wrong. */
#include "core/engines/signature/symbol.h"
#include "verify.h"

static void expect_distances(Series text, Series pattern, Series distances)
{
    const Case test = case_of(text, pattern);

    EXPECT(distances.count == text.count - pattern.count + 1);
    for (int32_t start = 0; start < distances.count; start++) {
        EXPECT(test.distances[start] == distances.values[start]);
        verify_explanation(test, start);
    }
    for (int32_t k = 0; k <= pattern.count; k++)
        verify_every_path(test, k, text.count);
    verify_every_path(test, INT32_MAX, 1);
}

static const OpkmSymbol *signature_of(Series series)
{
    OpkmRanking ranking = opkm_ranking_create(&test_host, series.count);
    OpkmSymbol *const symbols = NEW(OpkmSymbol, series.count);

    opkm_ranking_compute(&ranking, &test_host, series_keys(series, OPKM_KEY_64));
    opkm_signature(&ranking, symbols);
    return symbols;
}

static int32_t differing_symbols(Series a, Series b)
{
    const OpkmSymbol *const of_a = signature_of(a);
    const OpkmSymbol *const of_b = signature_of(b);
    int32_t count = 0;

    for (int32_t i = 0; i < a.count; i++)
        count += of_a[i] != of_b[i];
    return count;
}

static void papers_figure(void)
{
    expect_distances(SERIES(1, 10, 6, 4, 8, 5, 7, 9, 3), SERIES(1, 4, 2, 5, 11),
                     SERIES(2, 2, 2, 1, 3));
}

static void papers_signatures(void)
{
    const Series a = SERIES(11, 4, 12, 1, 9, 3, 10, 7, 2, 5, 13, 0, 6, 8);
    const Series b = SERIES(10, 1, 11, 2, 9, 4, 12, 7, 3, 5, 13, 0, 6, 8);
    const Series offsets = SERIES(6, 4, -2, 8, 9, 3, -2, 5, -5, -8, -8, 0, -3, -6);
    const OpkmSymbol *const symbols = signature_of(a);

    for (int32_t i = 0; i < a.count; i++)
        EXPECT(symbols[i] == opkm_symbol(0, (int32_t)offsets.values[i], false));
    EXPECT(differing_symbols(a, b) == 6);
    expect_distances(a, b, SERIES(2));
}

static void ties(void)
{
    expect_distances(SERIES(0, 0), SERIES(0, 1), SERIES(1));
    expect_distances(SERIES(0, 1), SERIES(0, 0), SERIES(1));
    expect_distances(SERIES(5, 5, 9), SERIES(1, 2, 3), SERIES(1));
    expect_distances(SERIES(0, 0, 0, 1), SERIES(1, 1, 0, 2), SERIES(1));
    EXPECT(differing_symbols(SERIES(0, 0, 0, 1), SERIES(1, 1, 0, 2)) <= 3);
}

/* The pattern's tie is cut in the text, and one piece of it runs on into a longer path. */
static void ties_at_the_end_of_a_path(void)
{
    expect_distances(SERIES(1, 0, 0, 2), SERIES(0, 0, 0, 1), SERIES(1));
    expect_distances(SERIES(0, 2, 2, 1), SERIES(0, 1, 1, 1), SERIES(1));
}

static void one_fall_can_cost_two(void)
{
    expect_distances(SERIES(3, 4, 1, 2, 5), SERIES(1, 2, 3, 4, 5), SERIES(2));
}

static void gaps(void)
{
    expect_distances(SERIES(1, 2, GAP, 4, 5, 6), SERIES(1, 2, 3), SERIES(1, 1, 1, 0));
    expect_distances(SERIES(1, 99, 2, 0), SERIES(1, GAP, 2), SERIES(0, 1));
    expect_distances(SERIES(1, GAP, 2), SERIES(1, GAP, 2), SERIES(0));
    expect_distances(SERIES(GAP, GAP, GAP), SERIES(7, 7), SERIES(2, 2));
    EXPECT(opkm_scanner_create(&test_host, series_keys(SERIES(GAP, GAP), OPKM_KEY_32)) == NULL);
}

const Test example_tests[] = {{"the paper's figure", papers_figure},
                              {"the paper's signatures", papers_signatures},
                              {"ties", ties},
                              {"ties at the end of a path", ties_at_the_end_of_a_path},
                              {"one fall can cost two", one_fall_can_cost_two},
                              {"missing values and wildcards", gaps},
                              {0}};
