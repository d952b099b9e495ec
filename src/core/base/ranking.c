/*
 * Ranks keys by sorting them with their positions. Besides the rankings of ranking.h, this file
 * computes the dense ranks that are a shape in SQL.
 */
#include "ranking.h"

/* Fills `pairs` with each present key and its position, sorted by key. Returns their number. */
static int32_t sort_present(const OpkmHost *host, OpkmKeys keys, OpkmPair *pairs)
{
    int32_t present = 0;

    for (int32_t position = 0; position < keys.count; position++) {
        opkm_poll_at(host, position);
        if (!opkm_is_missing(keys, position))
            pairs[present++] = (OpkmPair){opkm_key_at(keys, position), position};
    }
    opkm_sort_pairs(host, pairs, present);
    return present;
}

OpkmRanking opkm_ranking_create(const OpkmHost *host, int32_t capacity)
{
    return (OpkmRanking){.order = OPKM_NEW(host, int32_t, capacity),
                         .rank = OPKM_NEW(host, int32_t, capacity),
                         .level = OPKM_NEW(host, int32_t, capacity),
                         .level_end = OPKM_NEW(host, int32_t, capacity + 1),
                         .scratch = OPKM_NEW(host, OpkmPair, capacity)};
}

void opkm_ranking_compute(OpkmRanking *ranking, const OpkmHost *host, OpkmKeys keys)
{
    const OpkmRanking into = *ranking; /* a copy, whose fields can stay in registers */
    const OpkmPair *const sorted = into.scratch;
    const int32_t present = sort_present(host, keys, into.scratch);
    int32_t *const next_rank = into.level_end; /* by level; finishes as the level's end */
    int32_t distinct = 0;
    int64_t previous = 0;

    /* The sort is not stable, so it gives only the levels. */
    next_rank[present] = present;
    for (int32_t rank = 0, level = 0; rank < present; rank++) {
        opkm_poll_at(host, rank);
        level = sorted[rank].key == previous ? level : rank;
        previous = sorted[rank].key;
        into.level[sorted[rank].payload] = level;
        next_rank[rank] = rank;
        distinct += level == rank;
    }

    /* Hand out each level's ranks from the last position to the first. */
    for (int32_t position = keys.count - 1; position >= 0; position--) {
        opkm_poll_at(host, position);
        if (opkm_is_missing(keys, position))
            into.level[position] = present;
        const int32_t rank = next_rank[into.level[position]]++;
        into.rank[position] = rank;
        into.order[rank] = position;
    }
    OPKM_ASSERT(next_rank[present] == keys.count);
    ranking->count = keys.count;
    ranking->present = present;
    ranking->distinct = distinct;
}

int32_t opkm_dense_ranks(const OpkmHost *host, OpkmKeys keys, int32_t *ranks)
{
    OpkmPair *const sorted = OPKM_NEW(host, OpkmPair, keys.count);
    const int32_t present = sort_present(host, keys, sorted);
    int32_t rank = 0;

    for (int32_t position = 0; position < keys.count; position++) {
        opkm_poll_at(host, position);
        ranks[position] = 0;
    }
    for (int32_t i = 0; i < present; i++) {
        opkm_poll_at(host, i);
        rank += i == 0 || sorted[i].key != sorted[i - 1].key;
        ranks[sorted[i].payload] = rank;
    }
    return rank;
}
