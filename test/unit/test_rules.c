/* Rules: the parser, and every way of scanning for one against the brute force. */
#include <stdio.h>
#include <stdlib.h>

#include "core/strategies/common/stretch.h"
#include "rule_cases.h"
#include "verify.h"

static OpkmRuleError parse(const char *text, OpkmRule *rule)
{
    return opkm_rule_parse(text, (int32_t)strlen(text), rule);
}

static void expect_distances(const char *rule_text, Series text, Series expected)
{
    int32_t *const distances = NEW(int32_t, expected.count);
    OpkmRule rule;

    EXPECT(parse(rule_text, &rule).kind == OPKM_RULE_OK);
    EXPECT(expected.count == text.count / rule.columns - rule.length + 1);
    for (int32_t i = 0; i < expected.count; i++)
        distances[i] = (int32_t)expected.values[i];
    for (int32_t k = 0; k <= rule.positions; k++)
        verify_every_path((Case){text, series_of_zeros(rule.length), distances, &rule}, k,
                          INT32_MAX);
}

static void examples(void)
{
    expect_distances("< >", SERIES(2, 7, 3, 1), SERIES(0, 1));
    expect_distances("\ta <B_1\n,A> c9 , b_1", SERIES(2, 7, 1, 9), SERIES(0, 2));
    expect_distances("a < > a", SERIES(1, 2, 2), SERIES(0, 1));
    expect_distances("a <= b <= a, c", SERIES(1, 1, 5, 0), SERIES(0, 1));
    expect_distances("<= <=", SERIES(3, GAP, 1), SERIES(2));
}

/* A series holds its columns one after another, in order of name. */
static void examples_with_cells(void)
{
    const char *const engulfing = "open[2] < close[1] < open[1] < close[2]";

    expect_distances(engulfing, SERIES(5, 10, 12, 9, 4, 11), SERIES(0, 2));
    expect_distances(engulfing, SERIES(9, 4, 11, 1, 5, 10), SERIES(2, 1));
    expect_distances("x[5] < X [ 1 ], x[6] < x[02]", SERIES(9, 8, 1, 1, 7, 6), SERIES(0));
    expect_distances("a[1] < b[1] < c[1]", SERIES(1, 3, GAP, 2, 2, GAP, 3, 1, GAP),
                     SERIES(0, 2, 3));
    expect_distances("b[2] < b[1], a[3]", SERIES(GAP, 0, GAP, 0, 2, 1, 3, GAP), SERIES(0, 1));
}

static void examples_with_numbers(void)
{
    const struct {
        const char *rule;
        Series text;
        Series distances;
    } cases[] = {{"x[1] >= 50, x[2] >= 50, x[3] >= 50", SERIES(3, 4, 70, 60, 80), SERIES(2, 1, 0)},
                 {"z[1] > 2, z[2] > 2, z[3] > 2", SERIES(0, 1, 0, 3, GAP, 5), SERIES(3, 2, 2, 1)},
                 {"5 < x[1] < x[2] < x[3]", SERIES(1, 2, 6, 7), SERIES(2, 1)},
                 {"5 <= x[1] < x[2]", SERIES(4, 5, 6), SERIES(2, 0)},
                 {"x[1] < 2.5 < x[2] = 3", SERIES(2, 3, 3), SERIES(0, 1)}};
    OpkmRule rule;

    for (int32_t i = 0; i < LENGTH_OF(cases); i++) {
        EXPECT(parse(cases[i].rule, &rule).kind == OPKM_RULE_OK);
        for (int32_t start = 0; start < cases[i].distances.count; start++)
            EXPECT(opkm_window_distance(
                       opkm_scanner_for_rule(&test_host, &rule),
                       block_for(&rule, series_copy(cases[i].text, start, rule.length)),
                       NULL) == cases[i].distances.values[start]);
    }
}

