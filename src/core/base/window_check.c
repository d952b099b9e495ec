/*
 * Checks a window by patience sorting.
 *
 * Read the window in the order that sorts the pattern. The positions that can be kept together are
 * then a chain: each key is greater than the one before, or equal to it where the pattern ties. The
 * distance is the number of fixed positions less the longest chain (the paper's Lemmas 1 and 2).
 *
 * Patience sorting deals the keys like cards. Each goes on the first pile whose top is not less
 * than it, or starts a new pile. The top of pile i is then the least key that ends a chain of i + 1
 * keys, and there are as many piles as the longest chain has keys. Against the pattern 1, 4, 2, 5,
 * 11, the window 4, 8, 5, 7, 9 is read as 4, 5, 8, 7, 9:
 *
 *     key dealt   4   5     8       7       9
 *     tops        4   4 5   4 5 8   4 5 7   4 5 7 9
 *
 * Five keys make four piles, so the distance is 1.
 */
#include "window_check.h"

/* Estimated cycles for one step of the binary search, and for sorting one key of a tie. */
#define WORK_PER_HALVING 7
#define WORK_PER_TIED_KEY 20

/* A record of the pile on which the key at a position was put. */
typedef struct Card {
    int32_t position;
    int32_t pile;
} Card;

/* The state of dealing one window. */
typedef struct Deal {
    int64_t *tops;
    int32_t piles;
    Card *cards; /* NULL unless the chain itself is wanted */
    int32_t card_count;
    OpkmWork work;
} Deal;

/*
 * Returns the first pile whose top is not less than `key`, or the number of piles if there is none.
 * The binary search uses a mask in place of a branch that could not be predicted.
 */
OPKM_ALWAYS_INLINE int32_t find_pile(Deal *deal, int64_t key)
{
    if (deal->piles == 0 || deal->tops[deal->piles - 1] < key)
        return deal->piles;

    const int64_t *first = deal->tops;
    for (int32_t span = deal->piles; span > 1; span -= span / 2) {
        first += (ptrdiff_t)(span / 2) & -(ptrdiff_t)(first[span / 2 - 1] < key);
        deal->work += WORK_PER_HALVING;
    }
    return (int32_t)(first - deal->tops);
}

OPKM_ALWAYS_INLINE void put_on_pile(Deal *deal, int32_t pile, int64_t key, int32_t position)
{
    OPKM_ASSERT(pile >= 0 && pile <= deal->piles);
    deal->tops[pile] = key;
    deal->piles += pile == deal->piles;
    deal->work += OPKM_MIN_CHECK_WORK_PER_KEY;
    if (deal->cards)
        deal->cards[deal->card_count++] = (Card){position, pile};
}

/*
 * Deals the keys at the ranks `first_rank` up to `end_rank`, where the pattern has one value. Of
 * these keys, a chain can hold only equal ones. So they are dealt in descending order, in which
 * none extends a chain of another, except that equal keys go on consecutive piles.
 */
OPKM_ALWAYS_INLINE void deal_tie(const OpkmWindowCheck *check, Deal *deal, OpkmKeys window,
                                 int32_t first_rank, int32_t end_rank)
{
    OpkmPair *const tied = check->tied;
    int32_t count = 0;

    for (int32_t rank = first_rank; rank < end_rank; rank++) {
        const int32_t position = check->pattern->ranking.order[rank];
        if (!opkm_is_missing(window, position))
            tied[count++] = (OpkmPair){opkm_key_at(window, position), position};
    }
    opkm_sort_pairs(check->host, tied, count);
    for (int32_t i = count - 1, pile = 0; i >= 0; i--) {
        const bool repeats = i < count - 1 && tied[i].key == tied[i + 1].key;
        opkm_poll_at(check->host, first_rank + i);
        pile = repeats ? pile + 1 : find_pile(deal, tied[i].key);
        put_on_pile(deal, pile, tied[i].key, (int32_t)tied[i].payload);
    }
    deal->work += (OpkmWork)count * WORK_PER_TIED_KEY;
}

/*
 * Deals the window, and returns its distance. A key that is missing or starts no pile adds one to
 * the distance, so the deal stops as soon as more than k have done so.
 */
OPKM_ALWAYS_INLINE int32_t deal_window(const OpkmWindowCheck *check, Deal *deal, OpkmKeys window,
                                       int32_t k)
{
    const int32_t *const order = check->pattern->ranking.order;
    const int32_t *const level_end = check->pattern->ranking.level_end;
    const int32_t fixed = check->pattern->fixed;
    int32_t rank = 0;

    OPKM_ASSERT(window.count >= check->pattern->length);
    while (rank < fixed && rank - deal->piles <= k) {
        if (level_end[rank] > rank + 1) {
            deal_tie(check, deal, window, rank, level_end[rank]);
            rank = level_end[rank];
            continue;
        }
        opkm_poll_at(check->host, rank);
        const int32_t position = order[rank++];
        if (!opkm_is_missing(window, position)) {
            const int64_t key = opkm_key_at(window, position);
            put_on_pile(deal, find_pile(deal, key), key, position);
        }
    }
    return rank - deal->piles;
}

OpkmWindowCheck opkm_window_check_create(const OpkmHost *host, const OpkmPattern *pattern)
{
    return (OpkmWindowCheck){.host = host,
                             .pattern = pattern,
                             .tops = OPKM_NEW(host, int64_t, pattern->fixed),
                             .tied = pattern->ranking.scratch};
}

int32_t opkm_window_check(OpkmWindowCheck *check, OpkmKeys window, int32_t k, OpkmWork *work)
{
    Deal deal = {.tops = check->tops};
    const int32_t distance = deal_window(check, &deal, window, k);

    *work = deal.work;
    return distance;
}

int32_t opkm_window_explain(OpkmWindowCheck *check, OpkmKeys window, bool *ignored)
{
    const OpkmPattern *const pattern = check->pattern;

    if (!check->dealt)
        check->dealt = OPKM_NEW(check->host, Card, pattern->fixed);

    Deal deal = {.tops = check->tops, .cards = check->dealt};
    const int32_t distance = deal_window(check, &deal, window, pattern->fixed);

    for (int32_t position = 0; position < pattern->length; position++)
        ignored[position] = pattern->ranking.rank[position] < pattern->fixed;

    /*
     * Trace a longest chain back from the top of the last pile. The key before each is the last one
     * that was dealt earlier to the previous pile.
     */
    for (int32_t i = deal.card_count - 1, pile = deal.piles - 1; pile >= 0; i--) {
        OPKM_ASSERT(i >= 0);
        if (deal.cards[i].pile == pile) {
            ignored[deal.cards[i].position] = false;
            pile--;
        }
    }
    return distance;
}
