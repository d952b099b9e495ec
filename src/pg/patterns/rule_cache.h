/* A join to rules that are stored as text calls opkm_rule for every pair of rows. */
#ifndef OPKM_RULE_CACHE_H
#define OPKM_RULE_CACHE_H

#include "pg/base/server.h"

/* What `make` gives for the call's first argument, which fn_extra remembers where there is one. */
Datum opkm_cached_rule(FunctionCallInfo fcinfo, Datum (*make)(Datum rule_text));

#endif
