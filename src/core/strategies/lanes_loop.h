/*
 * Measures a group of consecutive windows, one in each lane of a vector.
 *
 * The pattern's positions are visited in sorted order, and one load fetches a position for a whole
 * group. The longest chain that ends at a position builds on an earlier one whose key is less, or
 * equal where the pattern ties. Only the last `reach` positions are compared, and all before them
 * are taken to fit. That never overstates a distance. With reach > k it is exact up to k, because
 * a chain that skips `reach` positions is over k anyway.
 */

#define MAX_REGISTER_REACH (OPKM_MAX_SMALL_K + 1)

/* After the first try, an early exit is tried every so many positions. */
#define RANKS_BETWEEN_EXITS 4

#define WORK_PER_GROUP 30

/* Lanes that leave more of a group's windows to single checks do not pay. */
#define MAX_CHECKS_PER_GROUP 2

/* A visited position: its keys, and the longest chains that end there. */
typedef struct Visit {
    Vector keys;
    Vector chains;
} Visit;

KERNEL_INLINE Vector build_on(Visit earlier, bool tied, Visit visit, OpkmKeyWidth width)
{
    const Mask fits =
        tied ? equal(earlier.keys, visit.keys, width) : less(earlier.keys, visit.keys, width);

    return larger_if(fits, visit.chains, earlier.chains, width);
}

/* `earlier` has the latest first, and so many of those tie with the visit. */
KERNEL_INLINE Vector build_on_all(const Visit *earlier, int32_t reach, int32_t ties, Visit visit,
                                  OpkmKeyWidth width)
{
#pragma GCC unroll 6
    for (int32_t back = reach - 1; back >= 0; back--)
        visit.chains = build_on(earlier[back], back < ties, visit, width);
    return visit.chains;
}

/* Makes the chains that `visit` can build on into those that end at it. */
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

/* A bit for each lane that has kept at least `needed` positions. */
KERNEL_INLINE uint64_t lanes_keeping(Vector kept, int32_t needed, OpkmKeyWidth width)
{
    return mask_bits(less(broadcast(needed - 1, width), kept, width), width);
}

/*
 * Both ways leave in `kept` each window's longest chain, or less if the window is over k. They stop
 * once all `wanted` lanes are, and return the work done.
 */

/* For a small constant reach over k: the last visits stay in registers, and none before matters. */
KERNEL_INLINE OpkmWork measure_in_registers(const OpkmPattern *pattern, OpkmKeys group, int32_t k,
                                            int32_t reach, uint64_t wanted, Vector *kept)
{
    const Vector zero = broadcast(0, group.width);
    Visit visits[MAX_REGISTER_REACH]; /* the latest first */
    Vector longest;
    int32_t rank = 0;

    /* A mispredicted exit costs several positions, so none is tried before it is likely. */
    int32_t exit_rank = k + k / 2 + 4;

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
    return WORK_PER_GROUP + (OpkmWork)rank * (3 + 3 * reach / 2);
}

/* For any reach up to OPKM_MAX_REACH: the last visits are in a ring. */
KERNEL_INLINE OpkmWork measure_in_ring(const OpkmPattern *pattern, OpkmKeys group, int32_t k,
                                       int32_t reach, uint64_t wanted, Vector *kept)
{
    const int32_t wrap = OPKM_MAX_REACH - 1;
    Visit ring[OPKM_MAX_REACH];
    Vector beyond_reach = broadcast(0, group.width);
    Vector longest = beyond_reach;
    int32_t rank = 0;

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
    return WORK_PER_GROUP + (OpkmWork)rank * opkm_ring_work_per_rank(opkm_min(reach, rank / 2));
}

/* `register_reach` is a constant over k, or 0 for the ring. Returns false like check_singly. */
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
        if (__builtin_popcountll(found) > MAX_CHECKS_PER_GROUP && may_give_way)
            progress->most_work = 0;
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

KERNEL_INLINE OpkmEffort measure_keys_by_lanes(OpkmMeasuring measuring, const OpkmStretch *stretch,
                                               OpkmKeyWidth width, bool may_give_way)
{
    Progress progress = start_progress(measuring, stretch, width);

    if (progress.k < 2)
        run_all_lanes(&progress, 2, false);
    else if (progress.k < 4)
        run_all_lanes(&progress, 4, false);
    else if (progress.k <= OPKM_MAX_SMALL_K)
        run_all_lanes(&progress, MAX_REGISTER_REACH, false);
    else
        run_all_lanes(&progress, 0, may_give_way);
    return finish_progress(&progress, measuring);
}

static KERNEL_TARGET OpkmEffort measure_by_lanes(OpkmMeasuring measuring,
                                                 const OpkmStretch *stretch, bool may_give_way)
{
    if (stretch->text.width == OPKM_KEY_32)
        return measure_keys_by_lanes(measuring, stretch, OPKM_KEY_32, may_give_way);
    return measure_keys_by_lanes(measuring, stretch, OPKM_KEY_64, may_give_way);
}
