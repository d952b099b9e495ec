/* A growing array of pairs: rows, or occurrences. It takes no memory while it is empty. */
#ifndef OPKM_PAIR_LIST_H
#define OPKM_PAIR_LIST_H

#include "server.h"

typedef struct OpkmPairList {
    OpkmPair *pairs;
    int32 count;
    int32 capacity;
} OpkmPairList;

/* Makes room for `more` pairs. `context` must be the same throughout the list's life. */
void opkm_pairs_reserve(OpkmPairList *list, MemoryContext context, int32 more);

static inline void opkm_pairs_add(OpkmPairList *list, MemoryContext context, OpkmPair pair)
{
    if (unlikely(list->count == list->capacity))
        opkm_pairs_reserve(list, context, 1);
    list->pairs[list->count++] = pair;
}

#endif
