/*
 * What opkm has to beat, as SQL functions on int[]: each window checked alone, the scalar rise/fall
 * filter in front of that check, and patience sorting of every window. They share no code with
 * opkm, so they check its answers too. All are built at -O3 for this very CPU.
 */
#include "series.h"

#include "port/pg_bitutils.h"

PG_FUNCTION_INFO_V1(bench_check_each);
PG_FUNCTION_INFO_V1(bench_filter_then_check);
PG_FUNCTION_INFO_V1(bench_patience_each);

/* Up to here, comparing with the last k + 1 positions is faster than patience sorting. */
#define MAX_SMALL_K 3

typedef struct Ranked {
    int32 value;
    int32 position;
} Ranked;

typedef struct Search {
    Series text;
    Series pattern;
    int32 k;
    Ranked *sorted; /* the pattern without its wildcards */
    int32 fixed;
    int32 *chain;
    int32 *tied;
} Search;

/* Compares ints, or Ranked by the value that it starts with. */
static int compare_values(const void *a, const void *b)
{
    return (*(const int32 *)a > *(const int32 *)b) - (*(const int32 *)a < *(const int32 *)b);
}

static Search search_arguments(FunctionCallInfo fcinfo)
{
    Search search = {.text = series_argument(fcinfo, 0),
                     .pattern = series_argument(fcinfo, 1),
                     .k = PG_GETARG_INT32(2)};
    const size_t length = (size_t)search.pattern.count;

    search.sorted = palloc(sizeof(Ranked) * length);
    search.chain = palloc(sizeof(int32) * length);
    search.tied = palloc(sizeof(int32) * length);
    for (int32 i = 0; i < search.pattern.count; i++) {
        if (!is_null(search.pattern, i))
            search.sorted[search.fixed++] = (Ranked){search.pattern.values[i], i};
    }
    qsort(search.sorted, (size_t)search.fixed, sizeof(Ranked), compare_values);
    return search;
}

static inline bool matches_by_neighbours(const Search *search, int32 start)
{
    const int32 *const window = search->text.values + start;
    const Ranked *const sorted = search->sorted;
    int32 longest = 0;

    for (int32 i = 0; i < search->fixed; i++) {
        const int32 value = window[sorted[i].position];
        int32 before = 0;
        for (int32 j = Max(i - search->k - 1, 0); j < i; j++) {
            const int32 other = window[sorted[j].position];
            const bool fits = sorted[j].value == sorted[i].value ? other == value : other < value;
            before = Max(before, search->chain[j] & -(int32)fits);
        }
        search->chain[i] = is_null(search->text, start + sorted[i].position) ? 0 : before + 1;
        longest = Max(longest, search->chain[i]);
        if (i + 1 - longest > search->k)
            return false;
    }
    return true;
}

static inline int32 first_not_below(const int32 *tops, int32 count, int32 value)
{
    int32 first = 0;

    if (count == 0 || tops[count - 1] < value)
        return count;
    for (; count > 1; count -= count / 2)
        first += count / 2 & -(int32)(tops[first + count / 2 - 1] < value);
    return first;
}

static inline void sort_ints(int32 *values, int32 count)
{
    if (count > 64) {
        qsort(values, (size_t)count, sizeof *values, compare_values);
        return;
    }
    for (int32 i = 1; i < count; i++) {
        const int32 value = values[i];
        int32 j = i;
        for (; j > 0 && values[j - 1] > value; j--)
            values[j] = values[j - 1];
        values[j] = value;
    }
}

