/*
 * Maintains the window's signature and compares it with the pattern's.
 *
 * Sliding (the paper's Lemma 5). A symbol is an offset, so it does not depend on where the window
 * starts. A position that enters or leaves changes only its own symbol and its successor's. When 6
 * enters the window 4, 8, 5, 7, it points to the 5, and the 7, which pointed to the 5, points to
 * the 6. The window's ranks are linked in sorted order, so entering takes one search of a trie, and
 * leaving takes none.
 *
 * Comparing (Lemma 4). Where a comparison has found that the text agrees with the pattern, it
 * records that part as one fragment: a copy of a part of the pattern's signature. In a later
 * window, comparing the fragment means comparing two parts of the pattern's signature, which is one
 * extension query however long the fragment is. With letters for symbols:
 *
 *     pattern                 a  b a b a b a b
 *     text                    a  b a b a b a b  a x
 *     after the window at 0   a [b a b a b a b] a x
 *     pattern, laid at 2           a b a b a b  a b
 *
 * The window at 0 leaves the bracketed fragment behind; its first symbol is about to leave, and is
 * not merged. The window at 2 crosses the rest of the fragment with one query, and then compares
 * the last two symbols directly.
 *
 * Between two differences, all the fragments that a comparison crosses completely are merged. Only
 * a new or changed symbol creates fragments, at most two each time, so listing d differences takes
 * O(d + 1) trie operations, amortized.
 */
#include "sliding_signature.h"

/* Estimated cycles to list one difference, and to cross the equal symbols between two. */
#define WORK_PER_DIFFERENCE 3
#define WORK_PER_AGREEMENT 20

/*
 * On noise, the arrays that are indexed by rank are read at random. So a run of at least
 * MIN_PREFETCHED_RUN keys, for which they take 256 kB, prefetches the entries for the position
 * PREFETCH_DISTANCE ahead. Both are estimates; the benchmark's "guarantee" part shows their effect
 * at m = 100,000.
 */
#define PREFETCH_DISTANCE 8
#define MIN_PREFETCHED_RUN 16384

/* ---- Fragments ---- */

OpkmFragments opkm_fragments_create(const OpkmHost *host, int32_t capacity)
{
    return (OpkmFragments){.symbols = OPKM_NEW(host, OpkmSymbol, capacity),
                           .starts = opkm_trie_create(host, capacity + 1),
                           .end = OPKM_NEW(host, int32_t, capacity),
                           .origin = OPKM_NEW(host, int32_t, capacity)};
}

void opkm_fragments_reset(OpkmFragments *fragments, int32_t length)
{
    /* The extra start marks the end of the last fragment. */
    opkm_trie_reset(&fragments->starts, length + 1, true);
}

inline void opkm_fragments_append(OpkmFragments *fragments, int32_t position, OpkmSymbol symbol)
{
    OPKM_ASSERT(opkm_trie_contains(&fragments->starts, position));
    fragments->symbols[position] = symbol;
    fragments->end[position] = position + 1;
}

/* Returns the start of the fragment that holds `position`. */
static inline int32_t fragment_at(const OpkmFragments *fragments, int32_t position)
{
    return opkm_trie_contains(&fragments->starts, position)
               ? position
               : opkm_trie_below(&fragments->starts, position);
}

/* Splits the fragment at `start` in two, of which the second starts at `position`. */
static inline void split_fragment(OpkmFragments *fragments, int32_t start, int32_t position)
{
    OPKM_ASSERT(start < position && position < fragments->end[start]);
    fragments->end[position] = fragments->end[start];
    fragments->origin[position] = fragments->origin[start];
    fragments->end[start] = position;
    opkm_trie_insert(&fragments->starts, position);
}

inline void opkm_fragments_replace(OpkmFragments *fragments, int32_t position, OpkmSymbol symbol)
{
    const int32_t start = fragment_at(fragments, position);

    if (start < position)
        split_fragment(fragments, start, position);
    if (!opkm_trie_contains(&fragments->starts, position + 1))
        split_fragment(fragments, position, position + 1);
    fragments->symbols[position] = symbol;
}

