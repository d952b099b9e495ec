/*
 * Lanes: measures a group of consecutive windows by dynamic programming, one window in each lane.
 *
 * Read a window in the order that sorts the pattern; a rank is a place in that order. The positions
 * that can be kept form a chain: each key is greater than the one before, or equal to it where the
 * pattern ties. The distance is the number of fixed positions less the longest chain. The longest
 * chain that ends at a rank is one more than the longest that ends at an earlier rank whose key
 * fits. The windows are consecutive, so one load fetches a rank's key for the whole group.
 *
 * For example, the pattern 20 40 10 30 is read at the positions 2, 0, 3, 1. For the four windows of
 * the text 5 8 1 6 9 7 3:
 *
 *   position   keys loaded   longest chains that end here
 *   2          1 6 9 7       1 1 1 1
 *   0          5 8 1 6       2 2 1 1
 *   3          6 9 7 3       3 3 2 1
 *   1          8 1 6 9       4 1 2 2     the longest are 4 3 2 2, so the distances are 0 1 2 2
 *
 * Each rank is compared only with the `reach` ranks before it, and all earlier ones are taken to
 * fit. That never overstates a distance. With reach > k it is exact up to k, because a chain that
 * skips `reach` ranks is over k anyway. For k >= OPKM_MAX_REACH, lanes only rule windows out, and
 * each window that is left gets a single check.
 *
 * A group costs O(m reach), but stops as soon as all its candidates are over k. Lanes are chosen
 * for k <= 5, and up to 15 where they are estimated to be cheapest. For a pattern that is expensive
 * for piles they are tried up to k = 2m / 3, and give way if they leave many windows to single
 * checks.
 */

#define MAX_REGISTER_REACH (OPKM_MAX_REGISTER_K + 1)

/* After the first try, an early exit is tried every so many ranks. */
#define RANKS_BETWEEN_EXITS 4

/* Lanes give way once they leave more windows of one group than this to single checks. */
#define MAX_CHECKS_PER_GROUP 2

/* One rank of a group: its keys, and the lengths of the longest chains that end there. */
typedef struct Visit {
    Vector keys;
    Vector chains;
} Visit;

/* Returns the visit's chains, raised to `earlier`'s in each lane where the two keys fit. */
KERNEL_INLINE Vector build_on(Visit earlier, bool tied, Visit visit, OpkmKeyWidth width)
{
    const Mask fits =
        tied ? equal(earlier.keys, visit.keys, width) : less(earlier.keys, visit.keys, width);

    return larger_if(fits, visit.chains, earlier.chains, width);
}

/*
 * Applies build_on to `reach` earlier visits, listed latest first. In the pattern, the first `ties`
 * of them have the same value as `visit`.
 */
KERNEL_INLINE Vector build_on_all(const Visit *earlier, int32_t reach, int32_t ties, Visit visit,
                                  OpkmKeyWidth width)
{
#pragma GCC unroll 6
    for (int32_t back = reach - 1; back >= 0; back--)
        visit.chains = build_on(earlier[back], back < ties, visit, width);
    return visit.chains;
}

/* Adds the visit's own position to the chains that it builds on. No chain ends at a missing key. */
KERNEL_INLINE Visit conclude(Visit visit, OpkmKeys text, int32_t position)
{
    const Vector zero = broadcast(0, text.width);

    visit.chains = add(visit.chains, broadcast(1, text.width));
    if (text.missing) {
        const Mask present =
            equal(load_flags(text.missing + position, text.width), zero, text.width);
        visit.chains = larger_if(present, zero, visit.chains, text.width);
    }
    return visit;
}

/* Returns a bit for each lane that has kept at least `needed` positions. */
KERNEL_INLINE uint64_t lanes_keeping(Vector kept, int32_t needed, OpkmKeyWidth width)
{
    return mask_bits(less(broadcast(needed - 1, width), kept, width), width);
}

/*
 * Sets `kept` to each window's longest chain, or to less if the window is over k. Stops once all
 * `wanted` lanes are over k, and returns the work done.
 *
 * `reach` is a small constant, so the last visits stay in registers. It is more than k, so no visit
 * before them matters.
 */
KERNEL_INLINE OpkmWork measure_in_registers(const OpkmPattern *pattern, OpkmKeys group, int32_t k,
                                            int32_t reach, uint64_t wanted, Vector *kept)
{
    const Vector zero = broadcast(0, group.width);
    Visit visits[MAX_REGISTER_REACH]; /* the latest first */
    Vector longest;
    int32_t rank = 0;
    int32_t exit_rank = opkm_first_exit_rank(k);

    OPKM_ASSERT(k < reach && reach <= MAX_REGISTER_REACH);
#pragma GCC unroll 6
    for (int32_t back = 0; back < reach; back++)
        visits[back] = (Visit){zero, zero};
    do {
        for (const int32_t end = opkm_min(exit_rank, pattern->fixed); rank < end; rank++) {
            const int32_t position = pattern->ranking.order[rank];
            const int32_t ties = pattern->ties_below[rank];
            Visit visit = {load_keys(opkm_key_address(group, position), group.width), zero};

            /* The usual case gets code of its own, with no branch between the comparisons. */
            visit.chains = __builtin_expect(ties == 0, 1)
                               ? build_on_all(visits, reach, 0, visit, group.width)
                               : build_on_all(visits, reach, ties, visit, group.width);
#pragma GCC unroll 6
            for (int32_t back = reach - 1; back > 0; back--)
                visits[back] = visits[back - 1];
            visits[0] = conclude(visit, group, position);
        }
        longest = visits[0].chains;
#pragma GCC unroll 6
        for (int32_t back = 1; back < reach; back++)
            longest = larger(longest, visits[back].chains);
        exit_rank += RANKS_BETWEEN_EXITS;
    } while (rank < pattern->fixed && (wanted & lanes_keeping(longest, rank - k, group.width)));
    *kept = longest;
    return opkm_register_work(reach, rank);
}

