/* The opkm.* configuration parameters. They change a search's speed, and never its result. */
#ifndef OPKM_SETTINGS_H
#define OPKM_SETTINGS_H

#include "server.h"

/* Returns the widest instruction set that opkm.simd allows. The CPU may lack it. */
OpkmSimd opkm_simd_allowed(void);

/* Returns the options for a search with up to k mismatches. Raises an error if k is negative. */
OpkmSearch opkm_search_options(int32 k);

#endif
