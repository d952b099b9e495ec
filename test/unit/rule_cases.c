/*
 * The brute force for rules. It shares no code with the core: it closes the relations by repeating
 * until nothing changes, and finds a distance by trying to ignore 0, 1, 2, ... positions.
 */
#include "rule_cases.h"

#include "verify.h"

bool imply(Relations *relations)
{
    const int32_t length = relations->length;

    for (bool grew = true; grew;) {
        grew = false;
        for (int32_t pair = 0; pair < length * length; pair++) {
            const Relation first = relations->between[pair / length][pair % length];
            for (int32_t to = 0; first != UNRELATED && to < length; to++) {
                const Relation second = relations->between[pair % length][to];
                const Relation both = first == BELOW ? BELOW : second;
                if (second != UNRELATED && relations->between[pair / length][to] < both) {
                    relations->between[pair / length][to] = both;
                    grew = true;
                }
            }
        }
    }
    for (int32_t i = 0; i < length; i++) {
        if (relations->between[i][i] == BELOW)
            return false;
    }
    return true;
}

/* Finds two positions that are not ignored and break a relation, or twice one that is missing. */
static bool find_violation(const Relations *relations, Series window, const bool *ignored,
                           int32_t pair[2])
{
    for (int32_t i = 0; i < relations->length; i++) {
        for (int32_t j = 0; j < relations->length; j++) {
            const Relation relation = i == j ? UNRELATED : relations->between[i][j];
            const bool lacks_i = window.missing[i] && !ignored[i];
            const bool lacks_j = window.missing[j] && !ignored[j];
            const bool holds = relation == BELOW ? window.values[i] < window.values[j]
                                                 : window.values[i] <= window.values[j];
            pair[0] = lacks_j ? j : i;
            pair[1] = lacks_i && !lacks_j ? i : j;
            if (relation != UNRELATED &&
                (lacks_i || lacks_j || !(holds || ignored[i] || ignored[j])))
                return true;
        }
    }
    return false;
}

/* Returns whether ignoring up to `spare` more positions makes the window fit. */
/* NOLINTNEXTLINE(misc-no-recursion): no deeper than `spare` */
static bool can_fit(const Relations *relations, Series window, bool *ignored, int32_t spare)
{
    int32_t pair[2];
    bool fits = !find_violation(relations, window, ignored, pair);

    for (int32_t side = 0; !fits && spare > 0 && side < 1 + (pair[0] != pair[1]); side++) {
        ignored[pair[side]] = true;
        fits = can_fit(relations, window, ignored, spare - 1);
        ignored[pair[side]] = false;
    }
    return fits;
}

/* Returns the window's distance, or k + 1 for any distance over k. */
static int32_t distance_of(const Relations *relations, Series window, int32_t k)
{
    bool ignored[OPKM_MAX_RULE_LENGTH] = {false};
    int32_t distance = 0;

    while (distance <= k && !can_fit(relations, window, ignored, distance))
        distance++;
    return distance;
}

Series window_at(const Relations *relations, Series text, int32_t columns, int32_t start)
{
    const Series window = series_of_zeros(relations->length);

    for (int32_t i = 0; i < relations->length; i++) {
        const OpkmCell cell = relations->cells[i];
        const int32_t place = cell.column * (text.count / columns) + start + cell.row;
        window.values[i] = text.values[place];
        window.missing[i] = text.missing[place];
    }
    return window;
}

/* The rows that are flagged must make the window fit, and none may be flagged without need. */
static void verify_rule_explanation(const OpkmRule *rule, const Relations *implied, Series rows,
                                    int32_t distance, int32_t k)
{
    OpkmScanner *const scanner = opkm_scanner_for_rule(&test_host, rule);
    OpkmKeys keys = series_keys(rows, OPKM_KEY_64);
    bool *const flagged = NEW(bool, rule->length);
    bool ignored[OPKM_MAX_RULE_LENGTH] = {false};
    int32_t pair[2];
    int32_t flagged_rows = 0;
    int32_t their_cells = 0;

    keys.count = rule->length;

    const int32_t found = opkm_window_distance(scanner, keys, flagged);
    EXPECT(opkm_min(found, k + 1) == distance);
    EXPECT(opkm_window_distance(scanner, keys, NULL) == found);
    for (int32_t row = 0; row < rule->length; row++)
        flagged_rows += flagged[row];
    for (int32_t i = 0; i < implied->length; i++) {
        ignored[i] = flagged[implied->cells[i].row];
        their_cells += ignored[i];
    }
    EXPECT(!find_violation(implied, window_at(implied, rows, rule->columns, 0), ignored, pair));
    EXPECT(flagged_rows <= found && found <= their_cells);
}

void verify_rule(const OpkmRule *rule, const Relations *implied, Series text, int32_t k,
                 int32_t block_windows)
{
    int32_t *const distances = NEW(int32_t, text.count);

    for (int32_t start = 0; start + rule->length <= text.count / rule->columns; start++) {
        distances[start] = distance_of(implied, window_at(implied, text, rule->columns, start), k);
        if (start % 16 == 0)
            verify_rule_explanation(rule, implied,
                                    rows_of(text, rule->columns, start, rule->length),
                                    distances[start], k);
    }
    verify_every_path((Case){text, series_of_zeros(rule->length), distances, rule}, k,
                      block_windows);
}