/* The window's distance, or some number over k. */
static inline int32 distance_by_patience(const Search *search, int32 start)
{
    const Ranked *const sorted = search->sorted;
    int32 *const tops = search->chain;
    int32 *const tied = search->tied;
    int32 piles = 0;
    int32 i = 0;

    while (i < search->fixed && i - piles <= search->k) {
        int32 count = 0;
        if (!search->text.nulls &&
            (i + 1 == search->fixed || sorted[i + 1].value != sorted[i].value)) {
            const int32 value = search->text.values[start + sorted[i++].position];
            const int32 pile = first_not_below(tops, piles, value);
            tops[pile] = value;
            piles += pile == piles;
            continue;
        }
        for (const int32 level = sorted[i].value; i < search->fixed && sorted[i].value == level;
             i++) {
            if (!is_null(search->text, start + sorted[i].position))
                tied[count++] = search->text.values[start + sorted[i].position];
        }
        sort_ints(tied, count);
        for (int32 j = count - 1, pile = 0; j >= 0; j--) {
            const bool repeats = j + 1 < count && tied[j] == tied[j + 1];
            pile = repeats ? pile + 1 : first_not_below(tops, piles, tied[j]);
            tops[pile] = tied[j];
            piles += pile == piles;
        }
    }
    return i - piles;
}

static inline bool window_matches(const Search *search, int32 start)
{
    return search->k <= MAX_SMALL_K ? matches_by_neighbours(search, start)
                                    : distance_by_patience(search, start) <= search->k;
}

Datum bench_check_each(PG_FUNCTION_ARGS)
{
    const Search search = search_arguments(fcinfo);
    int32 count = 0;

    for (int32 start = 0; start + search.pattern.count <= search.text.count; start++)
        count += window_matches(&search, start);
    PG_RETURN_INT32(count);
}

/* The sum of all distances, for a k that is the pattern's length. */
Datum bench_patience_each(PG_FUNCTION_ARGS)
{
    const Search search = search_arguments(fcinfo);
    int64 sum = 0;

    for (int32 start = 0; start + search.pattern.count <= search.text.count; start++)
        sum += distance_by_patience(&search, start);
    PG_RETURN_INT64(sum);
}

/* The last 64 steps up to some position, the latest in the lowest bit. */
typedef struct Steps {
    uint64 rises;
    uint64 falls;
} Steps;

static inline Steps step_to(Steps steps, const int32 *values, int32 position)
{
    return (Steps){2 * steps.rises + (values[position - 1] < values[position]),
                   2 * steps.falls + (values[position - 1] > values[position])};
}

typedef struct PatternWord {
    Steps steps;
    uint64 counted; /* not beside a wildcard */
} PatternWord;

/* The pattern's steps in words of 64, from its end. */
static PatternWord *pattern_words(Series pattern, int32 word_count)
{
    PatternWord *const words = palloc0(sizeof *words * (size_t)(word_count + 1));

    for (int32 position = 1; position < pattern.count; position++) {
        PatternWord *const word = &words[(pattern.count - 1 - position) / 64];
        word->steps = step_to(word->steps, pattern.values, position);
        word->counted =
            2 * word->counted + !(is_null(pattern, position - 1) || is_null(pattern, position));
    }
    return words;
}

static inline int32 spoiled_steps(Steps text, PatternWord pattern)
{
    return __builtin_popcountll(
        ((text.rises ^ pattern.steps.rises) | (text.falls ^ pattern.steps.falls)) &
        pattern.counted);
}

Datum bench_filter_then_check(PG_FUNCTION_ARGS)
{
    const Search search = search_arguments(fcinfo);
    const int32 length = search.pattern.count;
    const int32 word_count = (length + 62) / 64;
    const PatternWord *const words = pattern_words(search.pattern, word_count);
    const PatternWord last_word = words[0];
    const int32 ring_mask = (int32)pg_nextpower2_32((uint32)length) - 1;
    Steps *const ring = palloc(sizeof *ring * (size_t)(ring_mask + 1));
    Steps steps = {0};
    int32 count = 0;

    for (int32 end = 1; end < search.text.count; end++) {
        ring[end & ring_mask] = steps = step_to(steps, search.text.values, end);
        int32 spoiled = spoiled_steps(steps, last_word);
        if (likely(spoiled > 2 * search.k) || end < length - 1)
            continue;
        for (int32 word = 1; word < word_count && spoiled <= 2 * search.k; word++)
            spoiled += spoiled_steps(ring[(end - 64 * word) & ring_mask], words[word]);
        count += spoiled <= 2 * search.k && window_matches(&search, end - length + 1);
    }
    PG_RETURN_INT32(count);
}
