/*
 * Pair planes, or just "planes" in the fast path: measures every window of a stretch against a
 * short pattern, one window in each bit.
 *
 * The recurrence is that of lanes (lanes_loop.h), but the comparisons are shared. A short pattern
 * only compares positions that are a few apart, so the text is compared with itself once for each
 * kind of step and span that the pattern needs. Any comparison, for all windows, is then one of
 * these planes, shifted by the earlier of its two positions.
 *
 * For example, with k = 0 the pattern 20 40 10 30 needs w[2] < w[0] < w[3] < w[1]. That takes two
 * planes, of which one is used twice. For the four windows of the text 5 8 1 6 9 7 3:
 *
 *   w[0] > w[2]   falls of span 2, from bit 0   1 1 0 0
 *   w[0] < w[3]   rises of span 3, from bit 0   1 1 1 0
 *   w[1] > w[3]   falls of span 2, from bit 1   1 0 0 1    only the first window has all three
 *
 * A bit cannot hold a length, so for k > 0 each rank has a vector for each d up to k: the windows
 * where a chain ends at that rank and has skipped at most d ranks.
 *
 * The cost is a comparison per key and plane, and O(m k^2) bit operations per vector of windows,
 * whatever the text holds. So planes are chosen, for m <= 32 and k <= 15, wherever the filter and
 * the other strategies cost more, by estimate or in fact: typically where candidates are dense.
 */

#define MAX_PLANES (3 * OPKM_MAX_PLANES_PATTERN)

typedef struct Planes {
    uint64_t present[OPKM_PAIR_PLANE_WORDS];           /* the keys that are not missing */
    uint64_t steps[MAX_PLANES][OPKM_PAIR_PLANE_WORDS]; /* by opkm_pair_plane() */
    uint64_t within[OPKM_MAX_PLANES_K + 1][OPKM_STRETCH_WINDOWS / 64]; /* by d: distance <= d */
} Planes;

/* Fills the first `words` of `present`, and of each plane that k needs. */
KERNEL_INLINE void fill_pair_planes(Planes *restrict planes, const OpkmPairPlanes *plan, int32_t k,
                                    OpkmKeys text, int32_t words)
{
    const OpkmPlaneNeeds needs = plan->needs[k];
    PaddedKeys padded;

    for (int32_t word = 0; word < words; word++) {
        const OpkmKeys keys = keys_of_word(text, word, OPKM_MAX_PLANES_PATTERN, &padded);

#pragma GCC unroll 3
        for (OpkmStep kind = OPKM_RISE; kind < OPKM_ANY_STEP; kind++) {
            for (int32_t place = 0; place < needs.plane_counts[kind]; place++)
                planes->steps[opkm_pair_plane(kind, place)][word] =
                    step_word(keys, plan->spans[kind][place], kind);
        }
        planes->present[word] = keys.missing ? present_word(keys.missing) : UINT64_MAX;
    }
}

/* Fills `within` for the vector of windows from `word` on. */
KERNEL_INLINE void chain_bits(Planes *planes, const OpkmPairPlanes *plan,
                              const OpkmPattern *pattern, int32_t k, int32_t word)
{
    /* By rank and d: the windows where a chain ends there that ignores at most d lower ranks. */
    Bits chains[OPKM_MAX_PLANES_PATTERN][OPKM_MAX_PLANES_K + 1];

    for (int32_t rank = 0; rank < pattern->fixed; rank++) {
        const Bits present = bits_from(planes->present, word, pattern->ranking.order[rank]);
        Bits fits[OPKM_MAX_PLANES_K + 1];

#pragma GCC unroll 3
        for (int32_t d = 0; d <= k; d++) {
            Bits ends_here = present;
            if (d < rank) {
                const OpkmPairTest test = plan->tests[rank][d];
                Bits builds = {0};
                fits[d] = bits_from(planes->steps[test.plane], word, test.position);
#pragma GCC unroll 3
                for (int32_t skipped = 0; skipped <= d; skipped++)
                    builds |= fits[skipped] & chains[rank - 1 - skipped][d - skipped];
                ends_here &= builds;
            }
            chains[rank][d] = ends_here;
        }
    }
    for (int32_t d = 0; d <= k; d++) {
        Bits within = (Bits){0} - (uint64_t)(d >= pattern->fixed);
        for (int32_t skipped = 0; skipped <= d && d < pattern->fixed; skipped++)
            within |= chains[pattern->fixed - 1 - skipped][d - skipped];
        memcpy(planes->within[d] + word, &within, sizeof within);
    }
}

/* Adds each remaining candidate to the batch, with the least d whose `within` holds it. */
KERNEL_INLINE void report_bits(const Planes *planes, const OpkmStretch *stretch, int32_t k)
{
    OpkmBatch batch = *stretch->batch;

    for (uint64_t words = occupied_words(stretch->candidates); words; words &= words - 1) {
        const int32_t word = opkm_lowest_bit(words);
        uint64_t found = stretch->candidates[word];
        do {
            const int32_t bit = opkm_lowest_bit(found);
            int32_t distance = k;
            for (int32_t d = 0; d < k; d++)
                distance -= (int32_t)(planes->within[d][word] >> bit & 1);
            opkm_batch_add(&batch, word * 64 + bit, distance);
        } while (found &= found - 1);
    }
    batch.scanned += stretch->windows;
    *stretch->batch = batch;
}

/* Narrows the candidates to the windows within k, and reports them. */
KERNEL_INLINE void measure_bits(Planes *planes, const OpkmPairPlanes *plan, OpkmStretch *stretch,
                                int32_t k)
{
    /* The last vector may read words that were not filled, but no candidate depends on them. */
    for (int32_t word = 0; word * 64 < stretch->windows; word += WORDS_PER_VECTOR) {
        chain_bits(planes, plan, stretch->check->pattern, k, word);

        const Bits found =
            load_bits(stretch->candidates + word) & load_bits(planes->within[k] + word);
        memcpy(stretch->candidates + word, &found, sizeof found);
    }
    report_bits(planes, stretch, k);
}

static KERNEL_TARGET OpkmEffort measure_by_pair_planes(OpkmStretch *stretch,
                                                       const OpkmPairPlanes *plan)
{
    const int32_t words = (stretch->windows + stretch->check->pattern->length - 1 + 63) / 64;
    Planes planes;

    OPKM_ASSERT(stretch->k <= plan->planned_k && words <= OPKM_PAIR_PLANE_WORDS);
    if (stretch->text.width == OPKM_KEY_32)
        fill_pair_planes(&planes, plan, stretch->k, with_width(stretch->text, OPKM_KEY_32), words);
    else
        fill_pair_planes(&planes, plan, stretch->k, with_width(stretch->text, OPKM_KEY_64), words);

    /* A constant k unrolls the inner loops. */
    if (stretch->k == 0)
        measure_bits(&planes, plan, stretch, 0);
    else if (stretch->k == 1)
        measure_bits(&planes, plan, stretch, 1);
    else if (stretch->k == 2)
        measure_bits(&planes, plan, stretch, 2);
    else
        measure_bits(&planes, plan, stretch, stretch->k);
    return (OpkmEffort){.work =
                            opkm_pair_planes_work(plan, stretch->k, stretch->windows,
                                                  lane_count(stretch->text.width), VECTOR_BYTES),
                        .windows = stretch->windows};
}
