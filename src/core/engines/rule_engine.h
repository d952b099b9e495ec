/*
 * The rule engine scans for a rule that no array pattern could state: one that leaves some of the
 * order open, has several columns, or has bounds.
 */
#ifndef OPKM_RULE_ENGINE_H
#define OPKM_RULE_ENGINE_H

#include "../strategies/rule_planes.h"

/* Set `host` and `rule`, and zero the rest. */
typedef struct OpkmRuleEngine {
    const OpkmHost *host;
    OpkmRule rule;
    OpkmRulePlan *plan; /* NULL until the planes are first used */
} OpkmRuleEngine;

/*
 * Scans up to one stretch from the start of `text`, which must hold a window, and advances the
 * batch. `k` is the search's k, capped at the number of related positions.
 */
void opkm_rule_scan(OpkmRuleEngine *engine, const OpkmSearch *search, int32_t k, OpkmColumns text,
                    OpkmBatch *batch);

#endif
