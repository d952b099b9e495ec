/* Rules: the parser, and every way of scanning for one against the brute force. */
#include <stdio.h>

#include "core/strategies/common/stretch.h"
#include "rule_cases.h"
#include "verify.h"

static OpkmRuleFault parse(const char *text, OpkmRule *rule)
{
    return opkm_rule_parse(text, (int32_t)strlen(text), rule);
}

static void expect_distances(const char *rule_text, Series text, Series expected)
{
    int32_t *const distances = NEW(int32_t, expected.count);
    OpkmRule rule;

    EXPECT(parse(rule_text, &rule).kind == OPKM_RULE_IS_SOUND);
    EXPECT(expected.count == text.count - rule.length + 1);
    for (int32_t i = 0; i < expected.count; i++)
        distances[i] = (int32_t)expected.values[i];
    for (int32_t k = 0; k <= rule.length; k++)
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

static void faults(void)
{
    static const struct {
        const char *text;
        OpkmRuleFault fault;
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
                 {" ", {.kind = OPKM_RULE_HAS_NO_RELATION}},
                 {"a = a, b", {.kind = OPKM_RULE_HAS_NO_RELATION}}};
    OpkmRule rule;

    for (int32_t i = 0; i < LENGTH_OF(cases); i++) {
        const OpkmRuleFault fault = parse(cases[i].text, &rule);
        EXPECT(memcmp(&fault, &cases[i].fault, sizeof fault) == 0);
    }
}

/* States some of how the positions of `model` compare, or else anything at all. */
static const char *random_rule(Series model, int32_t count, bool at_random, Relations *relations)
{
    static const char *const operators[] = {"<", "<=", "=", ">=", ">"};
    char *const text = NEW(char, 16 * (model.count + count));
    char *end = text;

    *relations = (Relations){.length = model.count};
    for (int32_t i = 0; i < model.count; i++)
        end += sprintf(end, "p%d,", i);
    for (int32_t i = 0; i < count; i++) {
        const int32_t a = random_below(model.count);
        const int32_t b = random_below(2) ? (a + 1) % model.count : random_below(model.count);
        const int32_t true_sign =
            (model.values[a] > model.values[b]) - (model.values[a] < model.values[b]);
        const int32_t sign = at_random        ? random_between(-2, 2)
                             : true_sign == 0 ? random_between(-1, 1)
                                              : true_sign * random_between(1, 2);

        end += sprintf(end, "p%d%sP%d,", a, operators[sign + 2], b);
        if (sign <= 0 && relations->bounds[a][b] != BELOW)
            relations->bounds[a][b] = sign == -2 ? BELOW : AT_MOST;
        if (sign >= 0 && relations->bounds[b][a] != BELOW)
            relations->bounds[b][a] = sign == 2 ? BELOW : AT_MOST;
    }
    end[-1] = '\0';
    return text;
}

/* Returns whether the rule that it drew was sound. */
static bool verify_random_rule(SeriesKind kind, int32_t length, int32_t windows, int32_t k)
{
    const Series text = series_generate(kind, windows + length - 1);
    const Series model = series_copy(text, random_below(windows), length);
    Relations relations;
    OpkmRule rule;

    for (int32_t copies = 3; copies > 0; copies--) {
        const Series near_copy = series_copy(model, 0, length);
        series_disturb(near_copy, random_below(k + 2));
        series_paste(text, random_below(windows), near_copy);
    }
    if (random_below(3) == 0)
        series_punch_gaps(text, 4 << random_below(6));

    const OpkmRuleFault fault = parse(
        random_rule(model, random_between(1, 3 * length), random_below(6) == 0, &relations), &rule);
    EXPECT(imply(&relations) == (fault.kind != OPKM_RULE_CONTRADICTS));
    if (fault.kind == OPKM_RULE_IS_SOUND)
        verify_rule(&rule, &relations, text, k,
                    random_below(3) ? windows : random_between(1, windows));
    free_all();
    return fault.kind == OPKM_RULE_IS_SOUND;
}

static void short_rules(void)
{
    int32_t sound = 0;

    for (int32_t round = 0; round < 30 * SERIES_KINDS; round++)
        sound += verify_random_rule(kind_in_turn(round), random_between(2, 12),
                                    random_between(1, 200), round % 9);
    EXPECT(sound > 20 * SERIES_KINDS);
}

static void long_rules(void)
{
    for (int32_t round = 0; round < 3 * SERIES_KINDS; round++)
        verify_random_rule(kind_in_turn(round),
                           round % 3 ? OPKM_RULE_LENGTH_MOST : random_between(13, 63),
                           random_between(60, 140), round % 8);
}

static void lengths_around_edges(void)
{
    static const int32_t edges[] = {8, 64, 128, 256, 512, OPKM_STRETCH_WINDOWS};

    for (int32_t round = 0; round < 9 * LENGTH_OF(edges); round++)
        verify_random_rule(kind_in_turn(round), random_between(3, 7),
                           edges[round / 9] + round % 3 - 1, round / 3 % 3);
}

const Test rule_tests[] = {{"examples of rules", examples},
                           {"faults in rules", faults},
                           {"short rules", short_rules},
                           {"long rules", long_rules},
                           {"rules around vector and stretch edges", lengths_around_edges},
                           {0}};
