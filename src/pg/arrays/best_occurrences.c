#include "best_occurrences.h"

typedef struct Choice {
    int32 pattern_length;
    OpkmPairList candidates;
    OpkmPairList chosen;
    OpkmPair last_chosen;
    int32 considered; /* how many candidates it took */

    /* Starts less than m apart overlap, so m starts hold one choice at most: its index plus 1. */
    int32 *by_zone;
} Choice;

static Choice start_choice(const OpkmArrayScan *scan)
{
    /* An empty zone at either end spares the checks for neighbours. */
    const int32 zones = opkm_array_scan_windows(scan) / scan->pattern->length + 3;

    return (Choice){.pattern_length = scan->pattern->length,
                    .by_zone = palloc0(sizeof(int32) * (size_t)zones)};
}

static int32 zone_of(const Choice *choice, int64 start)
{
    return (int32)start / choice->pattern_length + 1;
}

static bool overlaps_chosen(const Choice *choice, int64 start)
{
    const int32 own = zone_of(choice, start);

    for (int32 zone = own - 1; zone <= own + 1; zone++) {
        const int32 index = choice->by_zone[zone] - 1;
        if (index >= 0 &&
            llabs(choice->chosen.pairs[index].payload - start) < choice->pattern_length)
            return true;
    }
    return false;
}

static void add_batch(Choice *choice, const OpkmArrayScan *scan)
{
    for (int32 i = 0; i < scan->batch.count; i++) {
        const OpkmOccurrence found = opkm_array_scan_occurrence(scan, i);
        const OpkmPair pair = {(int64)found.distance << 32 | found.start, found.start};
        opkm_pairs_add(&choice->candidates, CurrentMemoryContext, pair);
    }
}

/* Chooses afresh from the candidates. Returns whether it got as many as wanted. */
static bool choose(Choice *choice, int64 wanted)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);

    while (choice->chosen.count > 0) {
        CHECK_FOR_INTERRUPTS();
        choice->by_zone[zone_of(choice, choice->chosen.pairs[--choice->chosen.count].payload)] = 0;
    }
    opkm_sort_pairs(&host, choice->candidates.pairs, choice->candidates.count);
    choice->considered = 0;
    while (choice->considered < choice->candidates.count && choice->chosen.count < wanted) {
        const OpkmPair candidate = choice->candidates.pairs[choice->considered++];
        CHECK_FOR_INTERRUPTS();
        if (!overlaps_chosen(choice, candidate.payload)) {
            opkm_pairs_add(&choice->chosen, CurrentMemoryContext, candidate);
            choice->last_chosen = candidate;
            choice->by_zone[zone_of(choice, candidate.payload)] = choice->chosen.count;
        }
    }
    return choice->chosen.count == wanted;
}

/* Overwrites the candidates, which are at least as many. */
static OpkmPairList chosen_by_start(Choice *choice)
{
    OpkmPairList ordered = choice->candidates;

    ordered.count = 0;
    for (int32 zone = 0; ordered.count < choice->chosen.count; zone++) {
        CHECK_FOR_INTERRUPTS();
        if (choice->by_zone[zone] > 0)
            ordered.pairs[ordered.count++] = choice->chosen.pairs[choice->by_zone[zone] - 1];
    }
    return ordered;
}

OpkmPairList opkm_best_within_k(OpkmArrayScan *scan)
{
    Choice choice = start_choice(scan);

    while (opkm_array_scan_next(scan))
        add_batch(&choice, scan);
    choose(&choice, PG_INT64_MAX);
    return chosen_by_start(&choice);
}

/*
 * Gathers the candidates that can be among the first n. One choice displaces at most two others
 * that lie apart. So once 2n - 1 lie apart, n will be chosen from them or from better ones, and
 * the rest of the scan need only look for better ones.
 */
static void gather_tightening(Choice *choice, OpkmArrayScan *scan, int32 n)
{
    const int64 enough = 2 * (int64)n - 1;
    int64 next_try = enough;

    choice->candidates.count = 0;
    while (scan->search.k >= 0 && opkm_array_scan_next(scan)) {
        add_batch(choice, scan);
        if (choice->candidates.count < next_try)
            continue;
        if (choose(choice, enough)) {
            choice->candidates.count = choice->considered;
            scan->search.k = opkm_best_occurrence(choice->last_chosen).distance - 1;
        }
        next_try = 2 * (int64)choice->candidates.count;
    }
}

static bool every_window_overlaps_chosen(Choice *choice, int32 windows)
{
    const OpkmPairList ordered = chosen_by_start(choice);
    int64 first_free = 0;

    for (int32 i = 0; i < ordered.count; i++) {
        if (ordered.pairs[i].payload - choice->pattern_length >= first_free)
            return false;
        first_free = ordered.pairs[i].payload + choice->pattern_length;
    }
    return first_free >= windows;
}

/* A scan with a small k is so much cheaper that it pays to start with one and double it. */
OpkmPairList opkm_best_n(OpkmArrayScan *scan, int32 n)
{
    Choice choice = start_choice(scan);

    for (int32 k = 1; n > 0; k = 2 * k + 1) {
        opkm_array_scan_rewind(scan);
        scan->search.k = k;
        gather_tightening(&choice, scan, n);
        if (choose(&choice, n) ||
            every_window_overlaps_chosen(&choice, opkm_array_scan_windows(scan)))
            break;
    }
    return choice.chosen;
}
