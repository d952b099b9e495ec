/* Rules: the parser, and every way of scanning for one against the brute force. */
#include <stdio.h>

#include "core/engines/rule_engine.h"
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
                 {"1 < 2", {OPKM_RULE_STRAY_CHARACTER, .offset = 0}},
                 {"a < b;", {OPKM_RULE_STRAY_CHARACTER, .offset = 5}},
                 {",<", {OPKM_RULE_EMPTY_CHAIN, .offset = 0}},
                 {"<, ", {OPKM_RULE_EMPTY_CHAIN, .offset = 3}},
                 {"a = b < c <= a", {OPKM_RULE_CONTRADICTS, .lower = 1, .upper = 2}},
                 {"b, a < A", {OPKM_RULE_CONTRADICTS, .lower = 1, .upper = 1}},
                 {"a > a[1]", {OPKM_RULE_MIXES_CELLS, .offset = 4}},
                 {"a[1] < b", {OPKM_RULE_MIXES_CELLS, .offset = 7}},
                 {"a[1] < ", {OPKM_RULE_MIXES_CELLS, .offset = 7}},
                 {"a[1] < 5", {OPKM_RULE_STRAY_CHARACTER, .offset = 7}},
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

/* Returns whether the rule that it drew was valid. With 0 columns, it is written without cells. */
static bool verify_random_rule(SeriesKind kind, int32_t length, int32_t columns, int32_t windows,
                               int32_t k)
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

    const OpkmRuleError error =
        parse(random_rule(model, columns > 0, random_below(6) == 0, &relations), &rule);
    EXPECT(imply(&relations) == (error.kind != OPKM_RULE_CONTRADICTS));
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
                                    random_between(1, 200), round % 9);
    EXPECT(valid > 20 * SERIES_KINDS);
}

static void long_rules(void)
{
    for (int32_t round = 0; round < 3 * SERIES_KINDS; round++)
        verify_random_rule(kind_in_turn(round),
                           round % 3 ? OPKM_MAX_RULE_LENGTH : random_between(13, 63), 0,
                           random_between(60, 140), round % 8);
}

static void lengths_around_edges(void)
{
    static const int32_t edges[] = {8, 64, 128, 256, 512, OPKM_STRETCH_WINDOWS};

    for (int32_t round = 0; round < 9 * LENGTH_OF(edges); round++) {
        const int32_t windows = edges[round / 9] + round % 3 - 1;
        verify_random_rule(kind_in_turn(round), random_between(3, 7), 0, windows, round / 3 % 3);
        verify_random_rule(kind_in_turn(round), random_between(1, 4), 3, windows, round / 3 % 3);
    }
}

static void rules_with_cells(void)
{
    int32_t valid = 0;

    for (int32_t round = 0; round < 30 * SERIES_KINDS; round++)
        valid += verify_random_rule(kind_in_turn(round), random_between(1, 5), random_between(1, 4),
                                    random_between(1, 200), round % 9);
    EXPECT(valid > 15 * SERIES_KINDS);
}

static void long_and_wide_rules_with_cells(void)
{
    static const int32_t sizes[][2] = {{64, 1}, {64, 2}, {1, 64}, {8, 8}, {64, 64}};

    for (int32_t round = 0; round < 4 * LENGTH_OF(sizes); round++)
        verify_random_rule(kind_in_turn(round), sizes[round / 4][0], sizes[round / 4][1],
                           random_between(60, 140), round % 8);
}

/* Scans a falling series, whose windows are all at distance 8, and counts the single checks. */
static int64_t single_checks(int32_t windows, OpkmSearch search)
{
    OpkmRuleEngine engine = {.host = &test_host};
    OpkmBatch batch = {.occurrences = NEW(OpkmOccurrence, windows)};
    const Series text = series_of_zeros(windows + 8);

    for (int32_t i = 0; i < text.count; i++)
        text.values[i] = -i;
    EXPECT(parse("<= <= <= <= <= <= <= <=", &engine.rule).kind == OPKM_RULE_OK);
    opkm_rule_scan(&engine, &search, search.k, opkm_columns_from(series_keys(text, OPKM_KEY_64), 0),
                   &batch);
    EXPECT(batch.scanned == windows && batch.count == (search.k < 8 ? 0 : windows));
    return engine.single_checks;
}

static void choice_of_strategy(void)
{
    static const int32_t depths[] = {
        [OPKM_SIMD_OFF] = 3, [OPKM_SIMD_NEON] = 4, [OPKM_SIMD_AVX2] = 5, [OPKM_SIMD_AVX512] = 6};

    for (OpkmSimd simd = OPKM_SIMD_OFF; simd <= OPKM_SIMD_AVX512; simd++) {
        for (int32_t k = 0; opkm_simd_choose(simd) == simd && k <= 8; k++)
            EXPECT(single_checks(100, (OpkmSearch){.k = k, .simd = simd}) ==
                   (k <= depths[simd] ? 0 : 100));
    }
    EXPECT(single_checks(7, (OpkmSearch){0}) == 7 && single_checks(8, (OpkmSearch){0}) == 0);
    EXPECT(single_checks(100, (OpkmSearch){.engine = OPKM_ENGINE_SIGNATURE}) == 100);
}

const Test rule_tests[] = {{"examples of rules", examples},
                           {"examples of rules with cells", examples_with_cells},
                           {"columns that a rule compares", columns_that_meet},
                           {"errors in rules", errors},
                           {"the rule engine's choice of strategy", choice_of_strategy},
                           {"short rules", short_rules},
                           {"long rules", long_rules},
                           {"rules with cells", rules_with_cells},
                           {"long and wide rules with cells", long_and_wide_rules_with_cells},
                           {"rules around vector and stretch edges", lengths_around_edges},
                           {0}};
