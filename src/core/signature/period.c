#include "period.h"

static inline int32_t direction(const OpkmRanking *text, int32_t from, int32_t to)
{
    return (text->level[to] > text->level[from]) - (text->level[to] < text->level[from]);
}

/* Where a repetition ends, the last few steps may have fitted it by chance. */
#define STEPS_IN_DOUBT 8

/*
 * The longest start of the text whose rises, ties and falls repeat with a period that leaves room
 * for a window, from Knuth, Morris and Pratt's borders.
 */
static OpkmPeriod longest_repetition(const OpkmHost *host, const OpkmRanking *text,
                                     int32_t pattern_length, int32_t *borders)
{
    OpkmPeriod longest = {0};

    borders[0] = 0;
    for (int32_t step = 1, border = 0; step < text->count - 1; step++) {
        const int32_t next = direction(text, step, step + 1);
        opkm_poll_at(host, step);
        while (border > 0 && direction(text, border, border + 1) != next)
            border = borders[border - 1];
        border += direction(text, border, border + 1) == next;
        borders[step] = border;
        if (border >= pattern_length + STEPS_IN_DOUBT)
            longest = (OpkmPeriod){.shift = step + 1 - border, .length = step + 2};
    }
    if (longest.length > 0 && longest.length < text->count)
        longest.length -= STEPS_IN_DOUBT;
    return longest;
}

/* Two sequences have one shape if neighbours in the sorted order of one compare alike in both. */
static bool shift_keeps_shape(const OpkmHost *host, const OpkmRanking *text, OpkmPeriod period)
{
    const int32_t shift = period.shift;

    for (int32_t rank = 0, previous = -1; rank < text->count; rank++) {
        const int32_t position = text->order[rank];
        opkm_poll_at(host, rank);
        if (position + shift >= period.length)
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

OpkmPeriod opkm_shape_period(const OpkmHost *host, const OpkmRanking *text, int32_t pattern_length,
                             int32_t *scratch)
{
    const OpkmPeriod guess = longest_repetition(host, text, pattern_length, scratch);

    /* A run that stops short must still cover enough windows to pay for its start. */
    if (guess.length >= opkm_min(pattern_length + pattern_length / 8, text->count) &&
        shift_keeps_shape(host, text, guess))
        return guess;
    return opkm_no_period(text, pattern_length);
}
