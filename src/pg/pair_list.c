#include "pair_list.h"

#define FIRST_CAPACITY 8

void opkm_pairs_reserve(OpkmPairList *list, MemoryContext context, int32 more)
{
    const int64 needed = (int64)list->count + more;
    const int64 most = (int64)(MaxAllocSize / sizeof(Datum));

    if (needed <= list->capacity)
        return;

    /* Every list comes from one array or goes into one, so it need never outgrow an array. */
    if (needed > most)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("there are more occurrences than an array can hold (%lld)", (long long)most),
                errhint("opkm_match_start and opkm_match_end report them row by row."));

    const int64 doubled = Max(2 * (int64)list->capacity, FIRST_CAPACITY);
    const int64 capacity = Min(Max(doubled, needed), most);
    list->pairs = list->pairs ? repalloc_huge(list->pairs, sizeof(OpkmPair) * (size_t)capacity)
                              : opkm_allocate(context, capacity, sizeof(OpkmPair));
    list->capacity = (int32)capacity;
}
