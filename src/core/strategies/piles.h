/*
 * The data for patience sorting with a window in each lane. Keys are replaced by 16-bit ranks, so
 * that a vector holds as many windows as it can, whatever the keys' width.
 */
#ifndef OPKM_PILES_H
#define OPKM_PILES_H

#include "common/candidates.h"

/*
 * A key's rank is minus the number of keys that are not below it, so n equal keys leave n - 1
 * ranks unused above theirs. A missing key has 0, which is above them all.
 */
typedef int16_t OpkmRank;

/* The least number is no rank: it is kept to be below them all. */
#define OPKM_MAX_RANKED_KEYS INT16_MAX
#define OPKM_MAX_PILES_PATTERN (OPKM_MAX_RANKED_KEYS - OPKM_STRETCH_WINDOWS + 1)

#define OPKM_MAX_VECTOR_BYTES 64

/* As many as the registers hold. They share each load and store of a pile's top. */
#define OPKM_CARDS_PER_SWEEP 6

#define OPKM_MAX_RANKS_PER_VECTOR (OPKM_MAX_VECTOR_BYTES / (int32_t)sizeof(OpkmRank))

/* The text is ranked in pieces. Those that are sorted are long, for their overlap to cost little.
 */
#define OPKM_MIN_PIECE_WINDOWS 1024
#define OPKM_PIECE_WINDOWS_PER_POSITION 4

#define OPKM_SORTING_WORK_PER_KEY 24
#define OPKM_PILES_WORK_PER_DEAL 150

static inline bool opkm_piles_apply(const OpkmPattern *pattern)
{
    return pattern->length <= OPKM_MAX_PILES_PATTERN;
}

/* Ranks can be counted instead. That costs least in a piece of as many windows as positions. */
static inline int32_t opkm_counted_piece_windows(const OpkmPattern *pattern)
{
    return (pattern->length + OPKM_MAX_RANKS_PER_VECTOR - 1) & -OPKM_MAX_RANKS_PER_VECTOR;
}

/* For each window, in the cheaper way, where a vector has so many lanes for keys. */
static inline OpkmWork opkm_piles_ranking_rate(const OpkmPattern *pattern, int32_t lanes)
{
    return opkm_min(2 + 3 * opkm_counted_piece_windows(pattern) / lanes, OPKM_SORTING_WORK_PER_KEY);
}

/* Zero it before its first use. */
typedef struct OpkmPiles {
    int32_t capacity; /* in keys */
    OpkmRank *ranks;  /* by position, and a vector of missing keys after the last */
    OpkmPair *scratch;
    void *cards; /* a vector for each rank of the pattern, and for one sweep more */
    void *tops;  /* a vector for each pile: as many, and one before the first */
} OpkmPiles;

/* Makes room to rank so many keys, and to deal them. */
void opkm_piles_reserve(OpkmPiles *piles, const OpkmHost *host, const OpkmPattern *pattern,
                        int32_t keys);

void opkm_piles_rank_by_sorting(OpkmPiles *piles, const OpkmHost *host, OpkmKeys keys);

#endif
