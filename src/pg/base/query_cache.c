/*
 * The query's cache is a chained hash table of entries. Each entry has a memory context for its
 * item, so an item can grow, be measured and be freed without the cache knowing what it is.
 *
 * An entry counts its holds: a pin, being the latest of its kind, being retained by a slot, and
 * being contested. An entry without a hold is idle, and waits in a list to be used again or
 * evicted. The usual call asks for the same items as the call before, and touches neither the table
 * nor the list.
 *
 * A nested loop cycles through the same items. If they do not all fit, evicting the least recently
 * used would evict each one just before its next use. So an entry that has been used only once goes
 * to the front of the list, to be evicted first, and the rest of the cycle stays cached.
 *
 * Two calls on the same row can evict each other's items, if those are large or the cache is full.
 * A slot notices that: it asks for the same item as last time, and only a few items have been built
 * since. Such a contested item is held until the slot moves on. The call sites of many partitions
 * take turns too slowly for that, and the number of contested items is limited in any case.
 */
#include "query_cache.h"

#include "common/hashfn.h"
#include "lib/ilist.h"

#define INITIAL_BUCKETS 16

/* In items. It allows for four calls on a row, each with a large series and a large pattern. */
#define MAX_CONTESTED 8

/*
 * Of a longer source, only this many evenly spaced samples are hashed. Matches compare all bytes.
 */
#define HASH_SAMPLES 16
#define HASH_SAMPLE_BYTES 32

typedef struct OpkmCacheEntry {
    OpkmCacheKind kind;
    OpkmCacheLabel label;
    uint32 hash;
    void *item; /* NULL once evicted; entries are recycled, so a slot may still point to one */
    MemoryContext context;
    const OpkmCacheSlot *last_user;
    bool is_pinned;
    bool is_reused;
    int32 holds;
    size_t idle_bytes; /* the size of `context` when the entry became idle */
    dlist_node in_bucket;
    dlist_node in_list; /* the idle list, or the free list once evicted */
} Entry;

typedef struct OpkmQueryCache {
    MemoryContext context;
    Entry *latest[OPKM_CACHE_KINDS];
    Entry *contested[MAX_CONTESTED]; /* the oldest is replaced first */
    uint32 contests;
    uint64 builds;
    dlist_head *buckets;
    uint32 bucket_count; /* a power of two */
    uint32 entry_count;
    dlist_head idle[2]; /* in order of eviction: detoasted arrays, and then all other items */
    size_t idle_bytes;
    dlist_head free;
    dlist_node in_running;
    MemoryContextCallback on_query_end;
} Cache;

/* The caches of this backend's running queries, the newest first. Queries can nest. */
static dlist_head running = DLIST_STATIC_INIT(running);

static void forget_cache(void *cache)
{
    dlist_delete(&((Cache *)cache)->in_running);
}

static Cache *cache_of(MemoryContext context)
{
    dlist_iter iter;

    dlist_foreach(iter, &running)
    {
        Cache *const known = dlist_container(Cache, in_running, iter.cur);
        if (known->context == context)
            return known;
    }

    Cache *const cache = MemoryContextAlloc(context, sizeof *cache);
    *cache =
        (Cache){.context = context,
                .buckets = MemoryContextAllocZero(context, sizeof(dlist_head) * INITIAL_BUCKETS),
                .bucket_count = INITIAL_BUCKETS,
                .on_query_end = {.func = forget_cache, .arg = cache}};
    dlist_init(&cache->idle[0]);
    dlist_init(&cache->idle[1]);
    dlist_init(&cache->free);
    dlist_push_head(&running, &cache->in_running);
    MemoryContextRegisterResetCallback(context, &cache->on_query_end);
    return cache;
}

OpkmCacheSlot opkm_cache_slot(MemoryContext query_context, OpkmCacheKind kind,
                              OpkmRetention retention)
{
    return (OpkmCacheSlot){.cache = cache_of(query_context), .kind = kind, .retention = retention};
}

/* ---- The hash table ---- */

