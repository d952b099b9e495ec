#include "filter.h"

/* A plane is read in whole vectors, and one word further to shift bits in from. */
#define PLANE_SLACK_WORDS 2

static OpkmStep step_after(const OpkmPattern *pattern, int32_t position)
{
    if (position + 1 >= pattern->length)
        return OPKM_ANY_STEP;

    const int32_t from = pattern->ranking.level[position];
    const int32_t to = pattern->ranking.level[position + 1];
    if (opkm_max(from, to) == pattern->fixed)
        return OPKM_ANY_STEP;
    if (from == to)
        return OPKM_TIE;
    return from < to ? OPKM_RISE : OPKM_FALL;
}

OpkmRiseFall *opkm_rise_fall_create(const OpkmHost *host, const OpkmPattern *pattern)
{
    const int32_t padded = pattern->length + OPKM_STEPS_PER_ROUND;
    const int32_t words = (OPKM_STRETCH_WINDOWS + padded) / 64 + PLANE_SLACK_WORDS;
    OpkmRiseFall *const filter = OPKM_NEW(host, OpkmRiseFall, 1);

    filter->host = host;
    filter->step_count = pattern->length - 1;
    filter->steps = OPKM_NEW(host, uint8_t, padded);
    for (int32_t position = 0; position < padded; position++)
        filter->steps[position] = (uint8_t)step_after(pattern, position);
    for (int kind = 0; kind < OPKM_STEP_KINDS; kind++) {
        filter->planes[kind] = OPKM_NEW(host, uint64_t, words);
        memset(filter->planes[kind], 0xFF, sizeof(uint64_t) * (size_t)words);
    }
    return filter;
}
