/*
 * Rules: patterns that fix only some of the order, such as "< > <", "a < b > c, a < c" or
 * "low[2] > high[1]". Each position is a cell of the window; without names for that, of one column.
 */
#ifndef OPKM_RULE_H
#define OPKM_RULE_H

#include "keys.h"

/* In rows, and in positions. */
#define OPKM_MAX_RULE_LENGTH 64

/* Bit j of entry i: position i is at most, or is below, position j. Below is also at most. */
typedef struct OpkmOrder {
    uint64_t at_most[OPKM_MAX_RULE_LENGTH];
    uint64_t below[OPKM_MAX_RULE_LENGTH];
} OpkmOrder;

/* Some of the rule's text. An unnamed position has a name of size 0, where it stands. */
typedef struct OpkmName {
    const char *start;
    int32_t size;
} OpkmName;

/* Both count from 0. */
typedef struct OpkmCell {
    int32_t row;
    int32_t column;
} OpkmCell;

/* With one column, position i is row i. */
typedef struct OpkmRule {
    int32_t length; /* in rows */
    int32_t columns;
    int32_t positions;
    bool has_cells;   /* as written: each position's name is then its column's */
    uint64_t related; /* a bit for each position that is no wildcard */
    OpkmOrder stated;
    OpkmOrder implied; /* with all that is stated; neither relates a position to itself */
    OpkmName names[OPKM_MAX_RULE_LENGTH];
    OpkmCell cells[OPKM_MAX_RULE_LENGTH]; /* in order of row, and then column */
} OpkmRule;

typedef enum OpkmRuleErrorKind {
    OPKM_RULE_OK,
    OPKM_RULE_STRAY_CHARACTER,
    OPKM_RULE_JOINED_OPERATORS,
    OPKM_RULE_JOINED_NAMES,
    OPKM_RULE_EMPTY_CHAIN,
    OPKM_RULE_BAD_ROW,
    OPKM_RULE_ROW_UNDER_ONE,
    OPKM_RULE_MIXES_CELLS,
    OPKM_RULE_ROW_TOO_HIGH,
    OPKM_RULE_TOO_LONG,
    OPKM_RULE_CONTRADICTS,
    OPKM_RULE_HAS_NO_RELATION
} OpkmRuleErrorKind;

typedef struct OpkmRuleError {
    OpkmRuleErrorKind kind;
    int32_t offset; /* in the text, for bad syntax; all before it is ASCII */
    int32_t lower;  /* for a contradiction: stated to be below `upper`, but implied not to be */
    int32_t upper;
} OpkmRuleError;

/* The rule's names point into the text. */
OpkmRuleError opkm_rule_parse(const char *text, int32_t size, OpkmRule *rule);

/* In a rule without cells: the position with this name, or -1. */
int32_t opkm_rule_position(const OpkmRule *rule, OpkmName name);

/* Whether the rule says how each two of these positions compare: <, = or >. */
bool opkm_rule_orders(const OpkmRule *rule, uint64_t positions);

/* A bit for each column related to this one, also through others, and for itself if it has any. */
uint64_t opkm_rule_related_columns(const OpkmRule *rule, int32_t column);

/*
 * The rule as a pattern, whose keys are in the right order among any positions that it orders.
 * A rule of several columns orders no rows, so it is all wildcards.
 */
OpkmKeys opkm_rule_keys(const OpkmHost *host, const OpkmRule *rule);

static inline char opkm_ascii_lower(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

static inline uint64_t opkm_position_bit(int32_t position)
{
    return UINT64_C(1) << position;
}

static inline bool opkm_has_position(uint64_t positions, int32_t position)
{
    return positions >> position & 1;
}

#endif
