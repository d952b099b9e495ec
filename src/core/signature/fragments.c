#include "fragments.h"

/* Merging cuts twice, so only from this many on does it leave fewer fragments, and pay its way. */
#define FRAGMENTS_WORTH_MERGING 4

#define WORK_PER_DIFFERENCE 3
#define WORK_PER_FRAGMENT 20

OpkmFragments opkm_fragments_create(const OpkmHost *host, int32_t capacity)
{
    return (OpkmFragments){.symbols = OPKM_NEW(host, OpkmSymbol, capacity),
                           .starts = opkm_trie_create(host, capacity + 1),
                           .source = OPKM_NEW(host, int32_t, capacity)};
}

void opkm_fragments_reset(OpkmFragments *fragments, int32_t length)
{
    /* One start more, to end the last fragment. */
    opkm_trie_reset(&fragments->starts, length + 1, true);
}

static void merge(OpkmFragments *fragments, int32_t first, int32_t end, int32_t source)
{
    opkm_fragments_cut(fragments, first);
    opkm_fragments_cut(fragments, end);
    for (int32_t start = opkm_trie_above(&fragments->starts, first); start < end;
         start = opkm_trie_above(&fragments->starts, start))
        opkm_trie_erase(&fragments->starts, start);
    fragments->source[first] = source;
}

/* How far the fragment at `position` agrees with the pattern at `offset`, given that it begins to.
 */
static inline int32_t agreeing_length(const OpkmFragments *fragments,
                                      const OpkmExtensionIndex *pattern, int32_t position,
                                      int32_t offset)
{
    if (opkm_trie_contains(&fragments->starts, position + 1))
        return 1;

    const int32_t start = opkm_trie_below(&fragments->starts, position + 1);
    const int32_t end = opkm_trie_above(&fragments->starts, position);
    const int32_t source = fragments->source[start] + position - start;
    return opkm_min(end - position, opkm_common_extension(pattern, source, offset));
}

int32_t opkm_fragments_compare(OpkmFragments *fragments, const OpkmExtensionIndex *pattern,
                               int32_t start, int32_t most, int32_t *offsets, OpkmWork *work)
{
    const OpkmSymbol *const window = fragments->symbols + start;
    const OpkmSymbol *const wanted = pattern->symbols;
    const int32_t length = pattern->length;
    int32_t differences = 0;

    for (int32_t offset = 0; offset < length && differences <= most;) {
        if (window[offset] != wanted[offset]) {
            offsets[differences++] = offset++;
            continue;
        }

        const int32_t agrees_from = offset;
        int32_t crossed = 0;
        do {
            offset += agreeing_length(fragments, pattern, start + offset, offset);
            crossed++;
        } while (offset < length && window[offset] == wanted[offset]);
        if (crossed >= FRAGMENTS_WORTH_MERGING)
            merge(fragments, start + agrees_from, start + offset, agrees_from);
        *work += (OpkmWork)crossed * WORK_PER_FRAGMENT;
    }
    *work += (OpkmWork)differences * WORK_PER_DIFFERENCE;
    return differences;
}
