/*
 * Guesses a period from the text's steps, and then verifies it on the sorted order. Both take
 * linear time.
 *
 * A step is the rise, tie or fall between adjacent keys. If the shape repeats then the steps do,
 * but not the other way round. In 1, 3, 0, 5, 1, 3, 0, 5 the steps have a period of 2, yet the
 * windows 1, 3, 0 and 0, 5, 1 differ in shape. The guess then fails, and no multiple of it is
 * tried: a period only saves work, so missing one is harmless.
 */
#include "period.h"

/*
 * Returns 1, 0 or -1 as the key at `to` is greater than, equal to or less than the key at `from`.
 */
static inline int32_t direction(const OpkmRanking *text, int32_t from, int32_t to)
{
    return (text->level[to] > text->level[from]) - (text->level[to] < text->level[from]);
}

/*
 * Where a repetition gives way to other data, the next few steps may fit by chance, and would make
 * the verification fail. So this many are cut off. A random step fits about half the time.
 */
#define TRIMMED_STEPS 8

/*
 * Returns the longest prefix of the text whose steps repeat often enough that at least half of its
 * windows would be copies, or a length of 0 if there is none.
 *
 * This is the failure function of Knuth, Morris and Pratt. A border of a string is a proper prefix
 * that is also a suffix, and the string's shortest period is its length less its longest border.
 * fallback[step] is the longest border of the steps before `step` that continues in a different
 * direction than `step` does, or -1.
 */
static OpkmPeriod guess_period(const OpkmHost *host, const OpkmRanking *text,
                               int32_t pattern_length, int32_t *fallback)
{
    const int32_t steps = text->count - 1;
    const int32_t max_shift = (text->count - pattern_length) / 2; /* leaves half as copies */
    OpkmPeriod longest = {0};

    OPKM_ASSERT(text->count >= pattern_length);
    fallback[0] = -1;
    for (int32_t step = 1, border = 0; step < steps && step - border <= max_shift; step++) {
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
        if (border >= shift + pattern_length + TRIMMED_STEPS)
            longest = (OpkmPeriod){.shift = shift, .length = step + 2};
    }
    if (longest.length > 0 && longest.length < text->count)
        longest.length -= TRIMMED_STEPS;
    return longest;
}

/*
 * Returns whether the prefix has the same shape, and the same missing keys, after a shift by the
 * period. It is enough that each two keys that are adjacent in the prefix's sorted order compare
 * the same way after the shift.
 */
static bool is_period(const OpkmHost *host, const OpkmRanking *text, OpkmPeriod period)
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

OpkmPeriod opkm_find_period(const OpkmHost *host, const OpkmRanking *text, int32_t pattern_length,
                            int32_t *scratch)
{
    const OpkmPeriod guess = guess_period(host, text, pattern_length, scratch);

    /*
     * The run ends where the period does, so a period that stops short of the text must cover
     * enough windows to pay for starting the run: about m / 8, which is an estimate.
     */
    if (guess.length >= opkm_min(pattern_length + pattern_length / 8, text->count) &&
        is_period(host, text, guess))
        return guess;
    return opkm_no_period(text, pattern_length);
}
