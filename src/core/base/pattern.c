/* Compiles a pattern by ranking its keys and counting its ties. */
#include "pattern.h"

OpkmPattern opkm_pattern_compile(const OpkmHost *host, OpkmKeys keys)
{
    OpkmRanking ranking = opkm_ranking_create(host, keys.count);
    int32_t *const ties_below = OPKM_NEW(host, int32_t, keys.count);

    OPKM_ASSERT(keys.count <= OPKM_MAX_PATTERN_LENGTH);
    opkm_ranking_compute(&ranking, host, keys);
    for (int32_t rank = 0; rank < keys.count; rank++) {
        opkm_poll_at(host, rank);
        ties_below[rank] = rank - ranking.level[ranking.order[rank]];
    }
    return (OpkmPattern){.length = keys.count,
                         .fixed = ranking.present,
                         .ranking = ranking,
                         .ties_below = ties_below};
}
