#include "../shapes.h"

#include "../support.h"

int64_t opkm_shape_code_bound(int32_t length)
{
    int64_t bound = 1;

    for (int32_t j = 1; j < length; j++)
        bound *= 2 * j + 1;
    return bound;
}

/*
 * Appends digit j to every code. A key's digit as position j is its digit as position j - 1 and one
 * comparison more, so a window costs as many comparisons as it has positions, not pairs.
 */
OPKM_ALWAYS_INLINE void append_digits(OpkmShapeForm form, int32_t j, OpkmKeys block, int32_t first,
                                      int32_t end, int64_t *restrict codes,
                                      uint8_t *restrict digits)
{
    const int32_t back = j * form.step;

    for (int32_t window = first; window < end; window++) {
        const int64_t earlier = opkm_key_at(block, window);
        const int64_t key = opkm_key_at(block, window + back);
        const int32_t digit = digits[window + back] + (earlier <= key) +
                              (form.breaks_ties ? earlier <= key : earlier < key);

        digits[window + back] = (uint8_t)digit;
        codes[window] = codes[window] * (2 * j + 1) + digit;
    }
}

void opkm_code_shapes(const OpkmHost *host, OpkmShapeForm form, OpkmKeys block, int64_t *codes,
                      uint8_t *scratch)
{
    const int32_t windows = (int32_t)(block.count - opkm_shape_span(form));
    const OpkmKeys narrow = {.values = block.values, .width = OPKM_KEY_32};
    const OpkmKeys wide = {.values = block.values, .width = OPKM_KEY_64};

    memset(codes, 0, sizeof *codes * (size_t)block.count);
    memset(scratch, 0, (size_t)block.count);
    for (int32_t j = 1; j < form.length; j++) {
        const int32_t count = block.count - j * form.step;
        for (int32_t first = 0, end; first < count; first = end) {
            end = first + opkm_min(count - first, OPKM_STEPS_PER_POLL);
            host->poll();
            if (block.width == OPKM_KEY_32)
                append_digits(form, j, narrow, first, end, codes, scratch);
            else
                append_digits(form, j, wide, first, end, codes, scratch);
        }
    }
    for (int32_t j = 0; block.missing && j < form.length; j++) {
        for (int32_t window = 0; window < windows; window++) {
            opkm_poll_at(host, window);
            codes[window] = block.missing[window + j * form.step] ? OPKM_NO_SHAPE : codes[window];
        }
    }
}

void opkm_decode_shape(int64_t code, int32_t length, int32_t *ranks)
{
    int32_t digits[OPKM_SHAPE_LENGTH_MOST];

    for (int32_t j = length - 1; j >= 0; code /= 2 * j-- + 1)
        digits[j] = (int32_t)(code % (2 * j + 1));
    for (int32_t j = 0; j < length; j++) {
        int32_t holders[OPKM_SHAPE_LENGTH_MOST + 1] = {0}; /* by rank */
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
