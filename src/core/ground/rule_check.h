/*
 * Checks one window against a rule. If a breaks a <= b and b breaks b <= c, then a breaks a <= c:
 * the broken pairs are a partial order, and the positions to keep are its largest antichain. By
 * Dilworth's theorem, as many must go as a largest bipartite matching of those pairs has.
 */
#ifndef OPKM_RULE_CHECK_H
#define OPKM_RULE_CHECK_H

#include "rule.h"

/* The window's distance, or some number over k as soon as it is clear that the distance is. */
int32_t opkm_rule_check(const OpkmRule *rule, OpkmKeys window, int32_t k);

/* The window's distance, with a flag for each position: whether to ignore it. */
int32_t opkm_rule_explain(const OpkmRule *rule, OpkmKeys window, bool *ignored);

#endif
