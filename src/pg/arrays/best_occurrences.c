#include "best_occurrences.h"

/* Up to k = m / 4 the filter makes scans so cheap that, together, they add little to a full one. */
#define CHEAP_K_PARTS 4

/* In windows times m, which is about what a guess of too large a k costs. */
#define MAX_SMALL_SEARCH 65536

/* The matches that one scan has kept, of which the first n by distance are wanted. */
typedef struct Contest {
    int32 n;
    int32 bound;        /* a later match can be wanted only if its distance is at most this */
    int32 within_bound; /* how many of the entries are */
    int32 *by_distance; /* how many entries have it */
    OpkmMatchQueue entries;
} Contest;

static void enter(void *state, OpkmMatch match)
{
    Contest *const contest = state;
    const OpkmMatchSink entries = opkm_queue_sink(&contest->entries);

    if (match.distance > contest->bound)
        return;
    entries.keep(entries.state, match);
    contest->by_distance[match.distance]++;
    contest->within_bound++;
    while (contest->within_bound >= contest->n)
        contest->within_bound -= contest->by_distance[contest->bound--];
}

/* Whether a match is kept depends only on better ones, so the scan's k can follow the bound. */
static Contest hold_contest(OpkmArrayScan *scan, int32 n, int32 k)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);
    OpkmChooser chooser = opkm_chooser_create(&host, OPKM_OVERLAP_BEST, scan->pattern->length, k);
    Contest contest = {.n = n,
                       .bound = k,
                       .by_distance = palloc0(sizeof(int32) * (size_t)(k + 1)),
                       .entries = {.context = CurrentMemoryContext}};
    const OpkmMatchSink sink = {enter, &contest};

    opkm_array_scan_rewind(scan);
    scan->search.k = k;
    while (contest.bound >= 0 && opkm_array_scan_choose(scan, &chooser, sink))
        scan->search.k = contest.bound;
    return contest;
}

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

/* A counting sort, which leaves equal distances in order of start. */
static OpkmMatchQueue winners(Contest *contest, int32 k)
{
    const int64 count = Min(opkm_queue_length(&contest->entries), contest->n);
    OpkmMatch *const sorted = opkm_allocate(CurrentMemoryContext, count, sizeof *sorted);
    int32 *const next_place = contest->by_distance;

    for (int32 distance = 0, place = 0; distance <= k; distance++) {
        const int32 entries = contest->by_distance[distance];
        next_place[distance] = place;
        place += entries;
    }
    while (!opkm_queue_is_empty(&contest->entries)) {
        const OpkmMatch match = opkm_queue_take(&contest->entries);
        CHECK_FOR_INTERRUPTS();
        if (next_place[match.distance] < count)
            sorted[next_place[match.distance]++] = match;
    }
    return (OpkmMatchQueue){
        .matches = {.bytes = (char *)sorted, .size = sizeof *sorted * (size_t)count}};
}

/* Of all matches, none can displace the first of the closest. So that takes no chooser. */
static OpkmMatch closest_within(OpkmArrayScan *scan, int32 k)
{
    OpkmMatch closest = {.distance = k + 1};

    opkm_array_scan_rewind(scan);
    scan->search.k = k;
    while (scan->search.k >= 0 && opkm_array_scan_next(scan)) {
        uint64 least = UINT64_MAX;

        for (int32 i = 0; i < scan->batch.count; i++) {
            const OpkmOccurrence found = scan->batch.occurrences[i];
            least = Min(least, (uint64)found.distance << 32 | (uint64)found.start);
        }
        closest.start = (int64)scan->block_start + (uint32)least;
        closest.distance = (int32)(least >> 32);
        scan->search.k = closest.distance - 1;
    }
    closest.end = closest.start + scan->pattern->length - 1;
    return closest;
}

/* Returns false if a greater k could add to what it has found. */
static bool find_best_within(OpkmArrayScan *scan, int32 n, int32 k, bool admits_all,
                             OpkmMatchQueue *best)
{
    if (n == 1) {
        const OpkmMatch closest = closest_within(scan, k);
        const OpkmMatchSink sink = opkm_queue_sink(best);

        if (closest.distance <= k)
            sink.keep(sink.state, closest);
        return admits_all || closest.distance <= k;
    }

    Contest contest = hold_contest(scan, n, k);
    if (!admits_all && contest.bound == k && !covers_every_window(&contest.entries, scan))
        return false;
    *best = winners(&contest, k);
    return true;
}

/*
 * On a short text even the cheap scans count, and a table's rows tend to be alike. So it starts at
 * the k that the row before needed. A rule's cost grows too steeply with k to risk that.
 */
static int32 first_k(const OpkmArrayScan *scan, int32 k_needed_before, int32 cheap_k, int32 any_k)
{
    if (scan->pattern->is_rule ||
        (int64)opkm_array_scan_windows(scan) * scan->pattern->length > MAX_SMALL_SEARCH)
        return 1;

    /* After a near miss, the next row may well be within the cheap k. */
    if (k_needed_before > cheap_k + cheap_k / 2 + 1)
        return any_k;
    return Max(Min(k_needed_before, cheap_k), 1);
}

OpkmMatchQueue opkm_best_n(OpkmArrayScan *scan, int32 n, int32 *k_needed)
{
    const int32 any_k = scan->pattern->max_distance;
    const int32 cheap_k = any_k / CHEAP_K_PARTS;
    OpkmMatchQueue best = {.context = CurrentMemoryContext};

    if (n == 0)
        return best;
    for (int32 k = first_k(scan, *k_needed, cheap_k, any_k);
         !find_best_within(scan, n, k, k >= any_k, &best);)
        k = k < cheap_k ? Min(2 * k + 1, cheap_k) : any_k;
    if (!opkm_queue_is_empty(&best))
        *k_needed = opkm_queue_front(&best)[opkm_queue_length(&best) - 1].distance;
    return best;
}
