/* What follows from the relations that a rule states. */
#ifndef OPKM_RULE_ORDER_H
#define OPKM_RULE_ORDER_H

#include "rule.h"

/* Fills in `implied` and `related`. Finds a contradiction, or that there is no relation. */
OpkmRuleError opkm_rule_conclude(OpkmRule *rule);

#endif
