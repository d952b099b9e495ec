/*
 * A scan is far cheaper with a small k, but the k that n matches need is not known in advance. So
 * the search runs in rounds, with k = 1, 3, 7 and so on up to m / 4, and at last with no bound. It
 * stops after the first round that finds enough. Within a round, k drops as soon as n matches are
 * known.
 */
#include "best_occurrences.h"

/*
 * Up to k = m / 4 the filter rules out most windows, so all those rounds together add little to an
 * unbounded one. The benchmark's part large_k shows the effect of this fraction.
 */
#define CHEAP_K_DIVISOR 4

/*
 * In windows times m, which is about the cost of an unbounded round. Below this, a wrong guess at
 * the first k wastes only tens of microseconds. The benchmark's part short_series is such a case.
 */
#define MAX_SMALL_SEARCH 65536

/* The matches that one round has kept, of which the n closest are wanted. */
typedef struct Round {
    int32 n;
    int32 bound;        /* a later match can be among the n only if its distance is at most this */
    int32 within_bound; /* the number of matches whose distance is at most `bound` */
    int32 *by_distance; /* the number of matches at each distance */
    OpkmMatchQueue entries;
} Round;

/* Records a match, and lowers the bound for as long as n matches are within it. */
static void add_match(void *state, OpkmMatch match)
{
    Round *const round = state;

    if (match.distance > round->bound)
        return;
    opkm_queue_add(&round->entries, match);
    round->by_distance[match.distance]++;
    round->within_bound++;
    while (round->within_bound >= round->n)
        round->within_bound -= round->by_distance[round->bound--];
}

/*
 * Scans the text once, for matches within k. Whether 'best' keeps a match depends only on matches
 * that are at least as close, so the scan's k can drop with the bound.
 */
static Round run_round(OpkmArrayScan *scan, int32 n, int32 k)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);
    OpkmChooser chooser = opkm_chooser_create(&host, OPKM_OVERLAP_BEST, scan->pattern->length, k);
    Round round = {.n = n,
                   .bound = k,
                   .by_distance = palloc0(sizeof(int32) * (size_t)(k + 1)),
                   .entries = {.context = CurrentMemoryContext}};
    const OpkmMatchSink sink = {add_match, &round};

    Assert(n > 0);
    opkm_array_scan_rewind(scan);
    scan->search.k = k;
    while (round.bound >= 0 && opkm_array_scan_choose(scan, &chooser, sink))
        scan->search.k = round.bound;
    return round;
}

/* Whether every window overlaps one of the matches, so that a larger k could add none. */
static bool covers_every_window(const OpkmMatchQueue *matches, const OpkmArrayScan *scan)
{
    int64 first_free = 0;

    for (OpkmMatchQueue rest = *matches; !opkm_queue_is_empty(&rest);) {
        const OpkmMatch match = opkm_queue_take(&rest);
        CHECK_FOR_INTERRUPTS();
        if (match.start - scan->pattern->length >= first_free)
            return false;
        first_free = match.end + 1;
    }
    return first_free >= opkm_array_scan_windows(scan);
}

/* Returns the n closest matches of a round. A counting sort leaves ties in order of start. */
static OpkmMatchQueue closest_n(Round *round, int32 k)
{
    const int64 count = Min(opkm_queue_length(&round->entries), round->n);
    OpkmMatch *const sorted = opkm_allocate(CurrentMemoryContext, count, sizeof *sorted);
    int32 *const next_place = round->by_distance;

    for (int32 distance = 0, place = 0; distance <= k; distance++) {
        const int32 entries = round->by_distance[distance];
        next_place[distance] = place;
        place += entries;
    }
    while (!opkm_queue_is_empty(&round->entries)) {
        const OpkmMatch match = opkm_queue_take(&round->entries);
        CHECK_FOR_INTERRUPTS();
        if (next_place[match.distance] < count)
            sorted[next_place[match.distance]++] = match;
    }
    return (OpkmMatchQueue){
        .matches = {.bytes = (char *)sorted, .size = sizeof *sorted * (size_t)count}};
}

/*
 * The shortcut for n = 1, which needs no chooser: returns the earliest window of the smallest
 * distance. If no window is within k, the result's distance is k + 1.
 */
static OpkmMatch closest_within(OpkmArrayScan *scan, int32 k)
{
    OpkmMatch closest = {.distance = k + 1};

    opkm_array_scan_rewind(scan);
    scan->search.k = k;
    while (scan->search.k >= 0 && opkm_array_scan_next(scan)) {
        uint64 smallest = UINT64_MAX;

        for (int32 i = 0; i < scan->batch.count; i++) {
            const OpkmOccurrence found = scan->batch.occurrences[i];
            smallest = Min(smallest, (uint64)found.distance << 32 | (uint64)found.start);
        }
        closest.start = (int64)scan->block_start + (uint32)smallest;
        closest.distance = (int32)(smallest >> 32);
        scan->search.k = closest.distance - 1;
    }
    closest.end = closest.start + scan->pattern->length - 1;
    return closest;
}

/* Runs one round. Returns true, with the result in `best`, unless a larger k could change that. */
static bool find_best_within(OpkmArrayScan *scan, int32 n, int32 k, bool admits_all,
                             OpkmMatchQueue *best)
{
    if (n == 1) {
        const OpkmMatch closest = closest_within(scan, k);

        if (closest.distance <= k)
            opkm_queue_add(best, closest);
        return admits_all || closest.distance <= k;
    }

    Round round = run_round(scan, n, k);
    if (!admits_all && round.bound == k && !covers_every_window(&round.entries, scan))
        return false;
    *best = closest_n(&round, k);
    return true;
}

/*
 * On a short text even cheap rounds matter, and the rows of a table tend to be alike, so the search
 * starts from the k that the previous array needed. A search for a rule does not, because the rule
 * engine's cost grows steeply with k.
 */
int32 opkm_first_round_k(const OpkmArrayScan *scan, int32 k_needed_before)
{
    const int32 max_k = scan->pattern->max_distance;
    const int32 cheap_k = max_k / CHEAP_K_DIVISOR;

    if (scan->pattern->is_rule ||
        (int64)opkm_array_scan_windows(scan) * scan->pattern->length > MAX_SMALL_SEARCH)
        return 1;

    /* If the previous array only just needed more than the cheap k, this one may well not. */
    if (k_needed_before > cheap_k + cheap_k / 2 + 1)
        return max_k;
    return Max(Min(k_needed_before, cheap_k), 1);
}

int32 opkm_next_round_k(const OpkmArrayScan *scan, int32 k)
{
    const int32 cheap_k = scan->pattern->max_distance / CHEAP_K_DIVISOR;

    return k < cheap_k ? Min(2 * k + 1, cheap_k) : scan->pattern->max_distance;
}

OpkmMatchQueue opkm_best_n(OpkmArrayScan *scan, int32 n, int32 *k_needed)
{
    OpkmMatchQueue best = {.context = CurrentMemoryContext};
    int32 k = opkm_first_round_k(scan, *k_needed);

    if (n == 0)
        return best;
    while (!find_best_within(scan, n, k, k >= scan->pattern->max_distance, &best))
        k = opkm_next_round_k(scan, k);
    if (!opkm_queue_is_empty(&best))
        *k_needed = opkm_queue_front(&best)[opkm_queue_length(&best) - 1].distance;
    return best;
}