static uint32 hash_of(OpkmCacheLabel label)
{
    const unsigned char *const bytes = (const unsigned char *)label.source;
    const size_t size = bytes ? VARSIZE_ANY(bytes) : 0;
    uint32 hash = (uint32)(label.variant ^ label.variant >> 32);

    if (size <= (size_t)HASH_SAMPLES * HASH_SAMPLE_BYTES)
        return bytes ? hash ^ hash_bytes(bytes, (int)size) : hash;
    for (size_t sample = 0; sample < HASH_SAMPLES; sample++) {
        const size_t offset = sample * (size - HASH_SAMPLE_BYTES) / (HASH_SAMPLES - 1);
        hash = hash_combine(hash, hash_bytes(bytes + offset, HASH_SAMPLE_BYTES));
    }
    return hash;
}

static dlist_head *bucket_of(const Cache *cache, uint32 hash)
{
    return &cache->buckets[hash & (cache->bucket_count - 1)];
}

static void double_buckets(Cache *cache)
{
    dlist_head *const old = cache->buckets;
    const uint32 old_count = cache->bucket_count;

    cache->buckets = MemoryContextAllocZero(cache->context, sizeof *old * 2 * old_count);
    cache->bucket_count *= 2;
    for (uint32 i = 0; i < old_count; i++) {
        while (!dlist_is_empty(&old[i])) {
            Entry *const entry = dlist_container(Entry, in_bucket, dlist_pop_head_node(&old[i]));
            dlist_push_head(bucket_of(cache, entry->hash), &entry->in_bucket);
        }
    }
    pfree(old);
}

static inline bool can_serve(const Entry *entry, OpkmCacheKind kind, OpkmCacheLabel label)
{
    return entry->item && !entry->is_pinned && entry->kind == kind &&
           entry->label.variant == label.variant &&
           opkm_same_stored_form(entry->label.source, label.source);
}

static Entry *find_entry(const Cache *cache, OpkmCacheKind kind, OpkmCacheLabel label, uint32 hash)
{
    dlist_iter iter;

    dlist_foreach(iter, bucket_of(cache, hash))
    {
        Entry *const entry = dlist_container(Entry, in_bucket, iter.cur);
        if (entry->hash == hash && can_serve(entry, kind, label))
            return entry;
    }
    return NULL;
}

/* Builds an item, and returns its entry with one hold. */
static Entry *add_entry(const OpkmCacheSlot *slot, OpkmCacheLabel label, uint32 hash,
                        OpkmItemBuilder *build, const void *argument)
{
    Cache *const cache = slot->cache;

    /* Until the item is complete it belongs to the caller's context, which an error cleans up. */
    const MemoryContext context =
        AllocSetContextCreate(CurrentMemoryContext, "opkm cached item", ALLOCSET_START_SMALL_SIZES);
    const MemoryContext caller = MemoryContextSwitchTo(context);

    label.source = label.source ? opkm_copy_stored_form(label.source, context) : NULL;
    void *const item = build(label, argument);
    MemoryContextSwitchTo(caller);

    if (cache->entry_count >= cache->bucket_count)
        double_buckets(cache);

    Entry *const entry = dlist_is_empty(&cache->free)
                             ? MemoryContextAlloc(cache->context, sizeof *entry)
                             : dlist_container(Entry, in_list, dlist_pop_head_node(&cache->free));
    *entry = (Entry){.kind = slot->kind,
                     .label = label,
                     .hash = hash,
                     .item = item,
                     .context = context,
                     .holds = 1};
    MemoryContextSetParent(context, cache->context);
    dlist_push_head(bucket_of(cache, hash), &entry->in_bucket);
    cache->entry_count++;
    cache->builds++;
    return entry;
}

/* ---- Holds and eviction ---- */

static void hold(Cache *cache, Entry *entry)
{
    if (entry->holds++ == 0) {
        dlist_delete(&entry->in_list);
        cache->idle_bytes -= entry->idle_bytes;
    }
}

static void evict(Cache *cache, Entry *entry)
{
    Assert(entry->item && entry->holds == 0);
    hold(cache, entry); /* takes the entry off the idle list */
    dlist_delete(&entry->in_bucket);
    cache->entry_count--;
    MemoryContextDelete(entry->context);
    *entry = (Entry){0};
    dlist_push_head(&cache->free, &entry->in_list);
}