static void shapes_are_short_for_chains(void)
{
    static const char *const pairs[][2] = {
        {"c{1,3,2}", "c[1] < c[3] < c[2]"},
        {"c{20.5,NULL,2.05e1,nan}", "c[1] = c[3], c[4]"},
        {"c { < <= > } ", "c[1] < c[2] <= c[3] > c[4]"},
        {"c{ Infinity , -inf,1e9999,INF}", "c[2] < c[3] < c[1] = c[4]"},
        {"l{3,2,1}, h{NULL,1,2}, v[3] > 1e6", "h[2] < h[3], l[3] < l[2] < l[1], v[3] > 1e6"}};
    OpkmRule shape;
    OpkmRule chain;

    for (int32_t i = 0; i < LENGTH_OF(pairs); i++) {
        EXPECT(parse(pairs[i][0], &shape).kind == OPKM_RULE_OK &&
               parse(pairs[i][1], &chain).kind == OPKM_RULE_OK);
        EXPECT(shape.positions == chain.positions && shape.related == chain.related);
        EXPECT(memcmp(shape.cells, chain.cells, sizeof shape.cells) == 0);
        EXPECT(memcmp(&shape.stated, &chain.stated, sizeof shape.stated) == 0);
    }
}

/* Writes a decimal with so few digits that the C library's reading of it keeps the exact order. */
static OpkmDecimal random_decimal(void)
{
    static const char *const signs[] = {"", "-", "+"};
    static const char *const wholes[] = {"0", "1", "10", "001", "25", ""};
    static const char *const fractions[] = {".0", ".1", ".01", ".250", ".", ""};
    static const char *const exponents[] = {"", "", "e1", "E-1", "e+02", "e-2"};
    char *const text = NEW(char, 16);
    const int32_t whole = random_below(LENGTH_OF(wholes));
    const int size =
        sprintf(text, "%s%s%s%s", signs[random_below(3)], wholes[whole],
                fractions[random_below(*wholes[whole] ? 6 : 4)], exponents[random_below(6)]);
    const OpkmDecimal decimal = opkm_decimal_at(text, text + size);

    EXPECT(decimal.size == size && opkm_decimal_is_in_range(decimal));
    return decimal;
}

static void decimals(void)
{
    for (int32_t round = 0; round < 20000; round++) {
        const OpkmDecimal a = random_decimal();
        const OpkmDecimal b = random_decimal();
        const int order = opkm_compare_decimals(a, b);

        EXPECT((order < 0) == (value_of(a) < value_of(b)) &&
               (order > 0) == (value_of(a) > value_of(b)));
    }
}

static void columns_that_meet(void)
{
    OpkmRule rule;

    EXPECT(parse("e[1] < c[1], a[2] > c[2], b[1] = b[3], d[1]", &rule).kind == OPKM_RULE_OK);
    EXPECT(rule.length == 3 && rule.columns == 5);
    EXPECT(opkm_rule_related_columns(&rule, 0) == 0x15 &&
           opkm_rule_related_columns(&rule, 4) == 0x15);
    EXPECT(opkm_rule_related_columns(&rule, 1) == 0x02 && opkm_rule_related_columns(&rule, 3) == 0);
}

