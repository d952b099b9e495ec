#include "rule_check.h"

/* Each position is on both sides: as one that should be the lower, and as one that should not. */
typedef struct Matching {
    uint64_t missing;
    uint64_t broken[OPKM_MAX_RULE_LENGTH]; /* by lower: the uppers that it fails */
    int32_t lower_of[OPKM_MAX_RULE_LENGTH];
    uint64_t matched_lowers;
    uint64_t matched_uppers;
    uint64_t visited; /* uppers */
} Matching;

static uint64_t broken_by(const OpkmRule *rule, OpkmKeys window, int32_t lower, uint64_t present)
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

static int32_t match(Matching *matching, const OpkmRule *rule, OpkmKeys window, int32_t k)
{
    matching->missing = matching->matched_lowers = matching->matched_uppers = 0;
    for (int32_t position = 0; window.missing && position < rule->positions; position++)
        matching->missing |= (uint64_t)window.missing[position] << position & rule->related;

    const uint64_t present = rule->related & ~matching->missing;
    int32_t distance = __builtin_popcountll(matching->missing);

    for (uint64_t lowers = present; lowers && distance <= k; lowers &= lowers - 1) {
        const int32_t lower = opkm_lowest_bit(lowers);
        matching->broken[lower] = broken_by(rule, window, lower, present);
        matching->visited = 0;
        distance += augment(matching, lower);
    }
    return distance;
}

int32_t opkm_rule_check(const OpkmRule *rule, OpkmColumns text, int32_t row, int32_t k)
{
    Matching matching;
    OpkmGathered room;

    return match(&matching, rule, opkm_gather_window(rule, text, row, &room), k);
}

/*
 * König's cover: the uppers that an alternating path reaches from an unmatched lower, and the
 * lowers of the other matched uppers. Every largest matching gives the same set.
 */
int32_t opkm_rule_explain(const OpkmRule *rule, OpkmKeys window, bool *ignored)
{
    Matching matching;
    OpkmGathered room;
    const int32_t distance =
        match(&matching, rule, opkm_gather_window(rule, opkm_columns_from(window, 0), 0, &room),
              rule->positions);

    matching.visited = 0;
    for (uint64_t lowers = rule->related & ~matching.missing & ~matching.matched_lowers; lowers;
         lowers &= lowers - 1)
        augment(&matching, opkm_lowest_bit(lowers));

    uint64_t cover = matching.missing | matching.visited;
    for (uint64_t uppers = matching.matched_uppers & ~matching.visited; uppers;
         uppers &= uppers - 1)
        cover |= opkm_position_bit(matching.lower_of[opkm_lowest_bit(uppers)]);
    memset(ignored, false, (size_t)rule->length);
    for (; cover; cover &= cover - 1)
        ignored[rule->cells[opkm_lowest_bit(cover)].row] = true;
    return distance;
}
