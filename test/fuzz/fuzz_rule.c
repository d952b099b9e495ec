/*
 * A libFuzzer target: any bytes are parsed as a rule. An error must lie within them, and a valid
 * rule must search its own bytes as the brute force does.
 */
#include "../unit/rule_cases.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Up to this many characters, a long double keeps numbers in their exact order. */
#define MAX_EXACT_NUMBER_SIZE 5

/* Adds a position's stated bounds. Returns false if the brute force cannot hold their numbers. */
static bool add_limits(Relations *relations, int32_t position, const OpkmBounds *bounds)
{
    for (OpkmBoundKind kind = 0; kind < OPKM_BOUND_KINDS; kind++) {
        if (bounds->of[kind].size > MAX_EXACT_NUMBER_SIZE)
            return false;
        if (bounds->of[kind].size == 0)
            continue;

        const Limit limit = {opkm_is_strict_bound(kind) ? BELOW : AT_MOST,
                             value_of(bounds->of[kind])};
        if (opkm_is_lower_bound(kind))
            tighten(&relations->floors[position], limit, 1);
        else
            tighten(&relations->ceilings[position], limit, -1);
    }
    return true;
}

static Relations stated_by(const OpkmRule *rule)
{
    Relations relations = {.length = rule->positions};

    for (int32_t i = 0; i < rule->positions; i++) {
        relations.cells[i] = rule->cells[i];
        for (int32_t j = 0; j < rule->positions; j++)
            relations.between[i][j] = (Relation)(opkm_has_position(rule->stated.at_most[i], j) +
                                                 opkm_has_position(rule->stated.below[i], j));
    }
    return relations;
}

/* The cells are distinct and in order, and they reach the last row. */
static void verify_cells(const OpkmRule *rule)
{
    for (int32_t i = 0, before = -1; i < rule->positions; i++) {
        const OpkmCell cell = rule->cells[i];
        EXPECT(cell.column < rule->columns && cell.row * rule->columns + cell.column > before);
        EXPECT(rule->columns > 1 || cell.row == i);
        before = cell.row * rule->columns + cell.column;
    }
    EXPECT(rule->cells[rule->positions - 1].row == rule->length - 1);
}

static Series text_from(const uint8_t *data, size_t size, int32_t count)
{
    const Series text = series_of_zeros(count);

    for (int32_t i = 0; i < count; i++) {
        const int32_t byte = data[(size_t)i % size] + i * i / 7;
        text.values[i] = byte % 5;
        text.missing[i] = byte % 41 == 0;
    }
    return text;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    OpkmRule rule;
    const OpkmRuleError error = opkm_rule_parse((const char *)data, (int32_t)size, &rule);
    Relations relations = stated_by(&rule);
    bool is_exact = true;

    for (int32_t i = 0; i < rule.positions; i++)
        is_exact &= add_limits(&relations, i, &rule.stated_bounds[i]);
    EXPECT(error.offset >= 0 && (size_t)error.offset <= size);
    for (int32_t i = 0; i < error.offset; i++)
        EXPECT(data[i] < 128);
    if (error.kind == OPKM_RULE_CONTRADICTS ||
        (error.kind == OPKM_RULE_BOUNDS_CONFLICT && is_exact))
        EXPECT(!imply(&relations) && error.lower < rule.positions && error.upper < rule.positions);
    if (error.kind == OPKM_RULE_OK && is_exact) {
        EXPECT(imply(&relations));
        verify_cells(&rule);
        verify_rule(&rule, &relations, text_from(data, size, rule.columns * (rule.length + 20)),
                    (int32_t)(size % 5), INT32_MAX);
    }
    free_all();
    return 0;
}
