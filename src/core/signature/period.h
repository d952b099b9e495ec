/* Finds text whose shape repeats: counters, stuck sensors, clocks, staircases. */
#ifndef OPKM_PERIOD_H
#define OPKM_PERIOD_H

#include "../ranking.h"

/*
 * A shift that leaves the text's shape as it is, so that windows this far apart have the same
 * distance. Returns `most` if it finds no smaller one. Needs an integer of scratch per key.
 */
int32_t opkm_shape_period(const OpkmHost *host, const OpkmRanking *text, int32_t most,
                          int32_t *scratch);

#endif
