/*
 * Reads a pattern for the index, which is asked before any row is searched. A guard may keep every
 * row from the search, so a bad pattern must be no error yet.
 */
#ifndef OPKM_TRIAL_READING_H
#define OPKM_TRIAL_READING_H

#include "pattern.h"

/* Both give NULL for what a search would refuse, and allocate in the current context. */
const OpkmPatternContent *opkm_try_pattern(Datum array, Oid collation);
const OpkmPatternContent *opkm_try_rule(Datum rule_text);

#endif