/* Puts an entry that has lost its last hold on an idle list, and evicts what no longer fits. */
static pg_noinline void make_idle(Cache *cache, Entry *entry)
{
    const size_t max_bytes = (size_t)work_mem * 1024;
    entry->idle_bytes = MemoryContextMemAllocated(entry->context, true) + sizeof *entry;
    cache->idle_bytes += entry->idle_bytes;

    /*
     * A detoasted array saves the least time for its size, and none once its keys are cached. An
     * item that can never fit must not push out all the others first.
     */
    const bool can_fit = entry->idle_bytes <= max_bytes;
    dlist_head *const list = &cache->idle[can_fit && entry->kind != OPKM_CACHED_ARRAY];

    if (entry->is_reused && can_fit)
        dlist_push_tail(list, &entry->in_list);
    else
        dlist_push_head(list, &entry->in_list);
    while (cache->idle_bytes > max_bytes)
        evict(cache,
              dlist_head_element(Entry, in_list, &cache->idle[dlist_is_empty(&cache->idle[0])]));
}

static inline void release(Cache *cache, Entry *entry)
{
    Assert(entry->holds > 0);
    if (--entry->holds == 0)
        make_idle(cache, entry);
}

/* Moves the hold that `place` stands for to `entry`, which may be NULL. */
static void move_hold(Cache *cache, Entry **place, Entry *entry)
{
    Entry *const previous = *place;

    if (entry == previous)
        return;
    *place = entry;
    if (entry)
        hold(cache, entry);
    if (previous)
        release(cache, previous);
}

/* Ends what a slot has done to keep the entry that it used last. */
static void leave_entry(const OpkmCacheSlot *slot, Entry *entry)
{
    Cache *const cache = slot->cache;

    for (int i = 0; i < MAX_CONTESTED; i++) {
        if (cache->contested[i] == entry && entry->last_user == slot)
            move_hold(cache, &cache->contested[i], NULL);
    }
    if (slot->retention == OPKM_RETAIN_CURRENT)
        release(cache, entry);
    else if (slot->retention == OPKM_RETAIN_LAST && entry->last_user == slot && entry->holds == 0)
        evict(cache, entry);
}

/* Moves the slot on to another entry, and returns that with one more hold. */
static pg_noinline Entry *switch_entry(OpkmCacheSlot *slot, OpkmCacheLabel label,
                                       OpkmItemBuilder *build, const void *argument)
{
    Cache *const cache = slot->cache;
    Entry *const previous = slot->entry;
    const uint32 hash = hash_of(label);
    Entry *entry = find_entry(cache, slot->kind, label, hash);

    if (entry) {
        hold(cache, entry);
        entry->is_reused = true;
    }

    /* Old items go before a new one is built, so that two large ones are never held at once. */
    slot->entry = NULL;
    move_hold(cache, &cache->latest[slot->kind], entry);
    if (previous)
        leave_entry(slot, previous);

    if (!entry) {
        entry = add_entry(slot, label, hash, build, argument);
        entry->is_reused = previous && hash == slot->hash;
        if (entry->is_reused && cache->builds - slot->builds <= MAX_CONTESTED)
            move_hold(cache, &cache->contested[cache->contests++ % MAX_CONTESTED], entry);
    }
    if (slot->retention == OPKM_RETAIN_CURRENT)
        hold(cache, entry);
    return slot->entry = entry;
}

void *opkm_cache_pin(OpkmCacheSlot *slot, OpkmCacheLabel label, OpkmItemBuilder *build,
                     const void *argument)
{
    Entry *entry = slot->entry;

    /* Pinning an item again within one call is no sign that it will be needed later. */
    const bool is_same_call = entry && entry->is_pinned && entry->last_user == slot;

    if (is_same_call)
        opkm_cache_unpin_entry(slot);
    if (entry && can_serve(entry, slot->kind, label)) {
        hold(slot->cache, entry);
        entry->is_reused |= !is_same_call;
    } else {
        entry = switch_entry(slot, label, build, argument);
    }
    entry->is_pinned = true;
    entry->last_user = slot;
    slot->hash = entry->hash;
    slot->builds = slot->cache->builds;
    if (slot->cache->latest[slot->kind] != entry)
        move_hold(slot->cache, &slot->cache->latest[slot->kind], entry);
    return entry->item;
}

void opkm_cache_unpin_entry(OpkmCacheSlot *slot)
{
    Entry *const entry = slot->entry;

    if (entry->is_pinned && entry->last_user == slot) {
        entry->is_pinned = false;
        release(slot->cache, entry);
    }
}
