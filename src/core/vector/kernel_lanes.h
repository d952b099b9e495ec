/*
 * Measures a vector of consecutive windows, one in each lane.
 *
 * The pattern's positions are visited in sorted order, and one load fetches a position for all
 * lanes. The longest chain that ends at a position builds on an earlier one whose key is less, or
 * equal where the pattern ties. Only the last `reach` positions are compared, and all before them
 * are taken to fit. That never overstates a distance. With reach > k it is exact up to k, because
 * a chain that skips `reach` positions is over k anyway.
 */

#define REACH_MOST 128

typedef struct Lanes {
    Vector kept;     /* the longest chain of each window */
    uint64_t within; /* a bit for each wanted window of distance at most k */
    OpkmWork work;
} Lanes;

KERNEL_INLINE Lanes measure_lanes(const OpkmPattern *pattern, OpkmKeys windows, uint64_t wanted,
                                  int32_t k, int32_t reach)
{
    const OpkmKeyWidth width = windows.width;
    const Vector zero = broadcast(0, width);
    Vector keys[REACH_MOST];   /* of the last positions, the latest first */
    Vector chains[REACH_MOST]; /* the longest that ends at each of them */
    Vector longest_beyond = zero;
    Lanes lanes = {.kept = zero, .within = wanted};
    int32_t rank = 0;

#pragma GCC unroll 8
    for (int32_t back = 0; back < reach; back++)
        keys[back] = chains[back] = zero;

    /* A mispredicted exit costs several positions, so none is tried before it is likely. */
    for (int32_t stop = 2 * k + 3 + lane_count(width) / 4; rank < pattern->fixed && lanes.within;
         stop += 4) {
        for (; rank < opkm_min(stop, pattern->fixed); rank++) {
            const int32_t position = pattern->ranking.order[rank];
            const int32_t ties = pattern->ties_below[rank];
            const Vector key = load_keys(opkm_key_address(windows, position), width);
            Vector chain = longest_beyond;

            longest_beyond = larger(longest_beyond, chains[reach - 1]);
#pragma GCC unroll 8
            for (int32_t back = reach - 1; back >= 0; back--) {
                const Mask fits =
                    back < ties ? equal(keys[back], key, width) : less(keys[back], key, width);
                chain = larger_if(fits, chain, chains[back], width);
                if (back > 0) {
                    keys[back] = keys[back - 1];
                    chains[back] = chains[back - 1];
                }
            }
            chain = add(chain, broadcast(1, width));
            if (windows.missing) {
                const Vector missing = load_flags(windows.missing + position, width);
                chain = larger_if(equal(missing, zero, width), zero, chain, width);
            }
            keys[0] = key;
            chains[0] = chain;
        }
        lanes.kept = longest_beyond;
#pragma GCC unroll 8
        for (int32_t back = 0; back < reach; back++)
            lanes.kept = larger(lanes.kept, chains[back]);
        if (rank > k)
            lanes.within &= ~mask_bits(less(lanes.kept, broadcast(rank - k, width), width), width);
    }
    lanes.work = (OpkmWork)rank * (3 + 3 * reach / 2);
    return lanes;
}
