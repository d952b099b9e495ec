/*
 * Patience sorting of a group of consecutive windows, one in each 16-bit lane of a vector.
 *
 * A card is a position's rank in every window. It lowers the top of each pile that follows a pile
 * with a lesser top, so dealing takes no search and no branch: a comparison and a minimum for each
 * pile. An empty pile has the top 0, like a missing key, which therefore changes nothing.
 */

#define RANK_LANES ((int32_t)(sizeof(Ranks) / sizeof(OpkmRank)))

#define MAX_INSERTED_CARDS 10
#define PILES_PER_SKIP 16
#define SWEEPS_PER_POLL 64

/* Without instructions made for it, a step takes about twice as long. */
#define WORK_PER_PILE (KERNEL_SIMD == OPKM_SIMD_OFF ? 10 : 5)
#define WORK_PER_SWEEP (16 * WORK_PER_PILE)
#define WORK_PER_EXCHANGE 2

_Static_assert(VECTOR_BYTES <= OPKM_MAX_VECTOR_BYTES, "the piles must have room");

typedef struct Deal {
    OpkmRanking ranking;   /* the pattern's: a copy, which no store can change */
    const OpkmRank *ranks; /* from the group's first window on */
    Ranks *cards;          /* by rank of the pattern */
    Ranks *tops;           /* by the length of the chain that ends there */
    int32_t drawn;         /* cards that are ready */
    int32_t longest;       /* chain in any lane */
    OpkmWork work;
} Deal;

KERNEL_INLINE bool any_rank(Ranks ranks)
{
    return is_nonzero((Vector)ranks);
}

/* All bits set in each lane that has its bit in `bits`. */
KERNEL_INLINE Ranks lanes_in(uint64_t bits)
{
    Ranks lanes = ~(Ranks){0};

    for (uint64_t rest = ~bits & ~(UINT64_MAX << RANK_LANES); rest; rest &= rest - 1)
        lanes[opkm_lowest_bit(rest)] = 0;
    return lanes;
}

/* Sorts each lane into descending order. */
KERNEL_INLINE OpkmWork sort_by_insertion(Ranks *cards, int32_t count)
{
    for (int32_t sorted = 1; sorted < count; sorted++) {
        Ranks rising = cards[sorted];
        for (int32_t place = sorted; place > 0; place--) {
            cards[place] = lower_rank(rising, cards[place - 1]);
            rising = higher_rank(rising, cards[place - 1]);
        }
        cards[0] = rising;
    }
    return (OpkmWork)count * (count - 1) / 2 * WORK_PER_EXCHANGE;
}

/* The same by Batcher's network, which has fewer exchanges but more to do between them. */
KERNEL_INLINE OpkmWork sort_by_merge_exchange(Ranks *cards, int32_t count)
{
    const int32_t half = 1 << opkm_highest_bit((uint64_t)count - 1);
    OpkmWork passes = 0;

    for (int32_t bit = half; bit > 0; bit /= 2) {
        for (int32_t span = 2 * half; span > bit; span /= 2, passes++) {
            const int32_t side = span > half ? 0 : bit;
            const int32_t gap = span > half ? bit : span - bit;
            for (int32_t i = side; i + gap < count; i = (((i | bit) + 1) & ~bit) | side) {
                const Ranks first = cards[i];
                const Ranks second = cards[i + gap];
                cards[i] = higher_rank(first, second);
                cards[i + gap] = lower_rank(first, second);
            }
        }
    }
    return passes * count / 2 * WORK_PER_EXCHANGE;
}

/*
 * Where the pattern ties, only equal keys can be kept together. In descending order no card builds
 * on another, and repeats then take the unused ranks above their own, so that they do. A chain that
 * mixes the repeats of several ties is no longer than those of the last alone.
 */
