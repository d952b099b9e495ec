/*
 * Piles: measures a group of consecutive windows by patience sorting, one in each 16-bit lane.
 *
 * As with lanes (lanes_loop.h), a window is read in the order that sorts the pattern, and its
 * distance follows from its longest rising chain. Patience sorting deals the keys like cards: the
 * top of pile j is the least card that ends a chain of length j, and the number of piles is the
 * longest chain. Scalar code finds a card's pile by binary search. Here every card is offered to
 * every pile, and lowers the top if the pile before has a top less than the card. That takes a
 * comparison and a minimum, with no branch, so all lanes do it at once. For two windows:
 *
 *   card   tops         card   tops
 *   6      6            9      9
 *   8      6 8          1      1
 *   9      6 8 9        7      1 7
 *   1      1 8 9        6      1 6        with m = 4, the distances are 1 and 2
 *
 * The steps are:
 *
 * 1. Rank a piece of the text into 16 bits (OpkmPileRank), so that a vector holds 32, 16, 8 or 4
 *    windows whatever the keys' width. An empty pile has the top 0, like a missing key, which
 *    therefore changes nothing.
 * 2. Draw a card for each position of the pattern, in sorted order: one load gives that position's
 *    rank in every window.
 * 3. Untie the cards where the pattern ties, so that a strictly rising chain is all that counts.
 * 4. Sweep six cards at a time along the piles. A sweep covers only the piles that can matter. It
 *    starts above the chains that have left out more than k cards, and above the piles that every
 *    card passes in every lane. It ends at the longest chain in any lane.
 *
 * A group costs O(m min(k, longest chain)), plus O(t log^2 t) for each tie of t positions. If that
 * comes to more than single checks could cost, they take the group over. Piles are chosen for a k
 * too large for lanes and m <= 28,672, if there are enough candidates to repay the ranking.
 */

#define RANK_LANES ((int32_t)(sizeof(Ranks) / sizeof(OpkmPileRank)))

/* Ties of up to this many cards are sorted by insertion. The crossover is an estimate. */
#define MAX_INSERTED_CARDS 10

/* skip_low_piles() tests one pile in so many, so that it costs little beside the sweep. */
#define PILES_PER_SKIP 16

/* A sweep over the most piles takes about 150,000 cycles, so polls are milliseconds apart. */
#define SWEEPS_PER_POLL 64

/*
 * In cycles, estimated: for a sweep to pass one pile, which takes twice as long without vector
 * instructions; to start and end a sweep; and to put two cards in order.
 */
#define WORK_PER_PILE (KERNEL_SIMD == OPKM_SIMD_OFF ? 10 : 5)
#define WORK_PER_SWEEP (16 * WORK_PER_PILE)
#define WORK_PER_EXCHANGE 2

_Static_assert(VECTOR_BYTES <= OPKM_MAX_VECTOR_BYTES, "the piles must have room");

/* The patience sorting of one group. */
typedef struct Deal {
    OpkmRanking ranking;       /* the pattern's; a copy, so that it can stay in registers */
    const OpkmPileRank *ranks; /* from the group's first window on */
    Ranks *cards;              /* in the order that sorts the pattern */
    Ranks *tops;               /* by the length of the chain that ends there */
    int32_t drawn;             /* how many cards are ready */
    int32_t longest;           /* the longest chain in any lane */
    OpkmWork work;
} Deal;

KERNEL_INLINE bool any_rank(Ranks ranks)
{
    return is_nonzero((Vector)ranks);
}

/* Returns a vector with all bits set in each lane that has its bit in `bits`. */
KERNEL_INLINE Ranks lanes_in(uint64_t bits)
{
    Ranks lanes = ~(Ranks){0};

    for (uint64_t rest = ~bits & ~(UINT64_MAX << RANK_LANES); rest; rest &= rest - 1)
        lanes[opkm_lowest_bit(rest)] = 0;
    return lanes;
}

/* Sorts the cards of each lane into descending order, and returns the work done. */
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

