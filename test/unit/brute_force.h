/* Distances from the definition. Nothing here shares code with the matcher. */
#ifndef TEST_BRUTE_FORCE_H
#define TEST_BRUTE_FORCE_H

#include "series.h"

/* Whether all that is left of the window, with the flagged positions ignored, compares alike. */
bool agrees_without(Series text, int32_t start, Series pattern, const bool *ignored);

/* Tries every set of positions to ignore. For short patterns only. */
int32_t distance_by_subsets(Series text, int32_t start, Series pattern);

/* The distance of every window, in O(m^2) each. The tests hold it to distance_by_subsets. */
int32_t *distance_profile(Series text, Series pattern);

#endif