KERNEL_INLINE OpkmWork untie_cards(Ranks *cards, int32_t count)
{
    const OpkmWork work = count <= MAX_INSERTED_CARDS ? sort_by_insertion(cards, count)
                                                      : sort_by_merge_exchange(cards, count);
    Ranks previous = cards[0];
    Ranks repeats = {0};

    for (int32_t i = 1; i < count; i++) {
        const Ranks card = cards[i];
        repeats = (repeats + 1) & (Ranks)(card == previous);
        cards[i] = card + repeats;
        previous = card;
    }
    return work + (OpkmWork)count * WORK_PER_EXCHANGE;
}

KERNEL_INLINE void draw_card(const Deal *deal)
{
    memcpy(deal->cards + deal->drawn, deal->ranks + deal->ranking.order[deal->drawn],
           sizeof(Ranks));
}

/* Gets at least `count` cards ready. Those past the pattern's end are missing keys. */
KERNEL_INLINE void draw_cards(Deal *deal, int32_t count)
{
    const OpkmRanking *const ranking = &deal->ranking;
    const int32_t wanted = opkm_min(count, ranking->present);

    for (; ranking->distinct == ranking->present && deal->drawn < wanted; deal->drawn++)
        draw_card(deal);
    while (deal->drawn < wanted) {
        const int32_t first = deal->drawn;
        const int32_t end = ranking->level_end[first];

        do
            draw_card(deal);
        while (++deal->drawn < end);
        if (end - first > 1)
            deal->work += untie_cards(deal->cards + first, end - first);
    }
    while (deal->drawn < count)
        deal->cards[deal->drawn++] = (Ranks){0};
}

/* The length of a chain, at least `shortest`, on which all cards can build in every lane. */
KERNEL_INLINE int32_t skip_low_piles(const Deal *deal, const Ranks *cards, int32_t shortest)
{
    Ranks lowest = cards[0];

#pragma GCC unroll 6
    for (int32_t card = 1; card < OPKM_CARDS_PER_SWEEP; card++)
        lowest = lower_rank(lowest, cards[card]);
    for (int32_t length = deal->longest - PILES_PER_SKIP / 2;
         length > shortest + PILES_PER_SKIP / 2; length -= PILES_PER_SKIP) {
        if (!any_rank((Ranks)(deal->tops[length] >= lowest) & deal->tops[0]))
            return length;
    }
    return shortest;
}

/* A sweep's cards on their way, and whether each is above the top of the pile that it last met. */
typedef struct Hand {
    Ranks cards[OPKM_CARDS_PER_SWEEP];
    RankMask builds[OPKM_CARDS_PER_SWEEP];
} Hand;

/* Offers the cards from `first` on to one pile, and returns its new top. */
KERNEL_INLINE Ranks pass_pile(Hand *hand, int32_t first, Ranks top)
{
#pragma GCC unroll 6
    for (int32_t card = first; card < OPKM_CARDS_PER_SWEEP; card++) {
        const Ranks lowered = lower_rank_if(hand->builds[card], top, hand->cards[card]);
        hand->builds[card] = rank_less(top, hand->cards[card]);
        top = lowered;
    }
    return top;
}

/* Passes some cards along the tops. They extend no chain of less than `shortest`. */
KERNEL_INLINE void sweep(Deal *deal, const Ranks *cards, int32_t shortest)
{
    Ranks *const tops = deal->tops;
    const int32_t longest = deal->longest;
    Hand hand;

#pragma GCC unroll 6
    for (int32_t card = 0; card < OPKM_CARDS_PER_SWEEP; card++) {
        hand.cards[card] = cards[card];
        hand.builds[card] = rank_less(tops[shortest], cards[card]);
    }
    for (int32_t length = shortest + 1; length <= longest; length++)
        tops[length] = pass_pile(&hand, 0, tops[length]);

        /* Each card can start one new pile at most. */
#pragma GCC unroll 6
    for (int32_t added = 0; added < OPKM_CARDS_PER_SWEEP; added++) {
        const Ranks top = pass_pile(&hand, added, (Ranks){0});
        tops[longest + 1 + added] = top;
        deal->longest += any_rank(top);
    }
    deal->work += WORK_PER_SWEEP + (longest - shortest) * WORK_PER_PILE;
}

