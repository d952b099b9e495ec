/*
 * Checks one window against a rule. If a breaks a <= b and b breaks b <= c, then a breaks a <= c:
 * the broken pairs are a partial order, and the positions to keep are its largest antichain. By
 * Dilworth's theorem, as many must go as a largest bipartite matching of those pairs has.
 */
#ifndef OPKM_RULE_CHECK_H
#define OPKM_RULE_CHECK_H

#include "rule_cells.h"

/* The distance of the window at `row`, or some number over k as soon as it is clearly over. */
int32_t opkm_rule_check(const OpkmRule *rule, OpkmColumns text, int32_t row, int32_t k);

/* The window's distance, with a flag for each row: whether it holds a cell to ignore. */
int32_t opkm_rule_explain(const OpkmRule *rule, OpkmKeys window, bool *ignored);

#endif
