/*
 * The query's cache: one place for everything that is expensive to make and worth using again, such
 * as compiled patterns and detoasted arrays.
 *
 * PostgreSQL gives each partition its own copy of a call, with its own fn_extra. Anything kept
 * there is multiplied by the number of partitions. So a call site keeps only small slots, and
 * borrows items from the cache through them: it pins an item for a call, and unpins it afterwards.
 *
 * The cache holds up to work_mem of idle items. These do not count, because they are in use: pinned
 * items, the latest item of each kind, and a few items that calls on the same rows use in turn.
 */
#ifndef OPKM_QUERY_CACHE_H
#define OPKM_QUERY_CACHE_H

#include "server.h"

/* ---- Stored forms, by which the cache recognizes values ---- */

/*
 * A varlena as the executor passes it: plain, with a short header, compressed, or a TOAST pointer.
 * Equal stored forms mean equal values, so a value can be recognized without detoasting it.
 */
typedef const struct varlena *OpkmStoredForm;

/* Flattens an expanded or indirect value, whose pointer says nothing about its contents. */
static inline OpkmStoredForm opkm_stored_form(Datum value)
{
    struct varlena *const given = (struct varlena *)DatumGetPointer(value);

    if (!VARATT_IS_EXTERNAL(given) || VARATT_IS_EXTERNAL_ONDISK(given))
        return given;
    if (VARATT_IS_EXTERNAL_EXPANDED(given)) {
        const ExpandedArrayHeader *const expanded = (ExpandedArrayHeader *)DatumGetEOHP(value);
        if (expanded->fvalue)
            return (OpkmStoredForm)expanded->fvalue;
    }
    return pg_detoast_datum(given);
}

static inline bool opkm_same_stored_form(OpkmStoredForm a, OpkmStoredForm b)
{
    return a == b || (VARSIZE_ANY(a) == VARSIZE_ANY(b) && memcmp(a, b, VARSIZE_ANY(a)) == 0);
}

static inline OpkmStoredForm opkm_copy_stored_form(OpkmStoredForm form, MemoryContext context)
{
    return memcpy(MemoryContextAlloc(context, VARSIZE_ANY(form)), form, VARSIZE_ANY(form));
}

/* ---- The cache ---- */

typedef enum OpkmCacheKind {
    OPKM_CACHED_PATTERN, /* a compiled pattern */
    OPKM_CACHED_RULE,    /* the result of opkm_rule */
    OPKM_CACHED_ARRAY,   /* a detoasted array; these are evicted before any other kind */
    OPKM_CACHED_SUMMARY, /* an array's header and converted keys */
    OPKM_CACHED_READER,  /* an array reader with its buffers */
    OPKM_CACHED_BUFFER,  /* the key buffer of a column function */
    OPKM_CACHE_KINDS
} OpkmCacheKind;

/* What becomes of the items that a slot has used. */
typedef enum OpkmRetention {
    OPKM_RETAIN_ALL,    /* Each stays for as long as there is room. */
    OPKM_RETAIN_LAST,   /* Each is dropped when the slot moves on, since it is unlikely to recur. */
    OPKM_RETAIN_CURRENT /* The slot's current item is never evicted. */
} OpkmRetention;

/* What an item is made from. With its kind, this is the key by which the cache finds it. */
typedef struct OpkmCacheLabel {
    OpkmStoredForm source; /* NULL for working memory, which is made from no value */
    uint64 variant;        /* whatever else the item depends on, such as a collation */
} OpkmCacheLabel;

/*
 * Makes an item that is not in the cache. The current context is the item's own, and the item may
 * go on allocating there. The label's source is a copy that lives as long as the item.
 */
typedef void *OpkmItemBuilder(OpkmCacheLabel label, const void *argument);

/* A call site's access to items of one kind, one item at a time. */
typedef struct OpkmCacheSlot {
    struct OpkmQueryCache *cache;
    struct OpkmCacheEntry *entry; /* the last one used; it may since have been evicted */
    OpkmCacheKind kind;
    OpkmRetention retention;
    uint32 hash;   /* of the last item used */
    uint64 builds; /* how many items the cache had built when the slot was last used */
} OpkmCacheSlot;

/* Returns a slot in the cache of the query that owns `query_context`, which is a call's fn_mcxt. */
OpkmCacheSlot opkm_cache_slot(MemoryContext query_context, OpkmCacheKind kind,
                              OpkmRetention retention);

/*
 * Returns the item with this label, and builds it if necessary. No other slot gets the same item
 * until it is unpinned. If an error has left the slot's previous item pinned, this unpins it.
 */
void *opkm_cache_pin(OpkmCacheSlot *slot, OpkmCacheLabel label, OpkmItemBuilder *build,
                     const void *argument);

/* The part of opkm_cache_unpin for a slot that has been used. */
void opkm_cache_unpin_entry(OpkmCacheSlot *slot);

/* Unpins the slot's item, if it is pinned. The item stays valid until the next pin of its kind. */
static inline void opkm_cache_unpin(OpkmCacheSlot *slot)
{
    if (slot->entry)
        opkm_cache_unpin_entry(slot);
}

#endif
