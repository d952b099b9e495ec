#include "sliding_signature.h"

#define WORK_PER_DIFFERENCE 3
#define WORK_PER_AGREEMENT 20

OpkmFragments opkm_fragments_create(const OpkmHost *host, int32_t capacity)
{
    return (OpkmFragments){.symbols = OPKM_NEW(host, OpkmSymbol, capacity),
                           .starts = opkm_trie_create(host, capacity + 1),
                           .end = OPKM_NEW(host, int32_t, capacity),
                           .origin = OPKM_NEW(host, int32_t, capacity)};
}

void opkm_fragments_reset(OpkmFragments *fragments, int32_t length)
{
    /* One start more, to end the last fragment. */
    opkm_trie_reset(&fragments->starts, length + 1, true);
}

/* The pattern, laid over the text's signature from `start` up to `end`. */
typedef struct Alignment {
    const OpkmExtensionIndex *pattern;
    const OpkmSymbol *found;
    const OpkmSymbol *wanted;
    int32_t start;
    int32_t end;

    /* The last query's answer, which serves every fragment of that origin before that position. */
    int32_t queried_origin;
    int32_t agrees_until;
} Alignment;

static inline bool agrees_at(const Alignment *window, int32_t position)
{
    return window->found[position] == window->wanted[position - window->start];
}

/* Whether a fragment that agrees with the pattern at `position` does so to its end. */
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
 * Where the agreement that begins at `position` ends. The fragments that lie wholly in it merge
 * into one, which pays for having crossed them.
 */
static inline int32_t cross_agreement(OpkmFragments *fragments, Alignment *window, int32_t position)
{
    const int32_t fragment = opkm_fragment_at(fragments, position);

    /* One entered midway cannot merge, and the window's first would only be cut off again. */
    if (fragment < position || position == window->start) {
        if (!agrees_to_end(fragments, window, fragment, position))
            return window->agrees_until;
        position = fragments->end[fragment];
        if (position == window->end || !agrees_at(window, position))
            return position;
    }

    const int32_t merged = position;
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
                               int32_t start, int32_t most, int32_t *offsets, OpkmWork *work)
{
    Alignment window = {.pattern = pattern,
                        .found = fragments->symbols,
                        .wanted = pattern->symbols,
                        .start = start,
                        .end = start + pattern->length};
    int32_t differences = 0;
    int32_t agreements = 0;

    for (int32_t position = start; position < window.end && differences <= most;) {
        if (agrees_at(&window, position)) {
            position = cross_agreement(fragments, &window, position);
            agreements++;
            if (position == window.end)
                break;
        }
        offsets[differences++] = position++ - start;
    }
    *work +=
        (OpkmWork)differences * WORK_PER_DIFFERENCE + (OpkmWork)agreements * WORK_PER_AGREEMENT;
    return differences;
}

/* A long run of noise leaves the cache, but the ranks that it will visit are known. */
#define PREFETCH_DISTANCE 8
#define MIN_PREFETCHED_RUN 16384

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

static inline OpkmSymbol symbol_above(const OpkmRanking *text, int32_t lower, int32_t position)
{
    return lower == OPKM_TRIE_NONE ? OPKM_MIN_SYMBOL
                                   : opkm_symbol(position, text->order[lower], false);
}

/* The latest position is the first of its tie: only its successor can have the same value. */
void opkm_sliding_enter(OpkmSlidingSignature *sliding, int32_t position)
{
    const OpkmRanking *const text = sliding->text;
    OpkmNeighbours *const neighbours = sliding->neighbours;
    const int32_t rank = text->rank[position];
    const int32_t lower = opkm_trie_below(&sliding->ranks, rank);
    const int32_t upper = neighbours[lower].upper;

    prefetch_ahead_of(sliding, position);
    opkm_trie_insert(&sliding->ranks, rank);
    link_ranks(neighbours, lower, rank);
    link_ranks(neighbours, rank, upper);
    opkm_fragments_append(&sliding->fragments, position, symbol_above(text, lower, position));
    if (upper != OPKM_TRIE_NONE) {
        const int32_t successor = text->order[upper];
        const bool tied = upper < text->level_end[text->level[position]];
        opkm_fragments_replace(&sliding->fragments, successor,
                               opkm_symbol(successor, position, tied));
    }
}

/* The earliest position is the last of its tie: the two that it leaves adjacent differ. */
void opkm_sliding_leave(OpkmSlidingSignature *sliding, int32_t position)
{
    const OpkmRanking *const text = sliding->text;
    const int32_t rank = text->rank[position];
    const OpkmNeighbours beside = sliding->neighbours[rank];

    prefetch_ahead_of(sliding, position);
    opkm_trie_erase(&sliding->ranks, rank);
    link_ranks(sliding->neighbours, beside.lower, beside.upper);
    if (beside.upper != OPKM_TRIE_NONE) {
        const int32_t successor = text->order[beside.upper];
        opkm_fragments_replace(&sliding->fragments, successor,
                               symbol_above(text, beside.lower, successor));
    }
}
