/* The opkm.* settings. They change speed and never a result. */
#ifndef OPKM_SETTINGS_H
#define OPKM_SETTINGS_H

#include "server.h"

OpkmSimd opkm_simd_allowed(void);

/* A search under the current settings. Refuses a negative k. */
OpkmSearch opkm_search_within(int32 k);

#endif
