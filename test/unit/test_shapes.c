/* Tests shape codes and the census against shapes that are computed from the definition. */
#include "core/shapes.h"
#include "series.h"

typedef struct Shape {
    int32_t ranks[OPKM_MAX_SHAPE_LENGTH]; /* dense, from 1; all 0 if a value is missing */
} Shape;

/* Returns the shape of the window at `start`. A rank counts the different values up to its own. */
static Shape shape_by_definition(Series text, int32_t start, OpkmShapeForm form)
{
    int64_t values[OPKM_MAX_SHAPE_LENGTH];
    bool is_first_of_value[OPKM_MAX_SHAPE_LENGTH];
    Shape shape = {{0}};

    for (int32_t i = 0; i < form.length; i++) {
        if (text.missing[start + i * form.step])
            return shape;
        values[i] = text.values[start + i * form.step];
        is_first_of_value[i] = true;
        for (int32_t j = 0; j < i; j++)
            is_first_of_value[i] &= form.breaks_ties || values[j] != values[i];
    }
    for (int32_t i = 0; i < form.length; i++) {
        for (int32_t j = 0; j < form.length; j++)
            shape.ranks[i] += is_first_of_value[j] &&
                              (values[j] < values[i] || (values[j] == values[i] && j <= i));
    }
    return shape;
}

static bool is_same_shape(Shape a, Shape b)
{
    return memcmp(&a, &b, sizeof a) == 0;
}

/* Returns every window's code, and checks that all instruction sets and key widths agree on it. */
static const int64_t *codes_of(Series text, OpkmShapeForm form)
{
    const int32_t windows = text.count - (int32_t)opkm_shape_span(form);
    int64_t *const codes = NEW(int64_t, windows);

    opkm_encode_shapes(&test_host, form, OPKM_SIMD_OFF, series_keys(text, OPKM_KEY_64), codes);
    for (OpkmKeyWidth width = OPKM_KEY_32; width <= OPKM_KEY_64; width += OPKM_KEY_32) {
        for (OpkmSimd simd = OPKM_SIMD_OFF; simd <= OPKM_SIMD_AVX512 && series_fits(text, width);
             simd++) {
            int64_t *const others = NEW(int64_t, windows);
            opkm_encode_shapes(&test_host, form, simd, series_keys(text, width), others);
            EXPECT(memcmp(others, codes, sizeof *codes * (size_t)windows) == 0);
        }
    }
    return codes;
}

/*
 * Checks each row's count, first window and place, and that the rows cover every complete window.
 */
static void verify_census(Series text, OpkmShapeForm form, int32_t windows)
{
    const int64_t *const codes = codes_of(text, form);
    OpkmCensus *const census = opkm_census_create(&test_host, form.length, windows);
    Shape *const shapes = NEW(Shape, windows);
    OpkmShapeCount before = {.count = INT32_MAX};
    int32_t uncounted = 0;

    for (int32_t start = 0; start < windows; start++) {
        shapes[start] = shape_by_definition(text, start, form);
        uncounted += shapes[start].ranks[0] > 0;
    }
    opkm_census_add(census, codes, windows / 3);
    opkm_census_add(census, codes + windows / 3, windows - windows / 3);

    for (int32_t place = 0, count = opkm_census_finish(census); place < count; place++) {
        const OpkmShapeCount found = opkm_census_shape(census, place);
        Shape shape = {{0}};
        int32_t seen = 0;

        opkm_decode_shape(found.code, form.length, shape.ranks);
        for (int32_t start = 0; start < windows; start++) {
            if (is_same_shape(shapes[start], shape))
                EXPECT(seen++ > 0 || start == found.first);
        }
        EXPECT(seen == found.count && found.code < opkm_shape_code_bound(form.length));
        EXPECT(found.count < before.count ||
               (found.count == before.count && found.first > before.first));
        before = found;
        uncounted -= seen;
    }
    EXPECT(uncounted == 0);
}

/* Short lengths are counted in a table and long ones by sorting, so the rounds mix both. */
static void censuses(void)
{
    for (int32_t round = 0; round < 32 * SERIES_KINDS; round++) {
        const OpkmShapeForm form = {.length = 1 + round % (round % 3 ? 5 : OPKM_MAX_SHAPE_LENGTH),
                                    .step = random_below(2) ? 1 : random_between(2, 9),
                                    .breaks_ties = random_below(3) == 0};
        const int32_t windows = random_between(1, round % 16 ? 200 : 1200);
        const Series text =
            series_generate(kind_in_turn(round), windows + (int32_t)opkm_shape_span(form));

        if (random_below(3) == 0)
            series_punch_gaps(text, 4 << random_below(5));
        verify_census(text, form, windows);
        free_all();
    }
}

static void longer_than_a_stretch(void)
{
    const Series text = series_generate(SERIES_TIES, 4096 + 7);

    series_punch_gaps(text, 50);
    verify_census(text, (OpkmShapeForm){.length = 3, .step = 2}, text.count - 4);
}

static void expect_code(Series window, int64_t code)
{
    EXPECT(*codes_of(window, (OpkmShapeForm){.length = window.count, .step = 1}) == code);
}

/* Indexes store these codes, so they must be the same on every CPU and in every release. */
static void stored_codes(void)
{
    expect_code(SERIES(3, 2, 1), 0);
    expect_code(SERIES(7, 7, 7), 1 * 5 + 2);
    expect_code(SERIES(10, 30, 20), 2 * 5 + 2);
    expect_code(SERIES(2, 1, 2, -5), (0 * 5 + 3) * 7 + 0);
    expect_code(SERIES(1, GAP, 2), OPKM_NO_SHAPE);
    expect_code(series_generate(SERIES_RISING, 8), 2027024);
    expect_code(series_generate(SERIES_RISING, 16), INT64_C(191898783962510624));
}

const Test shape_tests[] = {{"censuses of shapes", censuses},
                            {"a census longer than a stretch", longer_than_a_stretch},
                            {"the codes that are stored", stored_codes},
                            {0}};