/* One comparison: the pattern's signature, laid over the text's from `start` up to `end`. */
typedef struct Alignment {
    const OpkmExtensionIndex *pattern;
    const OpkmSymbol *text_symbols;
    const OpkmSymbol *pattern_symbols;
    int32_t start;
    int32_t end;

    /*
     * The cached result of the last extension query: a fragment with this origin agrees with the
     * pattern up to, but not at, the position `agrees_until`. Splitting a fragment keeps its
     * origin, so one query often serves several fragments.
     */
    int32_t queried_origin;
    int32_t agrees_until;
} Alignment;

static inline bool agrees_at(const Alignment *window, int32_t position)
{
    return window->text_symbols[position] == window->pattern_symbols[position - window->start];
}

/*
 * Takes a fragment that agrees with the pattern at `position`, and returns whether it agrees from
 * there to its end. If not, window->agrees_until is where the agreement ends.
 */
static inline bool agrees_to_end(const OpkmFragments *fragments, Alignment *window,
                                 int32_t fragment, int32_t position)
{
    const int32_t end = fragments->end[fragment];

    if (end == position + 1)
        return true;

    const int32_t origin = fragments->origin[fragment];
    if (origin != window->queried_origin || position >= window->agrees_until) {
        window->queried_origin = origin;
        window->agrees_until = position + opkm_common_extension(window->pattern, position - origin,
                                                                position - window->start);
    }
    return end <= window->agrees_until;
}

/*
 * Takes a position at which the text agrees with the pattern. Returns the next position at which
 * they differ, or the end of the window. Merges the fragments that lie wholly in between.
 */
static inline int32_t cross_agreement(OpkmFragments *fragments, Alignment *window, int32_t position)
{
    const int32_t fragment = fragment_at(fragments, position);

    /*
     * A fragment that starts before `position` cannot be merged. Nor is the window's first fragment
     * merged: the next window would start in the middle of the result.
     */
    if (fragment < position || position == window->start) {
        if (!agrees_to_end(fragments, window, fragment, position))
            return window->agrees_until;
        position = fragments->end[fragment];
        if (position == window->end || !agrees_at(window, position))
            return position;
    }

    const int32_t merged = position;
    OPKM_ASSERT(opkm_trie_contains(&fragments->starts, merged));
    do {
        if (!agrees_to_end(fragments, window, position, position))
            return window->agrees_until;
        if (position != merged) {
            opkm_trie_erase(&fragments->starts, position);
            fragments->end[merged] = fragments->end[position];
        }
        fragments->origin[merged] = window->start;
        position = fragments->end[position];
    } while (position < window->end && agrees_at(window, position));
    return position;
}

int32_t opkm_fragments_compare(OpkmFragments *fragments, const OpkmExtensionIndex *pattern,
                               int32_t start, int32_t max_differences, int32_t *offsets,
                               OpkmWork *work)
{
    Alignment window = {.pattern = pattern,
                        .text_symbols = fragments->symbols,
                        .pattern_symbols = pattern->symbols,
                        .start = start,
                        .end = start + pattern->length};
    int32_t differences = 0;
    int32_t agreements = 0;

    for (int32_t position = start; position < window.end && differences <= max_differences;) {
        if (agrees_at(&window, position)) {
            position = cross_agreement(fragments, &window, position);
            agreements++;
            if (position == window.end)
                break;
        }
        OPKM_ASSERT(position < window.end && !agrees_at(&window, position));
        offsets[differences++] = position++ - start;
    }
    *work +=
        (OpkmWork)differences * WORK_PER_DIFFERENCE + (OpkmWork)agreements * WORK_PER_AGREEMENT;
    return differences;
}

/* ---- The sliding window ---- */

