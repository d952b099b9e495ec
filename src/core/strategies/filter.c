/* Prepares the rise/fall filter for a pattern. */
#include "filter.h"

/* A plane is read in whole vectors, and one word further to shift bits in from. */
#define PLANE_SLACK_WORDS 2

_Static_assert(OPKM_RISE == OPKM_TIE - 1 && OPKM_FALL == OPKM_TIE + 1, "steps are computed");

/*
 * Writes the kind of each step of the pattern. The kind is computed, because a branch would be
 * mispredicted at every turn. A wildcard's level is `fixed`.
 */
static void list_steps(const OpkmPattern *pattern, uint8_t *restrict steps)
{
    const int32_t *const level = pattern->ranking.level;

    for (int32_t position = 0; position < pattern->length - 1; position++) {
        const int32_t from = level[position];
        const int32_t to = level[position + 1];
        const int32_t step = OPKM_TIE + (from > to) - (from < to);
        steps[position] = (uint8_t)(opkm_max(from, to) == pattern->fixed ? OPKM_ANY_STEP : step);
    }
    memset(steps + pattern->length - 1, OPKM_ANY_STEP, OPKM_STEPS_PER_ROUND + 1);
}

OpkmFilter *opkm_filter_create(const OpkmHost *host, const OpkmPattern *pattern)
{
    const int32_t padded = pattern->length + OPKM_STEPS_PER_ROUND;
    const int32_t words = (OPKM_STRETCH_WINDOWS + padded) / 64 + PLANE_SLACK_WORDS;
    OpkmFilter *const filter = OPKM_NEW(host, OpkmFilter, 1);

    filter->steps = OPKM_NEW(host, uint8_t, padded);
    list_steps(pattern, filter->steps);

    /* The plane of OPKM_ANY_STEP keeps these ones; each stretch overwrites the other three. */
    filter->planes[0] = OPKM_NEW(host, uint64_t, OPKM_STEP_KINDS * words);
    memset(filter->planes[0], 0xFF, sizeof(uint64_t) * OPKM_STEP_KINDS * (size_t)words);
    for (int kind = 1; kind < OPKM_STEP_KINDS; kind++)
        filter->planes[kind] = filter->planes[kind - 1] + words;
    return filter;
}
