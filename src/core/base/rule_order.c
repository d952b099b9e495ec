#include "rule_order.h"

#include "support.h"

/* Warshall's algorithm. A chain of relations is strict if any of them is. */
static void close_order(OpkmOrder *order, int32_t length)
{
    for (int32_t via = 0; via < length; via++) {
        for (int32_t from = 0; from < length; from++) {
            if (!opkm_has_position(order->at_most[from], via))
                continue;
            order->below[from] |= opkm_has_position(order->below[from], via) ? order->at_most[via]
                                                                             : order->below[via];
            order->at_most[from] |= order->at_most[via];
        }
    }
}

OpkmRuleError opkm_rule_conclude(OpkmRule *rule)
{
    rule->implied = rule->stated;
    close_order(&rule->implied, rule->positions);

    for (int32_t lower = 0; lower < rule->positions; lower++) {
        for (uint64_t uppers = rule->stated.below[lower]; uppers; uppers &= uppers - 1) {
            const int32_t upper = opkm_lowest_bit(uppers);
            if (opkm_has_position(rule->implied.at_most[upper], lower))
                return (OpkmRuleError){OPKM_RULE_CONTRADICTS, .lower = lower, .upper = upper};
        }
    }
    for (int32_t position = 0; position < rule->positions; position++) {
        rule->stated.at_most[position] &= ~opkm_position_bit(position);
        rule->implied.at_most[position] &= ~opkm_position_bit(position);
        if (rule->stated.at_most[position])
            rule->related |= rule->stated.at_most[position] | opkm_position_bit(position);
    }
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

/* The lower of two positions has more above it. */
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
