/* Floats as keys, with each NaN a missing reading. */
#ifndef OPKM_FLOAT_KEYS_H
#define OPKM_FLOAT_KEYS_H

#include "../base/keys.h"

/*
 * Turns IEEE floats into keys of the same width, in `keys`, which may be `floats.values` itself.
 * If there is a NaN, the result's flags are in `missing`, which may be `floats.missing` itself.
 */
OpkmKeys opkm_keys_from_floats(OpkmKeys floats, OpkmSimd simd, void *keys, bool *missing);

#endif
