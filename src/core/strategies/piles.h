/* The working memory, limits and costs of piles. piles_loop.h explains the method. */
#ifndef OPKM_PILES_H
#define OPKM_PILES_H

#include "common/stretch.h"

/*
 * Piles reduce the text's keys to 16 bits, a "piece" of consecutive keys at a time. A key's
 * OpkmPileRank is minus the number of keys in its piece that are not below it. The keys 5 8 5
 * become -3 -1 -3, so c equal keys leave c - 1 ranks unused above their own. A missing key has 0,
 * which is above them all. These are not the ranks of base/ranking.h.
 */
typedef int16_t OpkmPileRank;

/* INT16_MIN is reserved, to be below every rank. A piece can be a whole stretch, which bounds m. */
#define OPKM_MAX_RANKED_KEYS INT16_MAX
#define OPKM_MAX_PILES_PATTERN (OPKM_MAX_RANKED_KEYS - OPKM_STRETCH_WINDOWS + 1)

#define OPKM_MAX_VECTOR_BYTES 64

/*
 * A card is a vector with one position's OpkmPileRank in each window of a group. A sweep takes this
 * many along the piles together, so that they share each load and store of a pile's top. With their
 * masks they take 12 vectors, about as many as the registers hold.
 */
#define OPKM_CARDS_PER_SWEEP 6

#define OPKM_MAX_RANKS_PER_VECTOR (OPKM_MAX_VECTOR_BYTES / (int32_t)sizeof(OpkmPileRank))

/*
 * A piece that is ranked by sorting has at least this many windows, and this many for each position
 * of the pattern. Its overlap of m - 1 keys with the next then adds a quarter at most.
 */
#define OPKM_MIN_PIECE_WINDOWS 1024
#define OPKM_PIECE_WINDOWS_PER_POSITION 4

/* In cycles, estimated: to rank a key by sorting, and to start and finish a group. */
#define OPKM_SORTING_WORK_PER_KEY 24
#define OPKM_PILES_WORK_PER_DEAL 150

static inline bool opkm_piles_apply(const OpkmPattern *pattern)
{
    return pattern->length <= OPKM_MAX_PILES_PATTERN;
}

/*
 * Returns the windows of a piece that is ranked by counting. That is quadratic, and costs least per
 * window with m windows, here rounded up to whole vectors.
 */
static inline int32_t opkm_counted_piece_windows(const OpkmPattern *pattern)
{
    return (pattern->length + OPKM_MAX_RANKS_PER_VECTOR - 1) & -OPKM_MAX_RANKS_PER_VECTOR;
}

/*
 * Returns the work of ranking per window, by counting or by sorting, whichever is less. Counting
 * wins up to m = 96 where a vector has 16 `lanes` for keys, and up to 32 where it has 8.
 */
static inline OpkmWork opkm_piles_ranking_rate(const OpkmPattern *pattern, int32_t lanes)
{
    return opkm_min(2 + 3 * opkm_counted_piece_windows(pattern) / lanes, OPKM_SORTING_WORK_PER_KEY);
}

/* Zero it before its first use. */
typedef struct OpkmPiles {
    int32_t capacity;    /* in keys */
    OpkmPileRank *ranks; /* by position, and a vector of missing keys after the last */
    OpkmPair *scratch;   /* two pairs per key, for sorting */
    void *cards;         /* a vector for each fixed position, and for one sweep more */
    void *tops;          /* a vector for each pile: as many, and one before the first */
} OpkmPiles;

/* Makes room to rank a piece of `keys` keys, and to deal its windows. */
void opkm_piles_reserve(OpkmPiles *piles, const OpkmHost *host, const OpkmPattern *pattern,
                        int32_t keys);

/* Writes the keys' ranks to `piles->ranks`, in linear time. The room must be reserved. */
void opkm_piles_rank_by_sorting(OpkmPiles *piles, const OpkmHost *host, OpkmKeys keys);

#endif
