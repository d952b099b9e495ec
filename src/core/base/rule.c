/*
 * Brings a parsed rule into its canonical form, and answers questions about its order.
 *
 * Cells are renumbered by row and column name, so that no result depends on the order in which the
 * rule was written. "low[3] > high[1]" becomes the positions high[1], high[2] and low[3], of which
 * the second is a wildcard that stands for the unmentioned row.
 *
 * The implied relations are the transitive closure of the stated ones. They matter once k > 0:
 * ignoring b in "a < b < c" must still leave a < c. Bounds follow the relations in the same way:
 * "5 <= x[1] < x[2]" implies 5 < x[2]. With n positions, all this takes O(n^2) steps.
 */
#include "rule.h"

#include "support.h"

int opkm_compare_names(OpkmName a, OpkmName b)
{
    for (int32_t i = 0; i < a.size && i < b.size; i++) {
        if (opkm_ascii_lower(a.start[i]) != opkm_ascii_lower(b.start[i]))
            return opkm_ascii_lower(a.start[i]) - opkm_ascii_lower(b.start[i]);
    }
    return a.size - b.size;
}

/* Numbers the columns by an insertion sort of their names, and spells each as first written. */
static void number_columns(OpkmRule *rule)
{
    OpkmName sorted[OPKM_MAX_RULE_LENGTH];

    rule->columns = 0;
    for (int32_t position = 0; position < rule->positions; position++) {
        const OpkmName name = rule->names[position];
        int32_t column = 0;

        while (column < rule->columns && opkm_compare_names(sorted[column], name) < 0)
            column++;
        if (column == rule->columns || opkm_compare_names(sorted[column], name) > 0) {
            memmove(sorted + column + 1, sorted + column,
                    sizeof *sorted * (size_t)(rule->columns++ - column));
            sorted[column] = name;
            for (int32_t earlier = 0; earlier < position; earlier++)
                rule->cells[earlier].column += rule->cells[earlier].column >= column;
        }
        rule->cells[position].column = column;
        rule->names[position] = sorted[column];
    }
}

/*
 * Sets the rule's length, and gives each row that has no cell a wildcard in the first column, for
 * as long as positions are free. A rule of one column always has enough.
 */
static void fill_empty_rows(OpkmRule *rule)
{
    uint64_t filled = 0;
    OpkmName first_column = {0};

    for (int32_t position = 0; position < rule->positions; position++) {
        filled |= opkm_position_bit(rule->cells[position].row);
        if (rule->cells[position].column == 0)
            first_column = rule->names[position];
    }
    rule->length = opkm_highest_bit(filled) + 1;
    for (int32_t row = 0; row < rule->length && rule->positions < OPKM_MAX_RULE_LENGTH; row++) {
        if (!opkm_has_position(filled, row)) {
            rule->cells[rule->positions] = (OpkmCell){.row = row, .column = 0};
            rule->names[rule->positions++] = first_column;
        }
    }
}

/* Returns a set of positions after each position p has moved to places[p]. */
static uint64_t renumbered(uint64_t positions, const int32_t *places)
{
    uint64_t result = 0;

    for (; positions; positions &= positions - 1)
        result |= opkm_position_bit(places[opkm_lowest_bit(positions)]);
    return result;
}

/*
 * Sorts the positions by row and column. The cells are distinct, so each gets a place of its own.
 */
static void sort_cells(OpkmRule *rule)
{
    const OpkmRule written = *rule;
    int32_t places[OPKM_MAX_RULE_LENGTH] = {0};

    for (int32_t position = 0; position < written.positions; position++) {
        const OpkmCell cell = written.cells[position];
        for (const OpkmCell *other = written.cells; other < written.cells + written.positions;
             other++)
            places[position] +=
                other->row == cell.row ? other->column < cell.column : other->row < cell.row;
    }
    for (int32_t position = 0; position < written.positions; position++) {
        const int32_t place = places[position];
        rule->cells[place] = written.cells[position];
        rule->names[place] = written.names[position];
        rule->stated_bounds[place] = written.stated_bounds[position];
        rule->stated.at_most[place] = renumbered(written.stated.at_most[position], places);
        rule->stated.below[place] = renumbered(written.stated.below[position], places);
    }
    rule->bounded = renumbered(written.bounded, places);
}

