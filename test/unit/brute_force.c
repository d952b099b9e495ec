/*
 * Two brute forces, each written from the definition: one tries every set of positions to ignore,
 * and the other finds the longest chain of positions that agree in pairs.
 */
#include "brute_force.h"

static int compare(int64_t a, int64_t b)
{
    return (a > b) - (a < b);
}

static bool pair_agrees(const int64_t *window, const int64_t *pattern, int32_t i, int32_t j)
{
    return compare(window[i], window[j]) == compare(pattern[i], pattern[j]);
}

bool agrees_without(Series text, int32_t start, Series pattern, const bool *ignored)
{
    for (int32_t i = 0; i < pattern.count; i++) {
        if (ignored[i] || pattern.missing[i])
            continue;
        if (text.missing[start + i])
            return false;
        for (int32_t j = 0; j < i; j++) {
            if (!ignored[j] && !pattern.missing[j] &&
                !pair_agrees(text.values + start, pattern.values, i, j))
                return false;
        }
    }
    return true;
}

int32_t distance_by_subsets(Series text, int32_t start, Series pattern)
{
    bool ignored[16];
    int32_t fewest = pattern.count;

    EXPECT(pattern.count <= LENGTH_OF(ignored));
    for (uint32_t set = 0; set < 1U << pattern.count; set++) {
        for (int32_t i = 0; i < pattern.count; i++)
            ignored[i] = set >> i & 1;
        if (__builtin_popcount(set) < fewest && agrees_without(text, start, pattern, ignored))
            fewest = __builtin_popcount(set);
    }
    return fewest;
}

/* Agreement is transitive along the pattern's order, so the most to keep is a longest path. */
static int32_t most_kept(Series text, int32_t start, Series pattern, const int32_t *order,
                         int32_t fixed, int32_t *kept)
{
    int32_t most = 0;

    for (int32_t i = 0; i < fixed; i++) {
        kept[i] = !text.missing[start + order[i]];
        for (int32_t j = i - 1; kept[i] > 0 && j >= 0 && j + 2 > kept[i]; j--) {
            if (kept[j] >= kept[i] &&
                pair_agrees(text.values + start, pattern.values, order[i], order[j]))
                kept[i] = kept[j] + 1;
        }
        most = kept[i] > most ? kept[i] : most;
    }
    return most;
}

int32_t *distance_profile(Series text, Series pattern)
{
    int32_t *const distances = NEW(int32_t, text.count);
    int32_t *const order = NEW(int32_t, pattern.count);
    int32_t *const kept = NEW(int32_t, pattern.count);
    int32_t fixed = 0;

    for (int32_t position = 0; position < pattern.count; position++) {
        if (pattern.missing[position])
            continue;
        int32_t slot = fixed++;
        for (; slot > 0 && pattern.values[order[slot - 1]] > pattern.values[position]; slot--)
            order[slot] = order[slot - 1];
        order[slot] = position;
    }
    for (int32_t start = 0; start + pattern.count <= text.count; start++)
        distances[start] = fixed - most_kept(text, start, pattern, order, fixed, kept);
    return distances;
}
