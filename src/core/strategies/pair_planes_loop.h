/*
 * Measures every window of a stretch against a short pattern, with one window in each bit of a
 * vector. The recurrence is that of the lanes, but the comparisons come from bit planes, and a
 * chain's length is held as one bit for each number of mismatches.
 */

#define MAX_PLANES (3 * OPKM_MAX_SHORT_PATTERN)

typedef struct Planes {
    uint64_t present[OPKM_PAIR_PLANE_WORDS];
    uint64_t steps[MAX_PLANES][OPKM_PAIR_PLANE_WORDS];
    uint64_t within[OPKM_MAX_SHORT_K + 1][OPKM_STRETCH_WINDOWS / 64]; /* by distance, at most */
} Planes;

KERNEL_INLINE void fill_pair_planes(Planes *restrict planes, const OpkmPairPlanes *plan, int32_t k,
                                    OpkmKeys text, int32_t words)
{
    const OpkmPlaneNeeds needs = plan->needs[k];
    PaddedKeys padded;

    for (int32_t word = 0; word < words; word++) {
        const OpkmKeys keys = keys_of_word(text, word, OPKM_MAX_SHORT_PATTERN, &padded);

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
    Bits chains[OPKM_MAX_SHORT_PATTERN][OPKM_MAX_SHORT_K + 1];

    for (int32_t rank = 0; rank < pattern->fixed; rank++) {
        const Bits present = bits_from(planes->present, word, pattern->ranking.order[rank]);
        Bits fits[OPKM_MAX_SHORT_K + 1];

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

KERNEL_INLINE void report_bits(const Planes *planes, const OpkmStretch *stretch, int32_t k,
                               OpkmBatch *result)
{
    OpkmBatch batch = *result;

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
    *result = batch;
}

KERNEL_INLINE void measure_bits(Planes *planes, const OpkmPairPlanes *plan,
                                const OpkmPattern *pattern, OpkmStretch *stretch, int32_t k,
                                OpkmBatch *batch)
{
    /* The last vector may take in words that were not filled, but only for no candidate. */
    for (int32_t word = 0; word * 64 < stretch->windows; word += WORDS_PER_VECTOR) {
        chain_bits(planes, plan, pattern, k, word);

        const Bits found =
            load_bits(stretch->candidates + word) & load_bits(planes->within[k] + word);
        memcpy(stretch->candidates + word, &found, sizeof found);
    }
    report_bits(planes, stretch, k, batch);
}

static KERNEL_TARGET void measure_by_planes(const OpkmPairPlanes *plan, const OpkmPattern *pattern,
                                            OpkmStretch *stretch, OpkmBatch *batch)
{
    const int32_t words = (stretch->windows + pattern->length - 1 + 63) / 64;
    Planes planes;

    if (stretch->text.width == OPKM_KEY_32)
        fill_pair_planes(&planes, plan, stretch->k, with_width(stretch->text, OPKM_KEY_32), words);
    else
        fill_pair_planes(&planes, plan, stretch->k, with_width(stretch->text, OPKM_KEY_64), words);

    /* A constant k unrolls the inner loops. */
    if (stretch->k == 0)
        measure_bits(&planes, plan, pattern, stretch, 0, batch);
    else if (stretch->k == 1)
        measure_bits(&planes, plan, pattern, stretch, 1, batch);
    else if (stretch->k == 2)
        measure_bits(&planes, plan, pattern, stretch, 2, batch);
    else
        measure_bits(&planes, plan, pattern, stretch, stretch->k, batch);
}
