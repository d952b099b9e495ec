/* Which kernel runs, for those who do not call it themselves. */
#ifndef OPKM_SIMD_H
#define OPKM_SIMD_H

#include "../base/keys.h"

/* The widest instruction set that this CPU has, up to `widest_allowed`. */
OpkmSimd opkm_simd_choose(OpkmSimd widest_allowed);

#endif
