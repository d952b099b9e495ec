/* Prepares the rise/fall filter for a pattern. */
#include "filter.h"

/* A plane is read in whole vectors, and one word further to shift bits in from. */
#define PLANE_SLACK_WORDS 2

/* A pattern has few ties if it has more steps than this for each. An estimate. */
#define MIN_STEPS_PER_TIE 4

_Static_assert(OPKM_RISE == OPKM_TIE - 1 && OPKM_FALL == OPKM_TIE + 1, "steps are computed");

/*
 * Writes the offset of each step's plane, and returns how many steps are ties. The kind of step is
 * computed, because a branch would be mispredicted at every turn. A wildcard's level is `fixed`.
 */
static int32_t list_steps(const OpkmPattern *pattern, uint32_t plane_bytes,
                          uint32_t *restrict offsets)
{
    const int32_t *const level = pattern->ranking.level;
    const int32_t steps = pattern->length - 1;
    int32_t ties = 0;

    for (int32_t position = 0; position < steps; position++) {
        const int32_t from = level[position];
        const int32_t to = level[position + 1];
        const int32_t step = OPKM_TIE + (from > to) - (from < to);
        const int32_t kind = opkm_max(from, to) == pattern->fixed ? OPKM_ANY_STEP : step;

        offsets[position] = (uint32_t)kind * plane_bytes;
        ties += kind == OPKM_TIE;
    }
    for (int32_t extra = 0; extra < OPKM_STEPS_PER_ROUND; extra++)
        offsets[steps + extra] = OPKM_ANY_STEP * plane_bytes;
    return ties;
}

OpkmFilter *opkm_filter_create(const OpkmHost *host, const OpkmPattern *pattern)
{
    const int32_t padded = pattern->length + OPKM_STEPS_PER_ROUND;
    const int32_t words = (OPKM_STRETCH_WINDOWS + padded) / 64 + PLANE_SLACK_WORDS;
    OpkmFilter *const filter = OPKM_NEW(host, OpkmFilter, 1);
    uint32_t *const steps = OPKM_NEW(host, uint32_t, padded);
    const int32_t ties = list_steps(pattern, sizeof(uint64_t) * (uint32_t)words, steps);

    *filter = (OpkmFilter){.step_planes = steps,
                           .has_few_ties = ties * MIN_STEPS_PER_TIE < pattern->fixed};

    /* The plane of OPKM_ANY_STEP keeps these ones; each stretch overwrites the other three. */
    filter->planes[0] = OPKM_NEW(host, uint64_t, OPKM_STEP_KINDS * words);
    memset(filter->planes[0], 0xFF, sizeof(uint64_t) * OPKM_STEP_KINDS * (size_t)words);
    for (int kind = 1; kind < OPKM_STEP_KINDS; kind++)
        filter->planes[kind] = filter->planes[kind - 1] + words;
    return filter;
}
