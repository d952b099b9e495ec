#include "fragments.h"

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
