/* Each data structure against a naive twin. */
#include <float.h>
#include <math.h>

#include "brute_force.h"
#include "core/engines/signature/paths.h"
#include "core/engines/signature/period.h"
#include "core/engines/signature/sliding_signature.h"
#include "series.h"

static OpkmRanking ranking_of(Series series)
{
    OpkmRanking ranking = opkm_ranking_create(&test_host, series.count);

    opkm_ranking_compute(&ranking, &test_host, series_keys(series, OPKM_KEY_64));
    return ranking;
}

static OpkmExtensionIndex index_of(Series pattern)
{
    const OpkmRanking ranking = ranking_of(pattern);
    OpkmExtensionIndex index = opkm_extension_index_create(&test_host, pattern.count);

    opkm_extension_index_build(&index, &test_host, &ranking);
    return index;
}

static void radix_sort(void)
{
    for (int32_t round = 0; round < 60 * SERIES_KINDS; round++) {
        const int32_t count = random_below(1 << random_between(1, 15));
        const Series series = series_generate(kind_in_turn(round), count);
        OpkmPair *const pairs = NEW(OpkmPair, count);

        /* A few strays, or a stretch that is in order but out of place. */
        if (count > 0 && round % 3 == 1)
            series_disturb(series, random_below(1 << random_below(10)));
        if (round % 3 == 2)
            series_paste(series, count / 2, series_copy(series, 0, count / 2 >> random_below(8)));
        for (int32_t i = 0; i < count; i++)
            pairs[i] = (OpkmPair){series.values[i], i};
        opkm_sort_pairs(&test_host, pairs, count);
        for (int32_t i = 0; i < count; i++) {
            EXPECT(i == 0 || pairs[i - 1].key <= pairs[i].key);
            EXPECT(series.values[pairs[i].payload] == pairs[i].key);
            EXPECT(!series.missing[pairs[i].payload]);
            series.missing[pairs[i].payload] = true;
        }
        free_all();
    }
}

static void dense_ranks(void)
{
    const Series series = SERIES(30, GAP, INT64_MIN, 30, 7, INT64_MAX);
    const int32_t expected[] = {3, 0, 1, 3, 2, 4};
    int32_t ranks[LENGTH_OF(expected)];

    EXPECT(opkm_dense_ranks(&test_host, series_keys(series, OPKM_KEY_64), ranks) == 4);
    EXPECT(memcmp(ranks, expected, sizeof ranks) == 0);
}

static int32_t nearest_member(const bool *members, int32_t universe, int32_t from, int32_t step)
{
    for (int32_t i = from + step; i >= 0 && i < universe; i += step) {
        if (members[i])
            return i;
    }
    return OPKM_TRIE_NONE;
}

static void bit_trie(void)
{
    static const int32_t universes[] = {1, 63, 64, 65, 4096, 4097, 300000};

    for (int32_t round = 0; round < 2 * LENGTH_OF(universes); round++) {
        const int32_t universe = universes[round / 2];
        bool *const members = NEW(bool, universe);
        OpkmBitTrie trie = opkm_trie_create(&test_host, universe);

        memset(members, round % 2, (size_t)universe);
        opkm_trie_reset(&trie, universe, round % 2);
        for (int32_t step = 0; step < 400; step++) {
            const int32_t x = step % 50 == 0 ? universe - 1 : random_below(universe);
            const int32_t above = nearest_member(members, universe, x, 1);
            EXPECT(opkm_trie_contains(&trie, x) == members[x]);
            EXPECT(opkm_trie_above(&trie, x) == above);
            EXPECT(opkm_trie_below(&trie, x) == nearest_member(members, universe, x, -1));

            const int32_t toggled = above != OPKM_TRIE_NONE && step % 3 == 0 ? above : x;
            members[toggled] = !members[toggled];
            (members[toggled] ? opkm_trie_insert : opkm_trie_erase)(&trie, toggled);
        }
    }
}

static void trie_sort(void)
{
    for (int32_t bits = 0; bits <= 19; bits++) {
        const int32_t universe = (1 << bits) + random_below(1 << bits);
        bool *const chosen = NEW(bool, universe);
        OpkmBitTrie trie = opkm_trie_create(&test_host, universe);
        int32_t members[200];
        int32_t count = 0;

        memset(chosen, false, (size_t)universe);
        for (int32_t draw = 0; draw < LENGTH_OF(members); draw++) {
            members[count] = random_below(universe);
            if (!chosen[members[count]])
                chosen[members[count++]] = true;
        }
        opkm_trie_reset(&trie, universe, false);
        opkm_trie_sort(&trie, members, count);
        for (int32_t i = 0, previous = -1; i < count; previous = members[i++])
            EXPECT(members[i] == nearest_member(chosen, universe, previous, 1));
        EXPECT(!opkm_trie_contains(&trie, 0) && opkm_trie_above(&trie, 0) == OPKM_TRIE_NONE);
        free_all();
    }
}

