/* Each data structure against a naive twin. */
#include <float.h>
#include <math.h>

#include "core/signature/fragments.h"
#include "core/signature/period.h"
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
    for (int32_t round = 0; round < 20 * SERIES_KINDS; round++) {
        const int32_t count = random_below(1 << random_between(1, 15));
        const Series series = series_generate(kind_in_turn(round), count);
        OpkmPair *const pairs = NEW(OpkmPair, count);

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
            opkm_fragments_replace(&fragments, i, index.symbols[i % PATTERN_LENGTH]);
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

/* 40 keys: a motif over and over, each time raised by `rise`, with one key spoilt or none. */
static void expect_period(Series motif, int64_t rise, int32_t spoilt, OpkmPeriod expected)
{
    const Series text = series_of_zeros(40);

    for (int32_t i = 0; i < text.count; i++) {
        text.values[i] = motif.values[i % motif.count] + i / motif.count * rise;
        text.missing[i] = motif.missing[i % motif.count] || i == spoilt;
    }

    const OpkmRanking ranking = ranking_of(text);
    const OpkmPeriod found = opkm_shape_period(&test_host, &ranking, 5, NEW(int32_t, text.count));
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
                                {"extension queries", extension_queries},
                                {"fragments list the differences", fragments_list_differences},
                                {"periods", periods},
                                {"float keys", float_keys},
                                {0}};