/* Warshall's transitive closure. A path of relations is strict if any one on it is. */
static void close_order(OpkmOrder *order, int32_t positions)
{
    for (int32_t via = 0; via < positions; via++) {
        for (int32_t from = 0; from < positions; from++) {
            if (!opkm_has_position(order->at_most[from], via))
                continue;
            order->below[from] |= opkm_has_position(order->below[from], via) ? order->at_most[via]
                                                                             : order->below[via];
            order->at_most[from] |= order->at_most[via];
        }
    }
}

void opkm_tighten_bound(OpkmBounds *bounds, OpkmBoundKind kind, OpkmDecimal number)
{
    OpkmDecimal *const bound = &bounds->of[kind];
    const int inwards = opkm_is_lower_bound(kind) ? 1 : -1;

    if (number.size > 0 &&
        (bound->size == 0 || opkm_compare_decimals(number, *bound) * inwards > 0))
        *bound = number;
}

/* A position inherits the lower bounds of those under it, and the upper bounds of those over it. */
OpkmBounds opkm_rule_bounds(const OpkmRule *rule, int32_t position)
{
    OpkmBounds bounds = rule->stated_bounds[position];

    for (uint64_t others = rule->bounded; others; others &= others - 1) {
        const int32_t other = opkm_lowest_bit(others);
        const OpkmDecimal *const theirs = rule->stated_bounds[other].of;

        if (opkm_has_position(rule->implied.at_most[other], position)) {
            const bool is_strict = opkm_has_position(rule->implied.below[other], position);
            opkm_tighten_bound(&bounds, OPKM_ABOVE, theirs[OPKM_ABOVE]);
            opkm_tighten_bound(&bounds, is_strict ? OPKM_ABOVE : OPKM_AT_LEAST,
                               theirs[OPKM_AT_LEAST]);
        }
        if (opkm_has_position(rule->implied.at_most[position], other)) {
            const bool is_strict = opkm_has_position(rule->implied.below[position], other);
            opkm_tighten_bound(&bounds, OPKM_BELOW, theirs[OPKM_BELOW]);
            opkm_tighten_bound(&bounds, is_strict ? OPKM_BELOW : OPKM_AT_MOST,
                               theirs[OPKM_AT_MOST]);
        }
    }
    return bounds;
}

/* Returns whether some real number keeps all these bounds. */
static bool can_hold(const OpkmBounds *bounds)
{
    for (OpkmBoundKind lower = OPKM_ABOVE; lower <= OPKM_AT_LEAST; lower++) {
        for (OpkmBoundKind upper = OPKM_AT_MOST; upper <= OPKM_BELOW; upper++) {
            const bool may_tie = !opkm_is_strict_bound(lower) && !opkm_is_strict_bound(upper);
            if (bounds->of[lower].size > 0 && bounds->of[upper].size > 0 &&
                opkm_compare_decimals(bounds->of[lower], bounds->of[upper]) >= (may_tie ? 1 : 0))
                return false;
        }
    }
    return true;
}

static bool are_same_bounds(const OpkmBounds *a, const OpkmBounds *b)
{
    for (OpkmBoundKind kind = 0; kind < OPKM_BOUND_KINDS; kind++) {
        if (a->of[kind].size > 0 && b->of[kind].size > 0
                ? opkm_compare_decimals(a->of[kind], b->of[kind]) != 0
                : a->of[kind].size != b->of[kind].size)
            return false;
    }
    return true;
}

/*
 * Widens `bounded` from the stated bounds to the implied ones, checks those, and finds their
 * owners.
 */
static OpkmRuleError complete_bounds(OpkmRule *rule)
{
    const OpkmBounds none = {0};
    OpkmBounds implied[OPKM_MAX_RULE_LENGTH];

    for (int32_t position = 0; position < rule->positions; position++) {
        int32_t owner = 0;

        implied[position] = opkm_rule_bounds(rule, position);
        if (are_same_bounds(&implied[position], &none))
            continue;
        if (!can_hold(&implied[position]))
            return (OpkmRuleError){OPKM_RULE_BOUNDS_CONFLICT, .lower = position};
        while (owner < position && (rule->cells[owner].column != rule->cells[position].column ||
                                    !are_same_bounds(&implied[owner], &implied[position])))
            owner++;
        rule->range_owner[position] = (uint8_t)owner;
        rule->bounded |= opkm_position_bit(position);
    }
    rule->related |= rule->bounded;
    return (OpkmRuleError){.kind = OPKM_RULE_OK};
}

