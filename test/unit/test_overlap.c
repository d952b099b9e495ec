/* The streaming chooser, against a brute force that sees all occurrences at once. */
#include "core/overlap.h"
#include "series.h"

typedef struct Matches {
    OpkmMatch *matches;
    int32_t count;
} Matches;

static void keep(void *state, OpkmMatch match)
{
    Matches *const kept = state;

    kept->matches[kept->count++] = match;
}

static bool is_near_kept(const bool *is_kept, int32_t windows, int32_t start, int32_t length)
{
    for (int32_t other = opkm_max(start - length + 1, 0); other < opkm_min(start + length, windows);
         other++) {
        if (is_kept[other])
            return true;
    }
    return false;
}

static Matches choose_by_definition(Series distances, int32_t length, int32_t k,
                                    OpkmOverlap overlap)
{
    Matches kept = {NEW(OpkmMatch, distances.count), 0};
    bool *const is_kept = series_of_zeros(distances.count).missing;
    const bool keeps_all = overlap != OPKM_OVERLAP_FIRST && overlap != OPKM_OVERLAP_BEST;

    for (int32_t bound = overlap == OPKM_OVERLAP_BEST ? 0 : k; bound <= k; bound++) {
        for (int32_t start = 0; start < distances.count; start++)
            is_kept[start] |= distances.values[start] <= bound &&
                              (keeps_all || !is_near_kept(is_kept, distances.count, start, length));
    }
    for (int32_t start = 0; start < distances.count; start++) {
        OpkmMatch match = {start, start + length - 1, (int32_t)distances.values[start]};
        if (!is_kept[start])
            continue;
        if (kept.count > 0 &&
            ((overlap == OPKM_OVERLAP_MERGE && kept.matches[kept.count - 1].end >= start) ||
             (overlap == OPKM_OVERLAP_STREAK && is_kept[start - 1]))) {
            const OpkmMatch earlier = kept.matches[--kept.count];
            match =
                (OpkmMatch){earlier.start, match.end, opkm_min(earlier.distance, match.distance)};
        }
        keep(&kept, match);
    }
    return kept;
}

static Matches choose_in_batches(Series distances, int32_t length, int32_t k, OpkmOverlap overlap)
{
    Matches kept = {NEW(OpkmMatch, distances.count), 0};
    OpkmChooser chooser = opkm_chooser_create(&test_host, overlap, length, k);

    for (int32_t first = 0; first < distances.count;) {
        OpkmBatch batch = {.occurrences = NEW(OpkmOccurrence, distances.count),
                           .scanned = random_between(1, opkm_min(distances.count - first, 20))};
        for (int32_t i = 0; i < batch.scanned; i++) {
            if (distances.values[first + i] <= k)
                batch.occurrences[batch.count++] =
                    (OpkmOccurrence){i, (int32_t)distances.values[first + i]};
        }
        opkm_chooser_add(&chooser, &batch, first, (OpkmMatchSink){keep, &kept});
        first += batch.scanned;
    }
    opkm_chooser_finish(&chooser, (OpkmMatchSink){keep, &kept});
    return kept;
}

static void every_overlap(void)
{
    for (int32_t round = 0; round < 2500; round++) {
        const OpkmOverlap overlap = (OpkmOverlap)(round % 5);
        const int32_t length = random_between(1, 12);
        const int32_t k = random_between(0, length);
        const Series distances = series_of_zeros(random_between(1, 120));

        /* Long descents make the longest chains of one occurrence displacing another. */
        for (int32_t i = 0; i < distances.count; i++)
            distances.values[i] =
                i > 0 && distances.values[i - 1] > 0 && random_below(round % 7 + 1)
                    ? distances.values[i - 1] - random_below(2)
                    : random_between(0, length + 1);

        const Matches expected = choose_by_definition(distances, length, k, overlap);
        const Matches kept = choose_in_batches(distances, length, k, overlap);
        EXPECT(kept.count == expected.count);
        for (int32_t i = 0; i < kept.count; i++)
            EXPECT(kept.matches[i].start == expected.matches[i].start &&
                   kept.matches[i].end == expected.matches[i].end &&
                   kept.matches[i].distance == expected.matches[i].distance);
        free_all();
    }
}

const Test overlap_tests[] = {{"every way of choosing among overlaps", every_overlap}, {0}};