static void errors(void)
{
    static const struct {
        const char *text;
        OpkmRuleError error;
    } cases[] = {{"a <> b", {OPKM_RULE_JOINED_OPERATORS, .offset = 3}},
                 {"<=<", {OPKM_RULE_JOINED_OPERATORS, .offset = 2}},
                 {"a == b", {OPKM_RULE_JOINED_OPERATORS, .offset = 3}},
                 {"a < b c", {OPKM_RULE_JOINED_NAMES, .offset = 6}},
                 {"1 < 2", {OPKM_RULE_NUMBER_WITHOUT_CELL, .offset = 0}},
                 {"a < b;", {OPKM_RULE_STRAY_CHARACTER, .offset = 5}},
                 {",<", {OPKM_RULE_EMPTY_CHAIN, .offset = 0}},
                 {"<, ", {OPKM_RULE_EMPTY_CHAIN, .offset = 3}},
                 {"a = b < c <= a", {OPKM_RULE_CONTRADICTS, .lower = 1, .upper = 2}},
                 {"b, a < A", {OPKM_RULE_CONTRADICTS, .lower = 1, .upper = 1}},
                 {"a > a[1]", {OPKM_RULE_MIXES_CELLS, .offset = 4}},
                 {"a[1] < b", {OPKM_RULE_MIXES_CELLS, .offset = 7}},
                 {"a[1] < ", {OPKM_RULE_MIXES_CELLS, .offset = 7}},
                 {"a < 5", {OPKM_RULE_NUMBER_WITHOUT_CELL, .offset = 4}},
                 {"< -5", {OPKM_RULE_NUMBER_WITHOUT_CELL, .offset = 2}},
                 {"a[1] < 5 < 6", {OPKM_RULE_NUMBER_WITHOUT_CELL, .offset = 7}},
                 {"a[1] < 1,000", {OPKM_RULE_NUMBER_WITHOUT_CELL, .offset = 9}},
                 {"a[1] < 5 <", {OPKM_RULE_MIXES_CELLS, .offset = 10}},
                 {"a[1] < -", {OPKM_RULE_STRAY_CHARACTER, .offset = 7}},
                 {"a[1] < 1.2.3", {OPKM_RULE_STRAY_CHARACTER, .offset = 10}},
                 {"a[1] < 1e", {OPKM_RULE_JOINED_NAMES, .offset = 8}},
                 {"a[1] < 1e-10000", {OPKM_RULE_NUMBER_OUT_OF_RANGE, .offset = 7}},
                 {"a{1,1e99999999999}", {OPKM_RULE_NUMBER_OUT_OF_RANGE, .offset = 4}},
                 {"5 < a[2] <= 5.0", {OPKM_RULE_BOUNDS_CONFLICT, .lower = 1}},
                 {"5 <= a[1] < b[1] <= 5", {OPKM_RULE_BOUNDS_CONFLICT, .lower = 0}},
                 {"a{}", {OPKM_RULE_BAD_SHAPE, .offset = 2}},
                 {"a{1,2", {OPKM_RULE_BAD_SHAPE, .offset = 5}},
                 {"a{1,-nan}", {OPKM_RULE_BAD_SHAPE, .offset = 4}},
                 {"a{< 1}", {OPKM_RULE_BAD_SHAPE, .offset = 4}},
                 {"a{<>}", {OPKM_RULE_JOINED_OPERATORS, .offset = 3}},
                 {"a{1,2} < 3", {OPKM_RULE_STRAY_CHARACTER, .offset = 7}},
                 {"a < b, c{1,2}", {OPKM_RULE_MIXES_CELLS, .offset = 7}},
                 {"a{1,2}, a{>}", {OPKM_RULE_CONTRADICTS, .lower = 0, .upper = 1}},
                 {"a{1,NULL}", {.kind = OPKM_RULE_HAS_NO_RELATION}},
                 {"a[0] < a[1]", {OPKM_RULE_ROW_UNDER_ONE, .offset = 2}},
                 {"a[1] < a[-1]", {OPKM_RULE_ROW_UNDER_ONE, .offset = 9}},
                 {"a[1] < a[65]", {OPKM_RULE_ROW_TOO_HIGH, .offset = 9}},
                 {"a[4294967297] < a[2]", {OPKM_RULE_ROW_TOO_HIGH, .offset = 2}},
                 {"a[] < a[1]", {OPKM_RULE_BAD_ROW, .offset = 2}},
                 {"a[2] < a[1", {OPKM_RULE_BAD_ROW, .offset = 10}},
                 {"a[1][2] < a[1]", {OPKM_RULE_STRAY_CHARACTER, .offset = 4}},
                 {"b[2] < a[1] <= B[2]", {OPKM_RULE_CONTRADICTS, .lower = 1, .upper = 0}},
                 {" ", {.kind = OPKM_RULE_HAS_NO_RELATION}},
                 {"a = a, b", {.kind = OPKM_RULE_HAS_NO_RELATION}}};
    OpkmRule rule;

    for (int32_t i = 0; i < LENGTH_OF(cases); i++) {
        const OpkmRuleError error = parse(cases[i].text, &rule);
        EXPECT(memcmp(&error, &cases[i].error, sizeof error) == 0);
    }
}