/* The same for any reach, with the last visits in a ring buffer. */
KERNEL_INLINE OpkmWork measure_in_ring(const OpkmPattern *pattern, OpkmKeys group, int32_t k,
                                       int32_t reach, uint64_t wanted, Vector *kept)
{
    const int32_t wrap = OPKM_MAX_REACH - 1;
    Visit ring[OPKM_MAX_REACH];
    Vector beyond_reach = broadcast(0, group.width); /* the longest chains that left the ring */
    Vector longest = beyond_reach;
    int32_t rank = 0;

    OPKM_ASSERT(reach > 0 && reach <= OPKM_MAX_REACH);
    do {
        const int32_t position = pattern->ranking.order[rank];
        const int32_t oldest = opkm_max(rank - reach, 0);
        const int32_t first_tied = opkm_max(rank - pattern->ties_below[rank], oldest);
        Visit visit = {load_keys(opkm_key_address(group, position), group.width), beyond_reach};

#pragma GCC unroll 4
        for (int32_t earlier = oldest; earlier < first_tied; earlier++)
            visit.chains = build_on(ring[earlier & wrap], false, visit, group.width);
#pragma GCC unroll 4
        for (int32_t earlier = first_tied; earlier < rank; earlier++)
            visit.chains = build_on(ring[earlier & wrap], true, visit, group.width);
        if (rank >= reach)
            beyond_reach = larger(beyond_reach, ring[oldest & wrap].chains);
        ring[rank & wrap] = visit = conclude(visit, group, position);
        longest = larger(longest, visit.chains);
        rank++;
    } while (rank < pattern->fixed && (wanted & lanes_keeping(longest, rank - k, group.width)));
    *kept = longest;
    return OPKM_WORK_PER_GROUP +
           (OpkmWork)rank * opkm_ring_work_per_rank(opkm_min(reach, rank / 2));
}

/*
 * Measures one group, and adds its occurrences to the batch. `register_reach` is a constant over k,
 * or 0 for the ring. Returns false if the budget ran out within the group.
 */
KERNEL_INLINE bool run_lanes(Progress *progress, Group group, int32_t register_reach,
                             bool may_give_way)
{
    const int32_t k = progress->k;
    const OpkmPattern *const pattern = &progress->pattern;
    const OpkmKeyWidth width = progress->text.width;

    /* The last group starts earlier, so as to stay inside the text. */
    const int32_t start = opkm_min(group.start, progress->windows - lane_count(width));
    const OpkmKeys keys = opkm_keys_slice(progress->text, start, progress->text.count - start);
    uint64_t found = group.candidates << (group.start - start);
    Vector kept;

    spend(progress, register_reach > 0
                        ? measure_in_registers(pattern, keys, k, register_reach, found, &kept)
                        : measure_in_ring(pattern, keys, k, opkm_ring_reach(k), found, &kept));
    found &= lanes_keeping(kept, pattern->fixed - k, width);
    if (register_reach == 0 && k >= OPKM_MAX_REACH) {
        /* Giving way ends the stretch after this group, and the fast path then chooses anew. */
        if (__builtin_popcountll(found) > MAX_CHECKS_PER_GROUP && may_give_way)
            progress->max_work = 0;
        return check_singly(progress, (Group){start, found});
    }
    for (; found; found &= found - 1) {
        const int32_t lane = opkm_lowest_bit(found);
        opkm_batch_add(&progress->batch, start + lane,
                       pattern->fixed - lane_value(&kept, lane, width));
    }
    return true;
}

KERNEL_INLINE void run_all_lanes(Progress *progress, int32_t register_reach, bool may_give_way)
{
    for (Group group; next_group(progress, lane_count(progress->text.width), &group) &&
                      run_lanes(progress, group, register_reach, may_give_way);)
        continue;
}

/* Specializes the loop for a constant key width and for the reach that k needs. */
KERNEL_INLINE OpkmEffort measure_keys_by_lanes(const OpkmStretch *stretch, OpkmKeyWidth width,
                                               bool may_give_way)
{
    Progress progress = start_progress(stretch, width);

    OPKM_ASSERT(stretch->windows >= lane_count(width));
    if (progress.k < 2)
        run_all_lanes(&progress, 2, false);
    else if (progress.k < 4)
        run_all_lanes(&progress, 4, false);
    else if (progress.k <= OPKM_MAX_REGISTER_K)
        run_all_lanes(&progress, MAX_REGISTER_REACH, false);
    else
        run_all_lanes(&progress, 0, may_give_way);
    return finish_progress(&progress, stretch);
}

static KERNEL_TARGET OpkmEffort measure_by_lanes(const OpkmStretch *stretch, bool may_give_way)
{
    if (stretch->text.width == OPKM_KEY_32)
        return measure_keys_by_lanes(stretch, OPKM_KEY_32, may_give_way);
    return measure_keys_by_lanes(stretch, OPKM_KEY_64, may_give_way);
}
