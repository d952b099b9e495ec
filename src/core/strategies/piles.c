/*
 * The scalar part of piles: their memory, and the ranking of a long piece of the text. A piece is
 * ranked by an LSD radix sort on the leading 20 bits of its keys' range.
 */
#include "piles.h"

/* A digit has about as many values as the shortest sorted piece has keys. */
#define MAX_DIGIT_BITS 10

/* Allocates `count` vectors, aligned for any kernel. */
static void *new_vectors(const OpkmHost *host, int32_t count)
{
    char *const bytes = OPKM_NEW(host, char, (count + 1) * OPKM_MAX_VECTOR_BYTES);

    return bytes + -(uintptr_t)bytes % OPKM_MAX_VECTOR_BYTES;
}

void opkm_piles_reserve(OpkmPiles *piles, const OpkmHost *host, const OpkmPattern *pattern,
                        int32_t keys)
{
    OPKM_ASSERT(keys <= OPKM_MAX_RANKED_KEYS);
    if (!piles->cards)
        piles->cards = new_vectors(host, pattern->fixed + OPKM_CARDS_PER_SWEEP);
    if (!piles->tops)
        piles->tops = new_vectors(host, pattern->fixed + OPKM_CARDS_PER_SWEEP + 1);
    if (piles->capacity < keys) {
        const int32_t capacity = opkm_grown_capacity(piles->capacity, keys, OPKM_MAX_RANKED_KEYS);
        piles->ranks = OPKM_NEW(host, OpkmPileRank, capacity + OPKM_MAX_RANKS_PER_VECTOR);
        piles->scratch = OPKM_NEW(host, OpkmPair, 2 * capacity);
        piles->capacity = capacity;
    }
}

/* `bits` bits, from `shift` up, of a key's excess over the least key. */
typedef struct Digit {
    uint64_t least_key;
    int32_t shift;
    int32_t bits;
} Digit;

static inline uint64_t digit_of(Digit digit, int64_t key)
{
    return ((uint64_t)key - digit.least_key) >> digit.shift & ~(UINT64_MAX << digit.bits);
}

/* One pass of a stable counting sort: copies the pairs in the order of one digit. */
static void distribute(const OpkmPair *from, OpkmPair *to, int32_t count, Digit digit)
{
    uint16_t next[1 << MAX_DIGIT_BITS];

    memset(next, 0, sizeof *next << digit.bits);
    for (int32_t i = 0; i < count; i++)
        next[digit_of(digit, from[i].key)]++;
    for (int32_t bucket = 0, total = 0; bucket < 1 << digit.bits; bucket++) {
        const int32_t size = next[bucket];
        next[bucket] = (uint16_t)total;
        total += size;
    }
    for (int32_t i = 0; i < count; i++)
        to[next[digit_of(digit, from[i].key)]++] = from[i];
}

/* Given pairs in the order of their leading bits, sorts each run that shares those bits. */
static void finish_sort(const OpkmHost *host, OpkmPair *pairs, int32_t count, Digit leading)
{
    for (int32_t end = 1; end < count; end++) {
        if (pairs[end - 1].key <= pairs[end].key)
            continue;

        const uint64_t shared = digit_of(leading, pairs[end].key);
        int32_t first = end - 1;
        while (first > 0 && digit_of(leading, pairs[first - 1].key) == shared)
            first--;
        while (end < count && digit_of(leading, pairs[end].key) == shared)
            end++;
        opkm_sort_pairs(host, pairs + first, end - first);
    }
}

/*
 * Sorts the pairs, and returns where they are: `pairs` or `spare`. Two digits tell nearly all keys
 * of a piece apart. With spare room those passes need no branch, which makes them faster than the
 * in-place opkm_sort_pairs().
 */
static const OpkmPair *sort_piece(const OpkmHost *host, OpkmPair *pairs, OpkmPair *spare,
                                  int32_t count)
{
    int64_t least = INT64_MAX;
    int64_t greatest = INT64_MIN;

    for (int32_t i = 0; i < count; i++) {
        least = pairs[i].key < least ? pairs[i].key : least;
        greatest = pairs[i].key > greatest ? pairs[i].key : greatest;
    }
    if (least >= greatest)
        return pairs;

    const int32_t range_bits = opkm_highest_bit((uint64_t)greatest - (uint64_t)least) + 1;
    if (range_bits <= MAX_DIGIT_BITS) {
        distribute(pairs, spare, count, (Digit){(uint64_t)least, 0, range_bits});
        return spare;
    }

    const int32_t bits = opkm_min((range_bits + 1) / 2, MAX_DIGIT_BITS);
    const int32_t shift = opkm_max(range_bits - 2 * bits, 0);
    distribute(pairs, spare, count, (Digit){(uint64_t)least, shift, bits});
    distribute(spare, pairs, count, (Digit){(uint64_t)least, shift + bits, bits});
    if (shift > 0)
        finish_sort(host, pairs, count, (Digit){(uint64_t)least, shift, 2 * bits});
    return pairs;
}

void opkm_piles_rank_by_sorting(OpkmPiles *piles, const OpkmHost *host, OpkmKeys keys)
{
    OpkmPair *const pairs = piles->scratch;
    OpkmPileRank *const ranks = piles->ranks;
    int32_t present = 0;

    OPKM_ASSERT(keys.count <= piles->capacity);
    for (int32_t position = 0; position < keys.count; position++) {
        pairs[present] = (OpkmPair){opkm_key_at(keys, position), position};
        present += !opkm_is_missing(keys, position);
    }

    const OpkmPair *const sorted = sort_piece(host, pairs, pairs + present, present);
    memset(ranks, 0, sizeof *ranks * (size_t)keys.count);
    for (int32_t i = 0, below = 0; i < present; i++) {
        /* `below` becomes i at each new value, without a branch. */
        below = opkm_max(below, i & -(sorted[i].key != sorted[i - (i > 0)].key));
        ranks[sorted[i].payload] = (OpkmPileRank)(below - present);
    }
}