/* Draws cells that have the last row and every column. Without columns, there is one a row. */
static Relations random_cells(int32_t length, int32_t columns)
{
    const int32_t max_cells = opkm_min(length * columns, OPKM_MAX_RULE_LENGTH);
    Relations relations = {.length = columns ? random_between(columns, max_cells) : length};

    for (int32_t i = 0; i < relations.length; i++) {
        OpkmCell *const cell = &relations.cells[i];
        for (bool is_taken = true; is_taken;) {
            *cell = columns == 0
                        ? (OpkmCell){i, 0}
                        : (OpkmCell){i == 0 ? length - 1 : random_below(length),
                                     i < columns ? columns - 1 - i : random_below(columns)};
            is_taken = false;
            for (int32_t j = 0; j < i; j++)
                is_taken |= memcmp(cell, &relations.cells[j], sizeof *cell) == 0;
        }
    }
    return relations;
}

static char *write_position(char *end, OpkmCell cell, bool has_cells, const char *after)
{
    const char letter = random_below(2) ? 'p' : 'P';

    return end + (has_cells ? sprintf(end, "%c%02d[%d]%s", letter, cell.column, cell.row + 1, after)
                            : sprintf(end, "%c%d%s", letter, cell.row, after));
}

/* Writes a rule of random relations, and records them. Unless `at_random`, `model` fits the rule.
 */
static const char *random_rule(Series model, bool has_cells, bool at_random, Relations *relations)
{
    static const char *const operators[] = {"<", "<=", "=", ">=", ">"};
    const int32_t count = random_between(1, 3 * model.count);
    char *const text = NEW(char, 20 * (model.count + count));
    char *end = text;

    for (int32_t i = 0; i < model.count; i++)
        end = write_position(end, relations->cells[i], has_cells, ",");
    for (int32_t i = 0; i < count; i++) {
        const int32_t a = random_below(model.count);
        const int32_t b = random_below(2) ? (a + 1) % model.count : random_below(model.count);
        const int32_t true_sign =
            (model.values[a] > model.values[b]) - (model.values[a] < model.values[b]);
        const int32_t sign = at_random        ? random_between(-2, 2)
                             : true_sign == 0 ? random_between(-1, 1)
                                              : true_sign * random_between(1, 2);

        end = write_position(end, relations->cells[a], has_cells, operators[sign + 2]);
        end = write_position(end, relations->cells[b], has_cells, ",");
        if (sign <= 0 && relations->between[a][b] != BELOW)
            relations->between[a][b] = sign == -2 ? BELOW : AT_MOST;
        if (sign >= 0 && relations->between[b][a] != BELOW)
            relations->between[b][a] = sign == 2 ? BELOW : AT_MOST;
    }
    end[-1] = '\0';
    return text;
}

/* Adds comparisons of cells with whole and half numbers near the values of `model`, and records
 * them. */
