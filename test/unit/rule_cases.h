/* Holds rules to their definition. The property tests and the fuzzer share this. */
#ifndef TEST_RULE_CASES_H
#define TEST_RULE_CASES_H

#include "core/opkm.h"
#include "series.h"

typedef enum Relation { UNRELATED, AT_MOST, BELOW } Relation;

/* How a position must compare with a number. A long double holds every 64-bit key exactly. */
typedef struct Limit {
    Relation relation;
    long double number;
} Limit;

/* A rule as the tests state it: between[i][j] is how position i must compare with position j. */
typedef struct Relations {
    int32_t length;
    OpkmCell cells[OPKM_MAX_RULE_LENGTH];
    Relation between[OPKM_MAX_RULE_LENGTH][OPKM_MAX_RULE_LENGTH];
    Limit floors[OPKM_MAX_RULE_LENGTH];
    Limit ceilings[OPKM_MAX_RULE_LENGTH];
} Relations;

/* Keeps the tighter of two floors (`inwards` is 1) or ceilings (-1). Returns whether that is
 * `other`. */
bool tighten(Limit *limit, Limit other, int inwards);

/* Returns a number of a rule's text, as the C library reads it. */
long double value_of(OpkmDecimal decimal);

/* Returns rows as a block for the rule: their keys, and after them its key ranges if it has bounds.
 */
OpkmKeys block_for(const OpkmRule *rule, Series rows);

/* Adds all that is implied. Returns false if that is a contradiction. */
bool imply(Relations *relations);

/* Returns the values of the window at `start`, by position. */
Series window_at(const Relations *relations, Series text, int32_t columns, int32_t start);

/* Compares the rule's scanner with the brute force, on every path, in blocks of `block_windows`. */
void verify_rule(const OpkmRule *rule, const Relations *implied, Series text, int32_t k,
                 int32_t block_windows);

#endif