/*
 * Leaves in `kept` the longest chain of each `wanted` window from `first` on, or less if the window
 * is over k. Returns the work done. It gives up once that passes `most_work`.
 */
static KERNEL_TARGET OpkmWork deal_group(const OpkmWindowCheck *check, const OpkmPiles *piles,
                                         int32_t first, int32_t k, uint64_t wanted,
                                         OpkmWork most_work, int16_t kept[RANK_LANES])
{
    const int32_t fixed = check->pattern->fixed;
    Deal deal = {.ranking = check->pattern->ranking,
                 .ranks = piles->ranks + first,
                 .cards = piles->cards,
                 .tops = piles->tops,
                 .work = OPKM_PILES_WORK_PER_DEAL};

    /* No chain starts in a lane that is not wanted. */
    deal.tops[0] = lanes_in(wanted) & INT16_MIN;

    /* A chain that has left out more than k cards is of no use. */
    for (int32_t dealt = 0; dealt < fixed && dealt - deal.longest <= k;
         dealt += OPKM_CARDS_PER_SWEEP) {
        const Ranks *const cards = deal.cards + dealt;

        draw_cards(&deal, dealt + OPKM_CARDS_PER_SWEEP);
        sweep(&deal, cards, skip_low_piles(&deal, cards, opkm_max(dealt - k, 0)));
        if (deal.work > most_work)
            return deal.work;
        if ((dealt + OPKM_CARDS_PER_SWEEP) % (OPKM_CARDS_PER_SWEEP * SWEEPS_PER_POLL) == 0)
            check->host->poll();
    }

    Ranks lengths = {0};
    for (int32_t length = 1; length <= deal.longest; length++)
        lengths -= (Ranks)(deal.tops[length] < 0);
    memcpy(kept, &lengths, sizeof lengths);
    return deal.work;
}

/*
 * Ranks a short piece for the piles, by comparing every key with every other. That is quadratic,
 * but a short pattern needs only short pieces, and vectors then beat a sort several times over.
 */

/* These share each load of a key. */
#define VECTORS_PER_COUNT 4

KERNEL_INLINE void store_ranks(OpkmRank *ranks, Vector values, OpkmKeyWidth width)
{
    for (int32_t lane = 0; lane < lane_count(width); lane++)
        ranks[lane] = (OpkmRank)lane_value(&values, lane, width);
}

KERNEL_INLINE void count_ranks_of_width(OpkmKeys keys, OpkmRank *ranks)
{
    const OpkmKeyWidth width = keys.width;
    const int32_t lanes = lane_count(width);

    /* The last vectors start earlier, so as to stay inside the keys. */
    const int32_t last = keys.count - lanes;

    for (int32_t first = 0; first < keys.count; first += VECTORS_PER_COUNT * lanes) {
        Vector own[VECTORS_PER_COUNT];
        Vector below[VECTORS_PER_COUNT];
        int32_t present = 0;

#pragma GCC unroll 4
        for (int32_t i = 0; i < VECTORS_PER_COUNT; i++) {
            own[i] = load_keys(opkm_key_address(keys, opkm_min(first + i * lanes, last)), width);
            below[i] = broadcast(0, width);
        }
#pragma GCC unroll 2
        for (int32_t position = 0; position < keys.count; position++) {
            if (opkm_is_missing(keys, position))
                continue;

            const Vector other = broadcast(opkm_key_at(keys, position), width);
#pragma GCC unroll 4
            for (int32_t i = 0; i < VECTORS_PER_COUNT; i++)
                below[i] = count_if(less(other, own[i], width), below[i], width);
            present++;
        }
#pragma GCC unroll 4
        for (int32_t i = 0; i < VECTORS_PER_COUNT; i++)
            store_ranks(ranks + opkm_min(first + i * lanes, last),
                        add(below[i], broadcast(-present, width)), width);
    }
    for (int32_t position = 0; keys.missing && position < keys.count; position++)
        ranks[position] = (OpkmRank)(keys.missing[position] ? 0 : ranks[position]);
}

