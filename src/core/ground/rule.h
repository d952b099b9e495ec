/* Rules: patterns that fix only some of the order, such as "< > <" or "a < b > c, a < c". */
#ifndef OPKM_RULE_H
#define OPKM_RULE_H

#include "keys.h"

#define OPKM_RULE_LENGTH_MOST 64

/* Bit j of entry i: position i is at most, or is below, position j. Below is also at most. */
typedef struct OpkmOrder {
    uint64_t at_most[OPKM_RULE_LENGTH_MOST];
    uint64_t below[OPKM_RULE_LENGTH_MOST];
} OpkmOrder;

/* Some of the rule's text. An unnamed position has a name of size 0, where it stands. */
typedef struct OpkmName {
    const char *start;
    int32_t size;
} OpkmName;

typedef struct OpkmRule {
    int32_t length;
    uint64_t related; /* a bit for each position that is no wildcard */
    OpkmOrder stated;
    OpkmOrder implied; /* with all that is stated; neither relates a position to itself */
    OpkmName names[OPKM_RULE_LENGTH_MOST];
} OpkmRule;

typedef enum OpkmRuleFaultKind {
    OPKM_RULE_IS_SOUND,
    OPKM_RULE_STRAY_CHARACTER,
    OPKM_RULE_JOINED_OPERATORS,
    OPKM_RULE_JOINED_NAMES,
    OPKM_RULE_EMPTY_CHAIN,
    OPKM_RULE_TOO_LONG,
    OPKM_RULE_CONTRADICTS,
    OPKM_RULE_HAS_NO_RELATION
} OpkmRuleFaultKind;

typedef struct OpkmRuleFault {
    OpkmRuleFaultKind kind;
    int32_t offset; /* in the text, for bad syntax; all before it is ASCII */
    int32_t lower;  /* for a contradiction: stated to be below `upper`, but implied not to be */
    int32_t upper;
} OpkmRuleFault;

/* The rule's names point into the text. */
OpkmRuleFault opkm_rule_parse(const char *text, int32_t size, OpkmRule *rule);

/* The position with this name, or -1. */
int32_t opkm_rule_position(const OpkmRule *rule, OpkmName name);

/* Whether the rule says how each two of these positions compare: <, = or >. */
bool opkm_rule_orders(const OpkmRule *rule, uint64_t positions);

/* The rule as a pattern, whose keys are in the right order among any positions that it orders. */
OpkmKeys opkm_rule_keys(const OpkmHost *host, const OpkmRule *rule);

static inline uint64_t opkm_position_bit(int32_t position)
{
    return UINT64_C(1) << position;
}

static inline bool opkm_has_position(uint64_t positions, int32_t position)
{
    return positions >> position & 1;
}

#endif
