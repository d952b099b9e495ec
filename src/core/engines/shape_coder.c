#include "shape_coder.h"

#include "../kernel/kernel.h"

int64_t opkm_shape_code_bound(int32_t length)
{
    int64_t bound = 1;

    for (int32_t j = 1; j < length; j++)
        bound *= 2 * j + 1;
    return bound;
}

void opkm_code_shapes(const OpkmHost *host, OpkmShapeForm form, OpkmSimd simd, OpkmKeys block,
                      int64_t *codes)
{
    const int32_t windows = (int32_t)(block.count - opkm_shape_span(form));
    const OpkmKernel *kernel = opkm_kernel_choose(simd);

    for (int32_t first = 0; first < windows; first += OPKM_STRETCH_WINDOWS) {
        const int32_t count = opkm_min(windows - first, OPKM_STRETCH_WINDOWS);
        const OpkmKeys text = opkm_keys_slice(block, first, block.count - first);

        host->poll();
        if (count < kernel->lanes(OPKM_KEY_64))
            kernel = &opkm_portable_kernel;
        kernel->code_shapes(form, text, count, codes + first);
        for (int32_t j = 0; text.missing && j < form.length; j++) {
            const bool *const missing = text.missing + (ptrdiff_t)j * form.step;
            for (int32_t i = 0; i < count; i++)
                codes[first + i] = missing[i] ? OPKM_NO_SHAPE : codes[first + i];
        }
    }
}

void opkm_decode_shape(int64_t code, int32_t length, int32_t *ranks)
{
    int32_t digits[OPKM_MAX_SHAPE_LENGTH];

    for (int32_t j = length - 1; j >= 0; code /= 2 * j-- + 1)
        digits[j] = (int32_t)(code % (2 * j + 1));
    for (int32_t j = 0; j < length; j++) {
        int32_t holders[OPKM_MAX_SHAPE_LENGTH + 1] = {0}; /* by rank */
        int32_t rank = 1;
        int32_t left = digits[j];

        for (int32_t i = 0; i < j; i++)
            holders[ranks[i]]++;
        while (left > holders[rank])
            left -= 2 * holders[rank++];

        /* Nothing left means no equal: the value lies below this rank, and pushes it up. */
        for (int32_t i = 0; left == 0 && i < j; i++)
            ranks[i] += ranks[i] >= rank;
        ranks[j] = rank;
    }
}