/* The keys must fill a vector. */
static KERNEL_TARGET void count_ranks(OpkmKeys keys, OpkmRank *ranks)
{
    if (keys.width == OPKM_KEY_32)
        count_ranks_of_width(with_width(keys, OPKM_KEY_32), ranks);
    else
        count_ranks_of_width(with_width(keys, OPKM_KEY_64), ranks);
}

/* The windows whose keys have been ranked. */
typedef struct Piece {
    int32_t start;
    int32_t end;
} Piece;

/* A piece has all the windows that are left, or whole vectors of them. */
KERNEL_INLINE Piece rank_piece(Progress *progress, OpkmPiles *piles, int32_t start, OpkmWork rate)
{
    const OpkmWindowCheck *const check = progress->check;
    const int32_t length = progress->pattern.length;
    const int32_t left = progress->windows - start;
    const bool counts = rate < OPKM_SORTING_WORK_PER_KEY;
    const int32_t usual =
        counts ? opkm_counted_piece_windows(check->pattern)
               : opkm_max(OPKM_MIN_PIECE_WINDOWS, OPKM_PIECE_WINDOWS_PER_POSITION * length) &
                     -OPKM_MAX_RANKS_PER_VECTOR;
    const int32_t windows = left < usual + usual / 2 ? left : usual;
    const OpkmKeys keys = opkm_keys_slice(progress->text, start, windows + length - 1);

    if (piles->capacity < keys.count)
        opkm_piles_reserve(piles, check->host, check->pattern, keys.count);
    if (counts && keys.count >= lane_count(keys.width))
        count_ranks(keys, piles->ranks);
    else
        opkm_piles_rank_by_sorting(piles, check->host, keys);
    memset(piles->ranks + keys.count, 0, sizeof(Ranks));
    progress->work += rate * (counts ? windows : keys.count);
    return (Piece){start, start + windows};
}

/* Returns false like check_singly, which takes over a group whose chains are too long for piles. */
KERNEL_INLINE bool run_piles(Progress *progress, OpkmPiles *piles, Piece *piece, Group group,
                             OpkmWork ranking_rate)
{
    const OpkmWork most_work =
        (OpkmWork)RANK_LANES * progress->pattern.fixed * OPKM_MAX_CHECK_WORK_PER_KEY;
    int16_t kept[RANK_LANES];

    if (group.start >= piece->end)
        *piece = rank_piece(progress, piles, group.start, ranking_rate);

    const OpkmWork work = deal_group(progress->check, piles, group.start - piece->start,
                                     progress->k, group.candidates, most_work, kept);
    if (work > most_work) {
        progress->work += work;
        return check_singly(progress, group);
    }

    /* Ranking is metered by the group, or a piece's first windows would look dear. */
    opkm_meter_spend(&progress->meter, ranking_rate * RANK_LANES);
    spend(progress, work);
    for (uint64_t candidates = group.candidates; candidates; candidates &= candidates - 1) {
        const int32_t lane = opkm_lowest_bit(candidates);
        const int32_t distance = progress->pattern.fixed - kept[lane];
        if (distance <= progress->k)
            opkm_batch_add(&progress->batch, group.start + lane, distance);
    }
    return true;
}

static KERNEL_TARGET OpkmEffort measure_by_piles(OpkmMeasuring measuring,
                                                 const OpkmStretch *stretch, OpkmPiles *piles)
{
    Progress progress = start_progress(measuring, stretch, stretch->text.width);
    const OpkmWork ranking_rate =
        opkm_piles_ranking_rate(&progress.pattern, lane_count(progress.text.width));
    Piece piece = {0};

    for (Group group; next_group(&progress, RANK_LANES, &group) &&
                      run_piles(&progress, piles, &piece, group, ranking_rate);)
        continue;
    return finish_progress(&progress, measuring);
}
