#include "period.h"

static inline int32_t direction(const OpkmRanking *text, int32_t from, int32_t to)
{
    return (text->level[to] > text->level[from]) - (text->level[to] < text->level[from]);
}

/* The shortest period of the rises, ties and falls, from Knuth, Morris and Pratt's borders. */
static int32_t direction_period(const OpkmHost *host, const OpkmRanking *text, int32_t most,
                                int32_t *borders)
{
    const int32_t steps = text->count - 1;
    int32_t border = 0;

    borders[0] = 0;
    for (int32_t step = 1; step < steps; step++) {
        const int32_t next = direction(text, step, step + 1);
        opkm_poll_at(host, step);
        while (border > 0 && direction(text, border, border + 1) != next)
            border = borders[border - 1];
        border += direction(text, border, border + 1) == next;
        borders[step] = border;
        if (step + 1 - border >= most)
            return most;
    }
    return steps - border;
}

/* Two sequences have one shape if neighbours in the sorted order of one compare alike in both. */
static bool shift_keeps_shape(const OpkmHost *host, const OpkmRanking *text, int32_t shift)
{
    for (int32_t rank = 0, previous = -1; rank < text->count; rank++) {
        const int32_t position = text->order[rank];
        opkm_poll_at(host, rank);
        if (position + shift >= text->count)
            continue;
        if ((rank < text->present) != (text->level[position + shift] < text->present))
            return false;
        if (previous >= 0 && direction(text, previous, position) !=
                                 direction(text, previous + shift, position + shift))
            return false;
        previous = position;
    }
    return true;
}

int32_t opkm_shape_period(const OpkmHost *host, const OpkmRanking *text, int32_t most,
                          int32_t *scratch)
{
    if (most <= 1)
        return most;

    const int32_t guess = direction_period(host, text, most, scratch);
    return guess < most && shift_keeps_shape(host, text, guess) ? guess : most;
}