static void extension_queries(void)
{
    for (int32_t round = 0; round < 20 * SERIES_KINDS; round++) {
        const Series pattern = series_generate(kind_in_turn(round), random_between(1, 70));
        series_disturb(pattern, random_below(3));
        const OpkmExtensionIndex index = index_of(pattern);

        for (int32_t pair = 0; pair < pattern.count * pattern.count; pair++) {
            const int32_t a = pair / pattern.count;
            const int32_t b = pair % pattern.count;
            int32_t common = 0;
            while (opkm_max(a, b) + common < pattern.count &&
                   index.symbols[a + common] == index.symbols[b + common])
                common++;
            EXPECT(opkm_common_extension(&index, a, b) == common);
        }
    }
}

static void fragments_list_differences(void)
{
    enum { PATTERN_LENGTH = 60, TEXT_LENGTH = 150 };

    for (int32_t round = 0; round < 5 * SERIES_KINDS; round++) {
        const OpkmExtensionIndex index =
            index_of(series_generate(kind_in_turn(round), PATTERN_LENGTH));
        OpkmFragments fragments = opkm_fragments_create(&test_host, TEXT_LENGTH);
        int32_t offsets[PATTERN_LENGTH];
        OpkmWork work = 0;

        opkm_fragments_reset(&fragments, TEXT_LENGTH);
        for (int32_t i = 0; i < TEXT_LENGTH; i++)
            opkm_fragments_append(&fragments, i, index.symbols[i % PATTERN_LENGTH]);
        for (int32_t step = 0; step < 100; step++) {
            const int32_t start = random_below(TEXT_LENGTH - PATTERN_LENGTH + 1) * (step % 2);
            const int32_t most = random_below(PATTERN_LENGTH);
            const int32_t count =
                opkm_fragments_compare(&fragments, &index, start, most, offsets, &work);
            int32_t expected = 0;
            for (int32_t i = 0; i < PATTERN_LENGTH && expected <= most; i++) {
                if (fragments.symbols[start + i] != index.symbols[i])
                    EXPECT(expected < count && offsets[expected++] == i);
            }
            EXPECT(count == expected);
            opkm_fragments_replace(&fragments, random_below(TEXT_LENGTH),
                                   index.symbols[random_below(PATTERN_LENGTH)]);
        }
    }
}

/* The bound on the work rests on this: each agreement leaves three fragments at most. */
static void crossed_fragments_merge(void)
{
    enum { LENGTH = 100 };
    const OpkmExtensionIndex index = index_of(series_generate(SERIES_RANDOM, LENGTH));
    OpkmFragments fragments = opkm_fragments_create(&test_host, LENGTH);
    int32_t offsets[LENGTH];
    int32_t starts = 0;
    OpkmWork work = 0;

    opkm_fragments_reset(&fragments, LENGTH);
    for (int32_t i = 0; i < LENGTH; i++)
        opkm_fragments_append(&fragments, i, index.symbols[i]);
    EXPECT(opkm_fragments_compare(&fragments, &index, 0, 0, offsets, &work) == 0);
    for (int32_t i = 0; i < LENGTH; i++)
        starts += opkm_trie_contains(&fragments.starts, i);
    EXPECT(starts <= 3);
}

/* Lists the offsets where a window's signature, computed afresh, differs from the pattern's. */
static int32_t naive_differences(Series window, const OpkmSymbol *wanted, int32_t *offsets)
{
    const OpkmRanking ranking = ranking_of(window);
    OpkmSymbol *const symbols = NEW(OpkmSymbol, window.count);
    int32_t count = 0;

    opkm_signature(&ranking, symbols);
    for (int32_t offset = 0; offset < window.count; offset++) {
        if (symbols[offset] != wanted[offset])
            offsets[count++] = offset;
    }
    return count;
}

typedef struct NearMatch {
    Series text;
    Series pattern;
} NearMatch;

/* The pattern is a cut of the text, and then both are spoilt in a few places or in many. */
static NearMatch near_match(int32_t round, int32_t windows, int32_t length)
{
    const Series text = series_generate(kind_in_turn(round), windows + length - 1);
    const Series pattern = series_copy(text, random_below(windows), length);

    series_disturb(text, random_below(2 << random_below(5)));
    series_disturb(pattern, random_below(4));
    if (round % 3 == 0)
        series_punch_gaps(text, 30);
    if (round % 4 == 0)
        series_punch_gaps(pattern, 30);
    return (NearMatch){text, pattern};
}

