#include "window_check.h"

#define WORK_PER_HALVING 7
#define WORK_PER_TIED_KEY 20

typedef struct Card {
    int32_t position;
    int32_t pile;
} Card;

typedef struct Deal {
    int64_t *tops;
    int32_t piles;
    Card *cards; /* NULL unless the deal is to be traced back */
    int32_t card_count;
    OpkmWork work;
} Deal;

/* The first pile whose top is not below the key. */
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
    deal->tops[pile] = key;
    deal->piles += pile == deal->piles;
    deal->work += OPKM_MIN_CHECK_WORK_PER_KEY;
    if (deal->cards)
        deal->cards[deal->card_count++] = (Card){position, pile};
}

/*
 * Where the pattern ties, only equal keys can be kept together. Dealt from the greatest down, no
 * key builds on another of the tie, except that equal ones take successive piles.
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

OPKM_ALWAYS_INLINE int32_t deal_window(const OpkmWindowCheck *check, Deal *deal, OpkmKeys window,
                                       int32_t k)
{
    const int32_t *const order = check->pattern->ranking.order;
    const int32_t *const level_end = check->pattern->ranking.level_end;
    const int32_t fixed = check->pattern->fixed;
    int32_t rank = 0;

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

    /* A card builds on the one that then topped the pile before its own. */
    for (int32_t i = deal.card_count - 1, pile = deal.piles - 1; pile >= 0; i--) {
        if (deal.cards[i].pile == pile) {
            ignored[deal.cards[i].position] = false;
            pile--;
        }
    }
    return distance;
}