/* The same by Batcher's merge exchange, which has fewer exchanges but more to do between them. */
KERNEL_INLINE OpkmWork sort_by_merge_exchange(Ranks *cards, int32_t count)
{
    const int32_t half = 1 << opkm_highest_bit((uint64_t)count - 1);
    OpkmWork passes = 0;

    OPKM_ASSERT(count > 1);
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
 * Rewrites the cards of one tie of the pattern, of which only equal keys can be kept together.
 * Returns the work done.
 *
 * The cards are sorted into descending order, in which no two can be in one rising chain. The
 * repeats of a value then take the unused ranks above their own, so that equal keys do rise:
 * -3 -1 -3 is sorted to -1 -3 -3, and becomes -1 -3 -2. A chain can then mix repeats of one value
 * from several ties, but is no longer than the repeats of the last tie alone would make it.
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

/*
 * Draws until at least `count` cards are ready, a whole tie at a time. Cards past the pattern's end
 * are missing keys. The first loop is a shortcut for a pattern without ties.
 */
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

/*
 * Returns the pile above which a sweep can start: one whose top is below all the sweep's cards in
 * every wanted lane, or else `shortest`.
 */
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

/*
 * A sweep's cards, and for each the lanes where it is above the top of the pile that it last met.
 */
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

/* Deals OPKM_CARDS_PER_SWEEP cards onto the piles above pile `shortest`. */
KERNEL_INLINE void sweep(Deal *deal, const Ranks *cards, int32_t shortest)
{
    Ranks *const tops = deal->tops;
    const int32_t longest = deal->longest;
    Hand hand;

    OPKM_ASSERT(shortest <= longest && longest <= deal->ranking.present);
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
 * Deals the group that starts at window `first` of the ranked piece. Sets `kept` to the longest
 * chain of each `wanted` window, or to less if the window is over k. Returns the work done. If that
 * is more than `max_work`, it has given up, and `kept` is not set.
 */
static KERNEL_TARGET OpkmWork deal_group(const OpkmWindowCheck *check, const OpkmPiles *piles,
                                         int32_t first, int32_t k, uint64_t wanted,
                                         OpkmWork max_work, int16_t kept[RANK_LANES])
{
    const int32_t fixed = check->pattern->fixed;
    Deal deal = {.ranking = check->pattern->ranking,
                 .ranks = piles->ranks + first,
                 .cards = piles->cards,
                 .tops = piles->tops,
                 .work = OPKM_PILES_WORK_PER_DEAL};

    /* Every card can build on pile 0, except in a lane that is not wanted. */
    deal.tops[0] = lanes_in(wanted) & INT16_MIN;

    /* A chain that has left out more than k cards is of no use. */
    for (int32_t dealt = 0; dealt < fixed && dealt - deal.longest <= k;
         dealt += OPKM_CARDS_PER_SWEEP) {
        const Ranks *const cards = deal.cards + dealt;

        draw_cards(&deal, dealt + OPKM_CARDS_PER_SWEEP);
        sweep(&deal, cards, skip_low_piles(&deal, cards, opkm_max(dealt - k, 0)));
        if (deal.work > max_work)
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

/* ---- Ranking the text ---- */

/* How many vectors of keys share each load of a key to compare them with. */
#define VECTORS_PER_COUNT 4

KERNEL_INLINE void count_ranks_of_width(OpkmKeys keys, OpkmPileRank *ranks)
{
    const OpkmKeyWidth width = keys.width;
    const int32_t lanes = lane_count(width);

    /* The last vectors start earlier, so as to stay inside the keys. */
    const int32_t last = keys.count - lanes;

    OPKM_ASSERT(last >= 0);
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
        for (int32_t i = 0; i < VECTORS_PER_COUNT; i++) {
            const Vector values = add(below[i], broadcast(-present, width));
            OpkmPileRank *const target = ranks + opkm_min(first + i * lanes, last);
            for (int32_t lane = 0; lane < lanes; lane++)
                target[lane] = (OpkmPileRank)lane_value(&values, lane, width);
        }
    }
    for (int32_t position = 0; keys.missing && position < keys.count; position++)
        ranks[position] = (OpkmPileRank)(keys.missing[position] ? 0 : ranks[position]);
}

/*
 * Ranks a short piece by comparing every key with every other. That is quadratic, but a short
 * pattern needs only short pieces, and vectors then beat a sort. The keys must fill a vector.
 */
static KERNEL_TARGET void count_ranks(OpkmKeys keys, OpkmPileRank *ranks)
{
    if (keys.width == OPKM_KEY_32)
        count_ranks_of_width(with_width(keys, OPKM_KEY_32), ranks);
    else
        count_ranks_of_width(with_width(keys, OPKM_KEY_64), ranks);
}

/* The windows of the stretch whose keys are ranked, from `start` up to but not including `end`. */
typedef struct Piece {
    int32_t start;
    int32_t end;
} Piece;

/*
 * Ranks the piece that begins at window `start`. It has all the windows that are left, or whole
 * groups, so no group lies in two pieces. `rate` is from opkm_piles_ranking_rate().
 */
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

/* ---- The stretch ---- */

/*
 * Measures one group, and adds its occurrences to the batch. Single checks take over a group whose
 * chains are too long for piles. Returns false if the budget ran out within the group.
 */
KERNEL_INLINE bool run_piles(Progress *progress, OpkmPiles *piles, Piece *piece, Group group,
                             OpkmWork ranking_rate)
{
    const OpkmWork max_work =
        (OpkmWork)RANK_LANES * progress->pattern.fixed * OPKM_MAX_CHECK_WORK_PER_KEY;
    int16_t kept[RANK_LANES];

    if (group.start >= piece->end)
        *piece = rank_piece(progress, piles, group.start, ranking_rate);

    const OpkmWork work = deal_group(progress->check, piles, group.start - piece->start,
                                     progress->k, group.candidates, max_work, kept);
    if (work > max_work) {
        progress->work += work;
        return check_singly(progress, group);
    }

    /* The budget pays for ranking group by group, or a piece's first group would spend it all. */
    progress->budget.debt += ranking_rate * RANK_LANES;
    spend(progress, work);
    for (uint64_t candidates = group.candidates; candidates; candidates &= candidates - 1) {
        const int32_t lane = opkm_lowest_bit(candidates);
        const int32_t distance = progress->pattern.fixed - kept[lane];
        if (distance <= progress->k)
            opkm_batch_add(&progress->batch, group.start + lane, distance);
    }
    return true;
}

static KERNEL_TARGET OpkmEffort measure_by_piles(const OpkmStretch *stretch, OpkmPiles *piles)
{
    Progress progress = start_progress(stretch, stretch->text.width);
    const OpkmWork ranking_rate =
        opkm_piles_ranking_rate(&progress.pattern, lane_count(progress.text.width));
    Piece piece = {0};

    OPKM_ASSERT(opkm_piles_apply(&progress.pattern));
    for (Group group; next_group(&progress, RANK_LANES, &group) &&
                      run_piles(&progress, piles, &piece, group, ranking_rate);)
        continue;
    return finish_progress(&progress, stretch);
}