static void sliding_signature(void)
{
    enum { WINDOWS = 100, MAX_LENGTH = 90 };

    for (int32_t round = 0; round < 12 * SERIES_KINDS; round++) {
        const int32_t length = random_between(1, MAX_LENGTH);
        const NearMatch match = near_match(round, WINDOWS, length);
        const OpkmExtensionIndex index = index_of(match.pattern);
        const OpkmRanking text = ranking_of(match.text);
        OpkmSlidingSignature sliding = opkm_sliding_create(&test_host, text.count);
        int32_t offsets[MAX_LENGTH];
        int32_t expected[MAX_LENGTH];
        OpkmWork work = 0;

        opkm_sliding_reset(&sliding, &text);
        for (int32_t position = 0; position < length - 1; position++)
            opkm_sliding_enter(&sliding, position);
        for (int32_t start = 0; start < WINDOWS; opkm_sliding_leave(&sliding, start++)) {
            const int32_t most = random_below(length);
            const int32_t all =
                naive_differences(series_copy(match.text, start, length), index.symbols, expected);
            opkm_sliding_enter(&sliding, start + length - 1);

            const int32_t count =
                opkm_fragments_compare(&sliding.fragments, &index, start, most, offsets, &work);
            EXPECT(count == opkm_min(all, most + 1));
            EXPECT(memcmp(offsets, expected, sizeof *offsets * (size_t)count) == 0);
        }
        free_all();
    }
}

/* With equal points next to each other, any chain is a subsequence. */
static int32_t naive_chain_loss(const OpkmPoint *points, int32_t count)
{
    OpkmPair *const sorted = NEW(OpkmPair, count);
    int32_t *const ending_at = NEW(int32_t, count);
    int32_t heaviest = 0;
    int32_t total = 0;

    for (int32_t i = 0; i < count; i++)
        sorted[i] = (OpkmPair){(int64_t)points[i].x << 32 | points[i].y, i};
    opkm_sort_pairs(&test_host, sorted, count);
    for (int32_t i = 0; i < count; i++) {
        const OpkmPoint last = points[sorted[i].payload];
        ending_at[i] = last.weight;
        for (int32_t j = 0; j < i; j++) {
            const OpkmPoint before = points[sorted[j].payload];
            if (sorted[j].key == sorted[i].key || (before.x < last.x && before.y < last.y))
                ending_at[i] = opkm_max(ending_at[i], ending_at[j] + last.weight);
        }
        heaviest = opkm_max(heaviest, ending_at[i]);
        total += last.weight;
    }
    return total - heaviest;
}

static void heaviest_chain(void)
{
    enum { MAX_POINTS = 40, Y_BOUND = 5000 };
    OpkmChainWorkspace chain = opkm_chain_create(&test_host, MAX_POINTS, Y_BOUND);
    OpkmWork work = 0;

    opkm_chain_reset(&chain, Y_BOUND);
    for (int32_t round = 0; round < 4000; round++) {
        const int32_t count = random_below(MAX_POINTS + 1);
        const int32_t scatter = 1 << random_below(6);
        const int32_t spacing = round % 2 ? 1 : Y_BOUND / (2 * MAX_POINTS);
        OpkmPoint points[MAX_POINTS];

        for (int32_t i = 0, x = 0; i<count; i++, x += random_below(3)> 0) {
            const int32_t weight = random_between(1, random_below(4) ? 3 : 60);
            const int32_t y = x + (weight > 3 ? scatter / 2 : random_below(scatter + 1));
            points[i] = (OpkmPoint){x, y * spacing, weight};
        }

        const int32_t expected = naive_chain_loss(points, count);
        const int32_t most = round % 3 ? expected - random_below(2) : random_below(200);
        const int32_t loss = opkm_chain_loss(&chain, points, count, most, &work);
        EXPECT(expected <= most ? loss == expected : loss > most);
    }
}

static void paths_give_the_distance(void)
{
    enum { WINDOWS = 20, MAX_LENGTH = 70 };

    for (int32_t round = 0; round < 24 * SERIES_KINDS; round++) {
        const int32_t length = random_between(1, MAX_LENGTH);
        const NearMatch match = near_match(round, WINDOWS, length);
        const int32_t *const distances = distance_profile(match.text, match.pattern);
        const OpkmPattern pattern =
            opkm_pattern_compile(&test_host, series_keys(match.pattern, OPKM_KEY_64));
        const OpkmExtensionIndex index = index_of(match.pattern);
        const OpkmRanking text = ranking_of(match.text);
        OpkmPaths paths = opkm_paths_create(&test_host, &pattern, text.count);
        int32_t offsets[MAX_LENGTH];
        OpkmWork work = 0;

        opkm_paths_reset(&paths, &text);
        for (int32_t start = 0; start < WINDOWS; start++) {
            const int32_t distance = distances[start];
            const int32_t count =
                naive_differences(series_copy(match.text, start, length), index.symbols, offsets);
            for (int32_t k = distance - 1; k <= distance + 1; k++) {
                const int32_t found = opkm_paths_distance(&paths, start, offsets, count, k, &work);
                EXPECT(k < distance ? found > k : found == distance);
            }
        }
        free_all();
    }
}