static const char *with_random_bounds(const char *rule, Series model, Relations *relations)
{
    static const char *const operators[] = {"<", "<=", "=", ">=", ">"};
    const int32_t count = random_between(1, model.count + 1);
    char *const text = NEW(char, strlen(rule) + 50 * (size_t)count);
    char *end = text + sprintf(text, "%s", rule);

    for (int32_t bound = 0; bound < count; bound++) {
        const int32_t i = random_below(model.count);
        const int32_t sign = random_between(-2, 2);
        const long double step = model.values[i] == (int32_t)model.values[i] ? 0.5L : 1;
        const Limit limit = {abs(sign) == 2 ? BELOW : AT_MOST,
                             (long double)model.values[i] - step * sign * random_below(3)};

        *end++ = ',';
        if (random_below(2)) {
            end = write_position(end, relations->cells[i], true, operators[2 + sign]);
            end += sprintf(end, "%.1Lf", limit.number);
        } else {
            end += sprintf(end, "%.1Lf%s", limit.number, operators[2 - sign]);
            end = write_position(end, relations->cells[i], true, "");
        }
        if (sign <= 0)
            tighten(&relations->ceilings[i], limit, -1);
        if (sign >= 0)
            tighten(&relations->floors[i], limit, 1);
    }
    return text;
}

/* Returns whether the rule that it drew was valid. With 0 columns, it is written without cells. */
static bool verify_random_rule(SeriesKind kind, int32_t length, int32_t columns, int32_t windows,
                               int32_t k, bool has_bounds)
{
    const int32_t rows = windows + length - 1;
    const Series text = series_generate(kind, opkm_max(columns, 1) * rows);
    Relations relations = random_cells(length, columns);
    const Series model = window_at(&relations, text, opkm_max(columns, 1), random_below(windows));
    OpkmRule rule;

    for (int32_t copies = 3; copies > 0; copies--) {
        const Series near_copy = series_copy(model, 0, model.count);
        const int32_t start = random_below(windows);

        series_disturb(near_copy, random_below(k + 2));
        for (int32_t i = 0; i < model.count; i++)
            series_paste(text, relations.cells[i].column * rows + start + relations.cells[i].row,
                         series_copy(near_copy, i, 1));
    }
    if (random_below(3) == 0)
        series_punch_gaps(text, 4 << random_below(6));

    const char *const written = random_rule(model, columns > 0, random_below(6) == 0, &relations);
    const OpkmRuleError error =
        parse(has_bounds ? with_random_bounds(written, model, &relations) : written, &rule);
    EXPECT(imply(&relations) ==
           (error.kind == OPKM_RULE_OK || error.kind == OPKM_RULE_HAS_NO_RELATION));
    if (error.kind == OPKM_RULE_OK)
        verify_rule(&rule, &relations, text, k,
                    random_below(3) ? windows : random_between(1, windows));
    free_all();
    return error.kind == OPKM_RULE_OK;
}

static void short_rules(void)
{
    int32_t valid = 0;

    for (int32_t round = 0; round < 30 * SERIES_KINDS; round++)
        valid += verify_random_rule(kind_in_turn(round), random_between(2, 12), 0,
                                    random_between(1, 200), round % 9, false);
    EXPECT(valid > 20 * SERIES_KINDS);
}

static void long_rules(void)
{
    for (int32_t round = 0; round < 3 * SERIES_KINDS; round++)
        verify_random_rule(kind_in_turn(round),
                           round % 3 ? OPKM_MAX_RULE_LENGTH : random_between(13, 63), 0,
                           random_between(60, 140), round % 8, false);
}

static void lengths_around_edges(void)
{
    static const int32_t edges[] = {8, 64, 128, 256, 512, OPKM_STRETCH_WINDOWS};

    for (int32_t round = 0; round < 9 * LENGTH_OF(edges); round++) {
        const int32_t windows = edges[round / 9] + round % 3 - 1;
        verify_random_rule(kind_in_turn(round), random_between(3, 7), 0, windows, round / 3 % 3,
                           false);
        verify_random_rule(kind_in_turn(round), random_between(1, 4), 3, windows, round / 3 % 3,
                           false);
    }
}

static void rules_with_cells(void)
{
    int32_t valid = 0;

    for (int32_t round = 0; round < 30 * SERIES_KINDS; round++)
        valid += verify_random_rule(kind_in_turn(round), random_between(1, 5), random_between(1, 4),
                                    random_between(1, 200), round % 9, false);
    EXPECT(valid > 15 * SERIES_KINDS);
}

