/*
 * The text's signature, held as fragments: single symbols, and copies of parts of the pattern's
 * signature. A comparison with the pattern crosses a fragment in one extension query.
 */
#ifndef OPKM_FRAGMENTS_H
#define OPKM_FRAGMENTS_H

#include "bit_trie.h"
#include "extension_index.h"

typedef struct OpkmFragments {
    OpkmSymbol *symbols; /* by position */
    OpkmBitTrie starts;
    int32_t *source; /* by start of a longer fragment: where the pattern has the same symbols */
} OpkmFragments;

OpkmFragments opkm_fragments_create(const OpkmHost *host, int32_t capacity);

/* Makes every position a fragment of its own, with no symbol yet. */
void opkm_fragments_reset(OpkmFragments *fragments, int32_t length);

/*
 * Lists the offsets where the window at `start` differs from the pattern's signature, and returns
 * their number. Stops at `most` + 1.
 */
int32_t opkm_fragments_compare(OpkmFragments *fragments, const OpkmExtensionIndex *pattern,
                               int32_t start, int32_t most, int32_t *offsets, OpkmWork *work);

/* Makes a fragment start at `position`. */
static inline void opkm_fragments_cut(OpkmFragments *fragments, int32_t position)
{
    if (opkm_trie_contains(&fragments->starts, position))
        return;

    const int32_t start = opkm_trie_below(&fragments->starts, position);
    fragments->source[position] = fragments->source[start] + position - start;
    opkm_trie_insert(&fragments->starts, position);
}

static inline void opkm_fragments_replace(OpkmFragments *fragments, int32_t position,
                                          OpkmSymbol symbol)
{
    opkm_fragments_cut(fragments, position);
    opkm_fragments_cut(fragments, position + 1);
    fragments->symbols[position] = symbol;
}

#endif
