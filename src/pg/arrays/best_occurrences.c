#include "best_occurrences.h"

/* Up to k = m / 4 the filter makes scans so cheap that, together, they add little to a full one. */
#define CHEAP_K_PARTS 4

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

OpkmMatchQueue opkm_best_n(OpkmArrayScan *scan, int32 n)
{
    const int32 length = scan->pattern->length;
    const int32 cheap_k = length / CHEAP_K_PARTS;

    if (n == 0)
        return (OpkmMatchQueue){0};
    for (int32 k = 1;; k = k < cheap_k ? Min(2 * k + 1, cheap_k) : length) {
        Contest contest = hold_contest(scan, n, k);
        if (k == length || contest.bound < k || covers_every_window(&contest.entries, scan))
            return winners(&contest, k);
    }
}
