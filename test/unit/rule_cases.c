/*
 * The brute force for rules. It shares no code with the core: it closes the relations by repeating
 * until nothing changes, and finds a distance by trying to ignore 0, 1, 2, ... positions.
 */
#include "rule_cases.h"

#include <math.h>
#include <stdlib.h>

#include "verify.h"

bool tighten(Limit *limit, Limit other, int inwards)
{
    const bool is_tighter =
        other.relation != UNRELATED &&
        (limit->relation == UNRELATED || other.number * inwards > limit->number * inwards ||
         (other.number == limit->number && other.relation > limit->relation));

    if (is_tighter)
        *limit = other;
    return is_tighter;
}

static bool holds_between(long double lower, Relation relation, long double upper)
{
    return relation == UNRELATED || lower < upper || (relation == AT_MOST && lower == upper);
}

/* Passes floors up and ceilings down the closed relations. Returns false if some position has no
 * room. */
static bool imply_limits(Relations *relations)
{
    for (int32_t i = 0; i < relations->length; i++) {
        for (int32_t j = 0; j < relations->length; j++) {
            Limit floor = relations->floors[i];
            Limit ceiling = relations->ceilings[j];

            if (relations->between[i][j] == UNRELATED)
                continue;
            if (relations->between[i][j] == BELOW) {
                floor.relation = floor.relation ? BELOW : UNRELATED;
                ceiling.relation = ceiling.relation ? BELOW : UNRELATED;
            }
            tighten(&relations->floors[j], floor, 1);
            tighten(&relations->ceilings[i], ceiling, -1);
        }
    }
    for (int32_t i = 0; i < relations->length; i++) {
        const Limit floor = relations->floors[i];
        const Limit ceiling = relations->ceilings[i];

        if (floor.relation && ceiling.relation &&
            !(holds_between(floor.number, floor.relation, ceiling.number) &&
              holds_between(floor.number, ceiling.relation, ceiling.number)))
            return false;
    }
    return true;
}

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
    return imply_limits(relations);
}

static bool breaks_limit(const Relations *relations, Series window, int32_t i)
{
    const Limit floor = relations->floors[i];
    const Limit ceiling = relations->ceilings[i];
    const long double value = (long double)window.values[i];

    return (floor.relation || ceiling.relation) &&
           (window.missing[i] || !holds_between(floor.number, floor.relation, value) ||
            !holds_between(value, ceiling.relation, ceiling.number));
}

/*
 * Finds two positions that are not ignored and break a relation, or twice one that is missing or
 * breaks a limit.
 */
static bool find_violation(const Relations *relations, Series window, const bool *ignored,
                           int32_t pair[2])
{
    for (int32_t i = 0; i < relations->length; i++) {
        pair[0] = pair[1] = i;
        if (!ignored[i] && breaks_limit(relations, window, i))
            return true;
    }
    for (int32_t i = 0; i < relations->length; i++) {
        for (int32_t j = 0; j < relations->length; j++) {
            const Relation relation = i == j ? UNRELATED : relations->between[i][j];
            const bool lacks_i = window.missing[i] && !ignored[i];
            const bool lacks_j = window.missing[j] && !ignored[j];
            const bool holds = holds_between((long double)window.values[i], relation,
                                             (long double)window.values[j]);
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

long double value_of(OpkmDecimal decimal)
{
    char *const text = memset(NEW(char, decimal.size + 1), 0, (size_t)decimal.size + 1);

    return strtold(memcpy(text, decimal.start, (size_t)decimal.size), NULL);
}

/* Here each value is its own key. */
static OpkmKeyRange range_of(OpkmBounds bounds)
{
    long double min = (long double)INT64_MIN;
    long double max = (long double)INT64_MAX;

    for (OpkmBoundKind kind = 0; kind < OPKM_BOUND_KINDS; kind++) {
        const long double number = bounds.of[kind].size > 0 ? value_of(bounds.of[kind]) : NAN;
        if (opkm_is_lower_bound(kind))
            min = fmaxl(min, kind == OPKM_ABOVE ? floorl(number) + 1 : ceill(number));
        else
            max = fminl(max, kind == OPKM_BELOW ? ceill(number) - 1 : floorl(number));
    }
    return min > max ? (OpkmKeyRange){1, 0} : (OpkmKeyRange){(int64_t)min, (int64_t)max};
}

OpkmKeys block_for(const OpkmRule *rule, Series rows)
{
    OpkmKeys block = series_keys(rows, OPKM_KEY_64);

    if (rule->bounded) {
        int64_t *const keys = NEW(int64_t, rows.count + 2 * rule->positions);
        block.values = memcpy(keys, rows.values, sizeof *keys * (size_t)rows.count);
        for (int32_t i = 0; i < rule->positions; i++) {
            if (opkm_has_position(rule->bounded, i) && rule->range_owner[i] == i)
                ((OpkmKeyRange *)(keys + rows.count))[i] = range_of(opkm_rule_bounds(rule, i));
        }
    }
    block.count /= rule->columns;
    return block;
}

/* Checks one search for a rule with bounds, whose text is a single block. */
static void verify_bounded_search(const OpkmRule *rule, OpkmKeys block, const int32_t *distances,
                                  OpkmSearch search)
{
    OpkmScanner *const scanner = opkm_scanner_for_rule(&test_host, rule);
    int32_t next = 0;

    for (OpkmBatch batch = {0}; opkm_scan(scanner, &search, block, &batch);) {
        const OpkmOccurrence *found = batch.occurrences;
        for (; next < batch.scanned; next++) {
            if (distances[next] > search.k)
                continue;
            EXPECT(found < batch.occurrences + batch.count);
            EXPECT(found->start == next && found->distance == distances[next]);
            found++;
        }
        EXPECT(found == batch.occurrences + batch.count);
    }
    EXPECT(next == block.count - rule->length + 1);
}

/* The rows that are flagged must make the window fit, and none may be flagged without need. */
static void verify_rule_explanation(const OpkmRule *rule, const Relations *implied, Series rows,
                                    int32_t distance, int32_t k)
{
    OpkmScanner *const scanner = opkm_scanner_for_rule(&test_host, rule);
    const OpkmKeys keys = block_for(rule, rows);
    bool *const flagged = NEW(bool, rule->length);
    bool ignored[OPKM_MAX_RULE_LENGTH] = {false};
    int32_t pair[2];
    int32_t flagged_rows = 0;
    int32_t their_cells = 0;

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
    if (!rule->bounded) {
        verify_every_path((Case){text, series_of_zeros(rule->length), distances, rule}, k,
                          block_windows);
        return;
    }

    const OpkmKeys block = block_for(rule, text);
    verify_bounded_search(rule, block, distances,
                          (OpkmSearch){.k = k, .engine = OPKM_ENGINE_SIGNATURE});
    for (OpkmSimd simd = OPKM_SIMD_OFF; simd <= OPKM_SIMD_AVX512; simd++) {
        if (opkm_simd_choose(simd) == simd)
            verify_bounded_search(rule, block, distances, (OpkmSearch){.k = k, .simd = simd});
    }
}