static void rules_with_numbers(void)
{
    int32_t valid = 0;

    for (int32_t round = 0; round < 60 * SERIES_KINDS; round++)
        valid += verify_random_rule(
            kind_in_turn(round), random_between(1, 5), random_between(1, 3),
            round % 100 ? random_between(1, 200) : OPKM_STRETCH_WINDOWS + 70, round % 9, true);
    EXPECT(valid > 15 * SERIES_KINDS && valid < 55 * SERIES_KINDS);
    for (valid = 0; valid < 4;)
        valid +=
            verify_random_rule(SERIES_RANDOM, OPKM_MAX_RULE_LENGTH, 1 + valid % 2, 70, valid, true);
}

static void long_and_wide_rules_with_cells(void)
{
    static const int32_t sizes[][2] = {{64, 1}, {64, 2}, {1, 64}, {8, 8}, {64, 64}};

    for (int32_t round = 0; round < 4 * LENGTH_OF(sizes); round++)
        verify_random_rule(kind_in_turn(round), sizes[round / 4][0], sizes[round / 4][1],
                           random_between(60, 140), round % 8, false);
}

/* Scans a constant series, and returns the strategies that ran. No window is within 7 of the rule.
 */
static uint32_t strategies_for(int32_t windows, OpkmSearch search)
{
    OpkmBatch batch = {0};
    OpkmRule rule;

    EXPECT(parse("< < < < < < < < <=", &rule).kind == OPKM_RULE_OK);
    opkm_scan(opkm_scanner_for_rule(&test_host, &rule), &search,
              series_keys(series_of_zeros(windows + rule.length - 1), OPKM_KEY_64), &batch);
    EXPECT(batch.scanned == windows && batch.count == (search.k < 8 ? 0 : windows));
    return batch.strategies;
}

static void choice_of_strategy(void)
{
    static const int32_t depths[] = {
        [OPKM_SIMD_OFF] = 3, [OPKM_SIMD_NEON] = 4, [OPKM_SIMD_AVX2] = 5, [OPKM_SIMD_AVX512] = 6};

    for (OpkmSimd simd = OPKM_SIMD_OFF; simd <= OPKM_SIMD_AVX512; simd++) {
        for (int32_t k = 0; opkm_simd_choose(simd) == simd && k <= 8; k++)
            EXPECT(strategies_for(100, (OpkmSearch){.k = k, .simd = simd}) ==
                   (k <= depths[simd] ? OPKM_PAIR_PLANES : OPKM_PAIR_PLANES | OPKM_SINGLE_CHECKS));
    }
    EXPECT(strategies_for(7, (OpkmSearch){0}) == OPKM_SINGLE_CHECKS);
    EXPECT(strategies_for(8, (OpkmSearch){0}) == OPKM_PAIR_PLANES);
    EXPECT(strategies_for(100, (OpkmSearch){.engine = OPKM_ENGINE_SIGNATURE}) ==
           OPKM_SINGLE_CHECKS);
}

const Test rule_tests[] = {{"examples of rules", examples},
                           {"examples of rules with cells", examples_with_cells},
                           {"examples of rules with numbers", examples_with_numbers},
                           {"shapes are short for chains", shapes_are_short_for_chains},
                           {"decimals compare by value", decimals},
                           {"columns that a rule compares", columns_that_meet},
                           {"errors in rules", errors},
                           {"the rule engine's choice of strategy", choice_of_strategy},
                           {"short rules", short_rules},
                           {"long rules", long_rules},
                           {"rules with cells", rules_with_cells},
                           {"rules with numbers", rules_with_numbers},
                           {"long and wide rules with cells", long_and_wide_rules_with_cells},
                           {"rules around vector and stretch edges", lengths_around_edges},
                           {0}};
