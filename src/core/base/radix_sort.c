/*
 * opkm_sort_pairs: an in-place radix sort, most significant digit first. It takes the place of the
 * integer sort that the paper cites in section 3.
 *
 * Each pass finds the least and the greatest key, and uses the top bits of key - least as the
 * digit. So the number of passes depends on the range of the keys and not on their size: a thousand
 * keys between 5,000,000 and 5,001,000 take one pass. Large buckets are sorted recursively, and
 * small ones by insertion. Each pass uses up at least four of the 64 bits, so the time is linear.
 *
 * Keys that are sorted but for a few outliers, as a counter's are, skip the radix passes.
 *
 * The limits below are estimates. The sort allocates nothing, so the last three also bound arrays
 * on the stack.
 */
#include "support.h"

/* Up to this many pairs are sorted by insertion. At least 16 keeps a digit at four bits or more. */
#define MAX_INSERTION_SORT 24

/* Input counts as nearly sorted if it has at least this many pairs for each outlier. */
#define MIN_PAIRS_PER_OUTLIER 16

#define MAX_OUTLIERS 512      /* pairs: 8 kB */
#define MAX_DIGIT_BITS 10     /* 1,024 buckets: 4 kB for each level of recursion */
#define MAX_COPIED_PAIRS 1024 /* 16 kB */

/* Selects the bits of a key by which one pass distributes. */
typedef struct Digit {
    uint64_t min_key;
    int32_t shift;
} Digit;

static inline int32_t digit_of(Digit digit, int64_t key)
{
    return (int32_t)(((uint64_t)key - digit.min_key) >> digit.shift);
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
 * Moves every pair into the bucket of its digit, and sets end[b] to where bucket b ends. It is not
 * inlined, so that its arrays are not on the stack during the recursion.
 */
static __attribute__((noinline)) void distribute(const OpkmHost *host, OpkmPair *pairs,
                                                 int32_t count, Digit digit, int32_t buckets,
                                                 int32_t *end)
{
    int32_t next[1 << MAX_DIGIT_BITS];

    OPKM_ASSERT(buckets <= 1 << MAX_DIGIT_BITS);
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

    /* A few pairs are faster to place from a copy: the short loops below would mispredict. */
    if (count <= MAX_COPIED_PAIRS) {
        OpkmPair copy[MAX_COPIED_PAIRS];
        memcpy(copy, pairs, sizeof *pairs * (size_t)count);
        for (int32_t i = 0; i < count; i++)
            pairs[next[digit_of(digit, copy[i].key)]++] = copy[i];
        return;
    }

    /*
     * Each swap puts one pair in its bucket. The pair that comes back waits for the next sweep, so
     * that consecutive swaps do not depend on each other and the CPU can overlap them.
     */
    for (int32_t settled = 0; settled < count;) {
        for (int32_t bucket = 0; bucket < buckets; bucket++) {
            for (int32_t i = next[bucket]; i < end[bucket]; i++) {
                const OpkmPair pair = pairs[i];
                const int32_t target = next[digit_of(digit, pair.key)]++;
                pairs[i] = pairs[target];
                pairs[target] = pair;
                opkm_poll_at(host, settled++);
            }
        }
    }
}

static inline int32_t max_outliers(int32_t count)
{
    return opkm_min(count / MIN_PAIRS_PER_OUTLIER, MAX_OUTLIERS);
}

/*
 * Sorts pairs that are nearly in order. Removing both ends of every fall leaves a sorted sequence:
 * 1, 2, 9, 3, 4 leaves 1, 2, 4. The outliers, here 9 and 3, are sorted and merged back in. Returns
 * false if there are too many, and then leaves the pairs in no particular order.
 */
/* NOLINTNEXTLINE(misc-no-recursion): the outliers are a small share of the pairs */
static __attribute__((noinline)) bool sort_nearly_sorted(const OpkmHost *host, OpkmPair *pairs,
                                                         int32_t count)
{
    OpkmPair outliers[MAX_OUTLIERS];
    int32_t outlier_count = 0;
    int32_t kept = 0;

    for (int32_t i = 0; i < count; i++) {
        opkm_poll_at(host, i);
        if (kept == 0 || pairs[kept - 1].key <= pairs[i].key) {
            pairs[kept++] = pairs[i];
        } else if (outlier_count + 2 <= max_outliers(count)) {
            outliers[outlier_count++] = pairs[--kept];
            outliers[outlier_count++] = pairs[i];
        } else {
            OPKM_ASSERT(kept + outlier_count == i);
            memcpy(pairs + kept, outliers, sizeof *outliers * (size_t)outlier_count);
            return false;
        }
    }

    opkm_sort_pairs(host, outliers, outlier_count);
    for (int32_t slot = count - 1; outlier_count > 0; slot--) {
        opkm_poll_at(host, slot);
        if (kept > 0 && pairs[kept - 1].key > outliers[outlier_count - 1].key)
            pairs[slot] = pairs[--kept];
        else
            pairs[slot] = outliers[--outlier_count];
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

    int64_t min_key = pairs[0].key;
    int64_t max_key = min_key;
    int32_t falls = 0;
    for (int32_t i = 1; i < count; i++) {
        const int64_t key = pairs[i].key;
        opkm_poll_at(host, i);
        falls += key < pairs[i - 1].key;
        min_key = key < min_key ? key : min_key;
        max_key = key > max_key ? key : max_key;
    }
    if (falls == 0 || (2 * falls <= max_outliers(count) && sort_nearly_sorted(host, pairs, count)))
        return;

    const int32_t range_bits = opkm_highest_bit((uint64_t)max_key - (uint64_t)min_key) + 1;
    const int32_t count_bits = opkm_highest_bit((uint64_t)count);

    /* Use about one bucket for each pair, or up to four if that makes this pass the last. */
    const int32_t digit_bits =
        opkm_min(range_bits <= count_bits + 2 ? range_bits : count_bits, MAX_DIGIT_BITS);
    const Digit digit = {(uint64_t)min_key, range_bits - digit_bits};
    const int32_t buckets = digit_of(digit, max_key) + 1;
    int32_t end[1 << MAX_DIGIT_BITS];

    distribute(host, pairs, count, digit, buckets, end);
    if (digit.shift == 0)
        return;

    /*
     * Recurse into the large buckets. Consecutive small ones share one insertion sort, which never
     * moves a pair out of its bucket.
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
