/*
 * In-place radix sort, most significant digit first. Each digit is cut from the range of keys
 * that its bucket holds, so wide keys cost no more passes than narrow ones. Keys that are in order
 * but for a few strays, as those of a counter are, need no digits at all.
 */
#include "support.h"

#define MAX_INSERTION_SORT 24
#define MAX_DIGIT_BITS 10
#define MAX_COPIED_PAIRS 1024
#define MAX_STRAYS 512
#define MIN_PAIRS_PER_STRAY 16

typedef struct Digit {
    uint64_t least_key;
    int32_t shift;
} Digit;

static inline int32_t digit_of(Digit digit, int64_t key)
{
    return (int32_t)(((uint64_t)key - digit.least_key) >> digit.shift);
}

static void insertion_sort(OpkmPair *pairs, int32_t count)
{
    for (int32_t sorted = 1; sorted < count; sorted++) {
        const OpkmPair pair = pairs[sorted];
        int32_t hole = sorted;
        for (; hole > 0 && pairs[hole - 1].key > pair.key; hole--)
            pairs[hole] = pairs[hole - 1];
        pairs[hole] = pair;
    }
}

/*
 * Moves every pair to its bucket, and leaves in `end` where each bucket ends. Not inlined, to keep
 * its arrays out of the recursion.
 */
static __attribute__((noinline)) void distribute(const OpkmHost *host, OpkmPair *pairs,
                                                 int32_t count, Digit digit, int32_t buckets,
                                                 int32_t *end)
{
    int32_t next[1 << MAX_DIGIT_BITS];

    memset(end, 0, sizeof *end * (size_t)buckets);
    for (int32_t i = 0; i < count; i++) {
        opkm_poll_at(host, i);
        end[digit_of(digit, pairs[i].key)]++;
    }
    for (int32_t bucket = 0, total = 0; bucket < buckets; bucket++) {
        next[bucket] = total;
        total += end[bucket];
        end[bucket] = total;
    }

    /* For few pairs, going through a copy is faster: the branches of the sweep would mispredict. */
    if (count <= MAX_COPIED_PAIRS) {
        OpkmPair copy[MAX_COPIED_PAIRS];
        memcpy(copy, pairs, sizeof *pairs * (size_t)count);
        for (int32_t i = 0; i < count; i++)
            pairs[next[digit_of(digit, copy[i].key)]++] = copy[i];
        return;
    }

    /* Every swap settles one pair. Sweeping on, not chasing cycles, lets the swaps overlap. */
    for (int32_t settled = 0; settled < count;) {
        for (int32_t bucket = 0; bucket < buckets; bucket++) {
            for (int32_t i = next[bucket]; i < end[bucket]; i++) {
                const OpkmPair pair = pairs[i];
                const int32_t home = next[digit_of(digit, pair.key)]++;
                pairs[i] = pairs[home];
                pairs[home] = pair;
                opkm_poll_at(host, settled++);
            }
        }
    }
}

static inline int32_t strays_allowed(int32_t count)
{
    return opkm_min(count / MIN_PAIRS_PER_STRAY, MAX_STRAYS);
}

/*
 * Takes out both ends of every fall, which leaves the rest in order, and merges them back in. If
 * they are too many, it returns false and leaves the pairs in some order.
 */
/* NOLINTNEXTLINE(misc-no-recursion): the strays are a small share of the pairs */
static __attribute__((noinline)) bool sort_by_strays(const OpkmHost *host, OpkmPair *pairs,
                                                     int32_t count)
{
    OpkmPair strays[MAX_STRAYS];
    int32_t stray_count = 0;
    int32_t kept = 0;

    for (int32_t i = 0; i < count; i++) {
        opkm_poll_at(host, i);
        if (kept == 0 || pairs[kept - 1].key <= pairs[i].key) {
            pairs[kept++] = pairs[i];
        } else if (stray_count + 2 <= strays_allowed(count)) {
            strays[stray_count++] = pairs[--kept];
            strays[stray_count++] = pairs[i];
        } else {
            memcpy(pairs + kept, strays, sizeof *strays * (size_t)stray_count);
            return false;
        }
    }

    opkm_sort_pairs(host, strays, stray_count);
    for (int32_t slot = count - 1; stray_count > 0; slot--) {
        opkm_poll_at(host, slot);
        if (kept > 0 && pairs[kept - 1].key > strays[stray_count - 1].key)
            pairs[slot] = pairs[--kept];
        else
            pairs[slot] = strays[--stray_count];
    }
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): each level uses up at least four of the 64 bits */
void opkm_sort_pairs(const OpkmHost *host, OpkmPair *pairs, int32_t count)
{
    if (count <= MAX_INSERTION_SORT) {
        insertion_sort(pairs, count);
        return;
    }

    int64_t least = pairs[0].key;
    int64_t most = least;
    int32_t falls = 0;
    for (int32_t i = 1; i < count; i++) {
        const int64_t key = pairs[i].key;
        opkm_poll_at(host, i);
        falls += key < pairs[i - 1].key;
        least = key < least ? key : least;
        most = key > most ? key : most;
    }
    if (falls == 0 || (2 * falls <= strays_allowed(count) && sort_by_strays(host, pairs, count)))
        return;

    const int32_t range_bits = opkm_highest_bit((uint64_t)most - (uint64_t)least) + 1;
    const int32_t count_bits = opkm_highest_bit((uint64_t)count);

    /* About a bucket for each pair; or up to four, if that makes this pass the last. */
    const int32_t digit_bits =
        opkm_min(range_bits <= count_bits + 2 ? range_bits : count_bits, MAX_DIGIT_BITS);
    const Digit digit = {(uint64_t)least, range_bits - digit_bits};
    const int32_t buckets = digit_of(digit, most) + 1;
    int32_t end[1 << MAX_DIGIT_BITS];

    distribute(host, pairs, count, digit, buckets, end);
    if (digit.shift == 0)
        return;

    /* Runs of small buckets go to insertion sort together, which moves no pair out of its bucket.
     */
    int32_t unsorted = 0;
    for (int32_t bucket = 0, first = 0; bucket < buckets; first = end[bucket++]) {
        if (end[bucket] - first <= MAX_INSERTION_SORT)
            continue;
        insertion_sort(pairs + unsorted, first - unsorted);
        opkm_sort_pairs(host, pairs + first, end[bucket] - first);
        unsorted = end[bucket];
        if (unsorted / OPKM_STEPS_PER_POLL != first / OPKM_STEPS_PER_POLL)
            host->poll();
    }
    insertion_sort(pairs + unsorted, count - unsorted);
}
