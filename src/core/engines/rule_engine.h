/* Scans for a rule that leaves some of the order open, or has several columns. */
#ifndef OPKM_RULE_ENGINE_H
#define OPKM_RULE_ENGINE_H

#include "../strategies/rule_planes.h"

typedef struct OpkmRuleEngine {
    const OpkmHost *host;
    OpkmRule rule;
    OpkmRulePlan *plan; /* NULL until first used */
} OpkmRuleEngine;

/* Scans up to one stretch from the start of `text`, and advances the batch. */
void opkm_rule_scan(OpkmRuleEngine *engine, const OpkmSearch *search, int32_t k, OpkmColumns text,
                    OpkmBatch *batch);

#endif
