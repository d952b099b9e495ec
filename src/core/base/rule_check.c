/*
 * A window's distance from a rule, by bipartite matching.
 *
 * A pair (lower, upper) is broken if the rule implies lower <= upper, or lower < upper, and the
 * window's keys say otherwise. One position of each broken pair must be ignored, so the distance is
 * the number of cells that are missing or out of bounds, plus a minimum vertex cover of the broken
 * pairs among the others.
 *
 * Vertex cover is hard in general, but broken pairs are transitive: if (a, b) and (b, c) are
 * broken, so is (a, c). They form a partial order, and the positions to keep are its largest
 * antichain. By Dilworth's theorem, the number that must go is the size of a maximum matching in
 * the bipartite graph that has each position once as a lower and once as an upper.
 *
 * For "a < b < c < d" and the window 3, 4, 1, 2, the broken pairs are (a, c), (a, d), (b, c) and
 * (b, d). A maximum matching is (a, c), (b, d), so the distance is 2.
 *
 * The matching grows by augmenting paths over sets of bits, in O(n^2) steps for n positions.
 */
#include "rule_check.h"

typedef struct Matching {
    uint64_t unusable; /* the related positions that are missing or out of bounds */
    uint64_t broken[OPKM_MAX_RULE_LENGTH];  /* for each lower, the uppers of its broken pairs */
    int32_t lower_of[OPKM_MAX_RULE_LENGTH]; /* for each matched upper, its partner */
    uint64_t matched_lowers;
    uint64_t matched_uppers;
    uint64_t visited; /* the uppers that the search for an augmenting path has reached */
} Matching;

/* Room for a window's keys in order of position. */
typedef struct Gathered {
    int64_t keys[OPKM_MAX_RULE_LENGTH];
    bool missing[OPKM_MAX_RULE_LENGTH];
} Gathered;

/* Returns the keys of the window at `row` by position. One column is in that order already. */
static OpkmKeys gather_window(const OpkmRule *rule, OpkmColumns text, int32_t row, Gathered *room)
{
    OPKM_ASSERT(row >= 0 && row + rule->length <= text.first.count);
    if (rule->columns == 1)
        return opkm_keys_slice(text.first, row, rule->length);
    for (int32_t position = 0; position < rule->positions; position++) {
        const OpkmCell cell = rule->cells[position];
        const int32_t place = cell.column * text.stride + row + cell.row;
        room->keys[position] = opkm_key_at(text.first, place);
        room->missing[position] = opkm_is_missing(text.first, place);
    }
    return (OpkmKeys){room->keys, room->missing, rule->positions, OPKM_KEY_64};
}

/* Returns the uppers among `present` that form a broken pair with `lower`. */
static uint64_t broken_uppers(const OpkmRule *rule, OpkmKeys window, int32_t lower,
                              uint64_t present)
{
    const int64_t key = opkm_key_at(window, lower);
    uint64_t lesser = 0;
    uint64_t equal = 0;

    for (uint64_t uppers = rule->implied.at_most[lower] & present; uppers; uppers &= uppers - 1) {
        const int32_t upper = opkm_lowest_bit(uppers);
        lesser |= (uint64_t)(opkm_key_at(window, upper) < key) << upper;
        equal |= (uint64_t)(opkm_key_at(window, upper) == key) << upper;
    }
    return lesser | (equal & rule->implied.below[lower]);
}

/* Tries to match `lower`, by moving other lowers to other uppers if need be. */
/* NOLINTNEXTLINE(misc-no-recursion): each level visits another of the 64 positions */
static bool augment(Matching *matching, int32_t lower)
{
    for (uint64_t uppers; (uppers = matching->broken[lower] & ~matching->visited);) {
        const uint64_t unmatched = uppers & ~matching->matched_uppers;
        const int32_t upper = opkm_lowest_bit(unmatched ? unmatched : uppers);

        matching->visited |= opkm_position_bit(upper);
        if (unmatched || augment(matching, matching->lower_of[upper])) {
            matching->lower_of[upper] = lower;
            matching->matched_lowers |= opkm_position_bit(lower);
            matching->matched_uppers |= opkm_position_bit(upper);
            return true;
        }
    }
    return false;
}

/*
 * Builds the matching for the window at `row`, and returns its distance. Stops once that passes k.
 */
static int32_t match(Matching *matching, const OpkmRule *rule, OpkmColumns text, int32_t row,
                     int32_t k)
{
    Gathered room;
    const OpkmKeys window = gather_window(rule, text, row, &room);
    uint64_t unusable = 0;

    for (int32_t position = 0; window.missing && position < rule->positions; position++)
        unusable |= (uint64_t)window.missing[position] << position & rule->related;
    for (uint64_t bounded = rule->bounded; bounded; bounded &= bounded - 1) {
        const int32_t position = opkm_lowest_bit(bounded);
        const OpkmKeyRange range =
            opkm_key_ranges(text, rule->columns)[rule->range_owner[position]];
        const int64_t key = opkm_key_at(window, position);

        unusable |= (uint64_t)(key < range.min || key > range.max) << position;
    }

    const uint64_t present = rule->related & ~unusable;
    int32_t distance = __builtin_popcountll(unusable);

    matching->unusable = unusable;
    matching->matched_lowers = matching->matched_uppers = 0;
    for (uint64_t lowers = present; lowers && distance <= k; lowers &= lowers - 1) {
        const int32_t lower = opkm_lowest_bit(lowers);
        matching->broken[lower] = broken_uppers(rule, window, lower, present);
        matching->visited = 0;
        distance += augment(matching, lower);
    }
    return distance;
}

int32_t opkm_rule_check(const OpkmRule *rule, OpkmColumns text, int32_t row, int32_t k)
{
    Matching matching;

    return match(&matching, rule, text, row, k);
}

/*
 * König's construction turns the matching into a cover: the uppers that an alternating path reaches
 * from an unmatched lower, and the partners of the other matched uppers. Every maximum matching
 * gives the same cover. Users store it, as the result of opkm_mismatches, so it must not change.
 */
int32_t opkm_rule_explain(const OpkmRule *rule, OpkmKeys window, bool *ignored)
{
    Matching matching;
    const int32_t distance =
        match(&matching, rule, opkm_columns_from(window, 0), 0, rule->positions);

    /* The matching is maximum, so these searches all fail, and only mark what they reach. */
    matching.visited = 0;
    for (uint64_t lowers = rule->related & ~matching.unusable & ~matching.matched_lowers; lowers;
         lowers &= lowers - 1)
        augment(&matching, opkm_lowest_bit(lowers));

    uint64_t cover = matching.unusable | matching.visited;
    for (uint64_t uppers = matching.matched_uppers & ~matching.visited; uppers;
         uppers &= uppers - 1)
        cover |= opkm_position_bit(matching.lower_of[opkm_lowest_bit(uppers)]);
    OPKM_ASSERT(__builtin_popcountll(cover) == distance);

    memset(ignored, false, (size_t)rule->length);
    for (; cover; cover &= cover - 1)
        ignored[rule->cells[opkm_lowest_bit(cover)].row] = true;
    return distance;
}