OpkmRuleError opkm_rule_complete(OpkmRule *rule)
{
    OPKM_ASSERT(rule->positions <= OPKM_MAX_RULE_LENGTH);
    rule->length = rule->positions;
    rule->columns = 1;
    if (rule->has_cells) {
        number_columns(rule);
        fill_empty_rows(rule);
        sort_cells(rule);
    }
    rule->implied = rule->stated;
    close_order(&rule->implied, rule->positions);

    for (int32_t lower = 0; lower < rule->positions; lower++) {
        for (uint64_t uppers = rule->stated.below[lower]; uppers; uppers &= uppers - 1) {
            const int32_t upper = opkm_lowest_bit(uppers);
            if (opkm_has_position(rule->implied.at_most[upper], lower))
                return (OpkmRuleError){OPKM_RULE_CONTRADICTS, .lower = lower, .upper = upper};
        }
    }

    /* "a <= a" says nothing, so it does not keep a from being a wildcard. */
    for (int32_t position = 0; position < rule->positions; position++) {
        rule->stated.at_most[position] &= ~opkm_position_bit(position);
        rule->implied.at_most[position] &= ~opkm_position_bit(position);
        if (rule->stated.at_most[position])
            rule->related |= rule->stated.at_most[position] | opkm_position_bit(position);
    }
    if (rule->bounded)
        return complete_bounds(rule);
    return (OpkmRuleError){.kind = rule->related ? OPKM_RULE_OK : OPKM_RULE_HAS_NO_RELATION};
}

static bool orders_pair(const OpkmOrder *order, int32_t a, int32_t b)
{
    return opkm_has_position(order->below[a], b) || opkm_has_position(order->below[b], a) ||
           (opkm_has_position(order->at_most[a], b) && opkm_has_position(order->at_most[b], a));
}

bool opkm_rule_orders(const OpkmRule *rule, uint64_t positions)
{
    for (; positions; positions &= positions - 1) {
        for (uint64_t others = positions & (positions - 1); others; others &= others - 1) {
            if (!orders_pair(&rule->implied, opkm_lowest_bit(positions), opkm_lowest_bit(others)))
                return false;
        }
    }
    return true;
}

/* This is a breadth-first search over the columns, in which each stated relation is an edge. */
uint64_t opkm_rule_related_columns(const OpkmRule *rule, int32_t column)
{
    uint64_t found = 0;

    for (uint64_t bounded = rule->bounded; bounded; bounded &= bounded - 1)
        found |= (uint64_t)(rule->cells[opkm_lowest_bit(bounded)].column == column) << column;
    for (uint64_t frontier = opkm_position_bit(column); frontier;) {
        const uint64_t found_before = found;
        for (int32_t lower = 0; lower < rule->positions; lower++) {
            for (uint64_t uppers = rule->stated.at_most[lower]; uppers; uppers &= uppers - 1) {
                const uint64_t edge =
                    opkm_position_bit(rule->cells[lower].column) |
                    opkm_position_bit(rule->cells[opkm_lowest_bit(uppers)].column);
                found |= edge & frontier ? edge : 0;
            }
        }
        frontier = found & ~found_before;
    }
    return found;
}

/* The lower of two positions has more positions above it, so that count, negated, is a key. */
OpkmKeys opkm_rule_keys(const OpkmHost *host, const OpkmRule *rule)
{
    int32_t *const keys = OPKM_NEW(host, int32_t, rule->length);
    bool *const is_wildcard = OPKM_NEW(host, bool, rule->length);

    for (int32_t position = 0; position < rule->length; position++) {
        keys[position] = -__builtin_popcountll(rule->implied.below[position]);
        is_wildcard[position] = rule->columns > 1 || !opkm_has_position(rule->related, position);
    }
    return (OpkmKeys){keys, is_wildcard, rule->length, OPKM_KEY_32};
}