OpkmSlidingSignature opkm_sliding_create(const OpkmHost *host, int32_t capacity)
{
    return (OpkmSlidingSignature){.ranks = opkm_trie_create(host, capacity),
                                  .neighbours =
                                      OPKM_NEW(host, OpkmNeighbours, capacity + 1) - OPKM_TRIE_NONE,
                                  .fragments = opkm_fragments_create(host, capacity)};
}

static inline void link_ranks(OpkmNeighbours *neighbours, int32_t lower, int32_t upper)
{
    neighbours[lower].upper = upper;
    neighbours[upper].lower = lower;
}

void opkm_sliding_reset(OpkmSlidingSignature *sliding, const OpkmRanking *text)
{
    sliding->text = text;
    link_ranks(sliding->neighbours, OPKM_TRIE_NONE, OPKM_TRIE_NONE);
    opkm_trie_reset(&sliding->ranks, text->count, false);
    opkm_fragments_reset(&sliding->fragments, text->count);
}

OPKM_ALWAYS_INLINE void prefetch_ahead_of(const OpkmSlidingSignature *sliding, int32_t position)
{
    const OpkmRanking *const text = sliding->text;

    if (text->count >= MIN_PREFETCHED_RUN && position + PREFETCH_DISTANCE < text->count) {
        const int32_t rank = text->rank[position + PREFETCH_DISTANCE];
        __builtin_prefetch(text->order + rank);
        __builtin_prefetch(text->level_end + rank);
        __builtin_prefetch(sliding->neighbours + rank);
    }
}

/* Returns the symbol of `position` if its predecessor has the rank `lower` and a lower value. */
static inline OpkmSymbol untied_symbol(const OpkmRanking *text, int32_t lower, int32_t position)
{
    return lower == OPKM_TRIE_NONE ? OPKM_NO_PREDECESSOR
                                   : opkm_symbol(position, text->order[lower], false);
}

/*
 * Equal values are ranked by descending position. So the entering position, being the latest, can
 * tie with its successor but never with its predecessor.
 */
void opkm_sliding_enter(OpkmSlidingSignature *sliding, int32_t position)
{
    const OpkmRanking *const text = sliding->text;
    OpkmNeighbours *const neighbours = sliding->neighbours;
    const int32_t rank = text->rank[position];
    const int32_t lower = opkm_trie_below(&sliding->ranks, rank);
    const int32_t upper = neighbours[lower].upper;

    prefetch_ahead_of(sliding, position);
    OPKM_ASSERT(!opkm_trie_contains(&sliding->ranks, rank));
    opkm_trie_insert(&sliding->ranks, rank);
    link_ranks(neighbours, lower, rank);
    link_ranks(neighbours, rank, upper);
    opkm_fragments_append(&sliding->fragments, position, untied_symbol(text, lower, position));
    if (upper != OPKM_TRIE_NONE) {
        const int32_t successor = text->order[upper];
        const bool tied = upper < text->level_end[text->level[position]];
        opkm_fragments_replace(&sliding->fragments, successor,
                               opkm_symbol(successor, position, tied));
    }
}

/*
 * The leaving position, being the earliest, has the highest rank of its value. So its successor has
 * a greater value, and cannot tie with its new predecessor.
 */
void opkm_sliding_leave(OpkmSlidingSignature *sliding, int32_t position)
{
    const OpkmRanking *const text = sliding->text;
    const int32_t rank = text->rank[position];
    const OpkmNeighbours adjacent = sliding->neighbours[rank];

    prefetch_ahead_of(sliding, position);
    OPKM_ASSERT(opkm_trie_contains(&sliding->ranks, rank));
    opkm_trie_erase(&sliding->ranks, rank);
    link_ranks(sliding->neighbours, adjacent.lower, adjacent.upper);
    if (adjacent.upper != OPKM_TRIE_NONE) {
        const int32_t successor = text->order[adjacent.upper];
        opkm_fragments_replace(&sliding->fragments, successor,
                               untied_symbol(text, adjacent.lower, successor));
    }
}
