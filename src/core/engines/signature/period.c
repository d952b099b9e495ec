#include "period.h"

static inline int32_t direction(const OpkmRanking *text, int32_t from, int32_t to)
{
    return (text->level[to] > text->level[from]) - (text->level[to] < text->level[from]);
}

/* Where a repetition ends, the last few steps may have fitted it by chance. */
#define STEPS_IN_DOUBT 8

/*
 * The longest start of the text whose rises, ties and falls repeat often enough that most of its
 * windows are copies, from Knuth, Morris and Pratt's borders. A step's fallback is the longest
 * border before it that goes on in another direction, or -1.
 */
static OpkmPeriod longest_repetition(const OpkmHost *host, const OpkmRanking *text,
                                     int32_t pattern_length, int32_t *fallback)
{
    const int32_t steps = text->count - 1;
    const int32_t shift_most = (text->count - pattern_length) / 2;
    OpkmPeriod longest = {0};

    fallback[0] = -1;
    for (int32_t step = 1, border = 0; step < steps && step - border <= shift_most; step++) {
        const int32_t next = direction(text, step, step + 1);
        opkm_poll_at(host, step);
        if (direction(text, border, border + 1) == next) {
            fallback[step] = fallback[border];
        } else {
            fallback[step] = border;
            do
                border = fallback[border];
            while (border >= 0 && direction(text, border, border + 1) != next);
        }
        border++;

        const int32_t shift = step + 1 - border;
        if (border >= shift + pattern_length + STEPS_IN_DOUBT)
            longest = (OpkmPeriod){.shift = shift, .length = step + 2};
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
