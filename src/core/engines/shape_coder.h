/* From the windows of a block to the codes of their shapes, and back. */
#ifndef OPKM_SHAPE_CODER_H
#define OPKM_SHAPE_CODER_H

#include "../strategies/shape_codes.h"

/* One more than the greatest code. */
int64_t opkm_shape_code_bound(int32_t length);

/* Codes each window that lies in `block`. `simd` is the widest allowed. */
void opkm_code_shapes(const OpkmHost *host, OpkmShapeForm form, OpkmSimd simd, OpkmKeys block,
                      int64_t *codes);

/* Writes the dense ranks, from 1, that a code stands for. */
void opkm_decode_shape(int64_t code, int32_t length, int32_t *ranks);

#endif