/* 40 keys: a motif over and over, each time raised by `rise`, with one key spoilt or none. */
static void expect_period(Series motif, int64_t rise, int32_t spoilt, OpkmPeriod expected)
{
    const Series text = series_of_zeros(40);

    for (int32_t i = 0; i < text.count; i++) {
        text.values[i] = motif.values[i % motif.count] + i / motif.count * rise;
        text.missing[i] = motif.missing[i % motif.count] || i == spoilt;
    }

    const OpkmRanking ranking = ranking_of(text);
    const OpkmPeriod found = opkm_find_period(&test_host, &ranking, 5, NEW(int32_t, text.count));
    EXPECT(found.shift == expected.shift && found.length == expected.length);
}

static void periods(void)
{
    const OpkmPeriod none = {36, 40};

    expect_period(SERIES(1), 1, -1, (OpkmPeriod){1, 40});
    expect_period(SERIES(1, 1), 1, -1, (OpkmPeriod){2, 40});
    expect_period(SERIES(1, 2, 3), 0, -1, (OpkmPeriod){3, 40});
    expect_period(SERIES(1, GAP), 0, -1, (OpkmPeriod){2, 40});
    expect_period(SERIES(1), -1, 30, (OpkmPeriod){1, 22});

    /* A shorter period seems to hold at first. */
    expect_period(SERIES(1, 2, 3, 1, 2, 3, 1, 2), 0, -1, (OpkmPeriod){8, 40});
    expect_period(SERIES(1, 2, 1, 2, 1, 1, 2), 0, -1, (OpkmPeriod){7, 40});

    /* Too few windows would be copies. */
    expect_period(SERIES(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14), 0, -1, none);

    /* The rises and falls repeat, but the shape does not. */
    expect_period(SERIES(1, 3, 0, 5), 0, -1, none);
    expect_period(SERIES(1), 1, 39, none);
}

static void expect_float_keys(OpkmKeys floats, const double *values, OpkmSimd simd)
{
    const OpkmKeys keys = opkm_keys_from_floats(
        floats, simd, NEW(char, floats.count *(int32_t)floats.width), NEW(bool, floats.count));

    for (int32_t i = 0; i < floats.count; i++) {
        EXPECT(opkm_is_missing(keys, i) == (isnan(values[i]) || opkm_is_missing(floats, i)));
        for (int32_t j = 0; j < floats.count; j++) {
            if (!isnan(values[i]) && !isnan(values[j]))
                EXPECT((opkm_key_at(keys, i) < opkm_key_at(keys, j)) == (values[i] < values[j]));
        }
    }
}

static void float_keys(void)
{
    static const double specials[] = {0.0,     1.0,     1.0 + DBL_EPSILON, FLT_MAX,  FLT_TRUE_MIN,
                                      DBL_MAX, DBL_MIN, DBL_TRUE_MIN,      INFINITY, NAN};

    for (int32_t round = 0; round < 400; round++) {
        const int32_t count = random_between(1, 40);
        const OpkmSimd simd = (OpkmSimd)(round % 4);
        double *const doubles = NEW(double, count);
        float *const floats = NEW(float, count);
        bool *const missing = NEW(bool, count);

        for (int32_t i = 0; i < count; i++) {
            const double magnitude = specials[random_below(LENGTH_OF(specials))];
            doubles[i] = random_below(2) ? magnitude : -magnitude;
            missing[i] = random_below(9) == 0;
        }
        expect_float_keys((OpkmKeys){doubles, NULL, count, OPKM_KEY_64}, doubles, simd);
        for (int32_t i = 0; i < count; i++) {
            floats[i] = fabs(doubles[i]) == DBL_MAX ? 2.5F : (float)doubles[i];
            doubles[i] = floats[i];
        }
        expect_float_keys((OpkmKeys){floats, missing, count, OPKM_KEY_32}, doubles, simd);
    }
}

const Test structure_tests[] = {{"radix sort", radix_sort},
                                {"dense ranks", dense_ranks},
                                {"bit trie", bit_trie},
                                {"trie sort", trie_sort},
                                {"extension queries", extension_queries},
                                {"fragments list the differences", fragments_list_differences},
                                {"crossed fragments merge", crossed_fragments_merge},
                                {"sliding signature", sliding_signature},
                                {"heaviest chain", heaviest_chain},
                                {"paths give the distance", paths_give_the_distance},
                                {"periods", periods},
                                {"float keys", float_keys},
                                {0}};
