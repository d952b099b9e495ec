/*
 * Counts the rows that have an index key, by reading GIN's pages (see access/gin/README in
 * PostgreSQL's source), and caches the counts and queries of the statement being planned.
 *
 * GIN has a B-tree with an entry for each key. The entry of a rare key holds its rows, and their
 * number. That of a common key points to a posting tree, whose size is estimated from a sample of
 * its pages. Rows in GIN's pending list are not counted.
 */
#include "statistics.h"

#include "access/genam.h"
#include "access/gin_private.h"
#include "catalog/pg_class.h"
#include "utils/datum.h"
#include "utils/hsearch.h"
#include "utils/lsyscache.h"

/*
 * The density (see query.h) of a query that the planner will prune. Each window costs a lookup
 * while planning. It is an estimate, to which the benchmark's "constant" rows are sensitive.
 */
#define PLANNING_DENSITY 10

/*
 * A guess at the fraction of rows that have a key. It weighs as much as one more row, so it decides
 * only for an index that has few or no rows outside its pending list.
 */
#define DEFAULT_KEY_FREQUENCY 0.02

/* The most children of a posting tree's page that are read, besides the first and the last. */
#define MAX_SAMPLED_CHILDREN 16

#if PG_VERSION_NUM >= 170000
#define find_leaf(tree) ginFindLeafPage(tree, true, false)
#else
#define find_leaf(tree) ginFindLeafPage(tree, true, false, NULL)
#endif

typedef struct SampledPage {
    BlockNumber block;
    double weight; /* how many pages it stands for */
} SampledPage;

typedef struct CachedQuery {
    OpkmQuerySource source;
    const OpkmIndexQuery *query;
} CachedQuery;

/* A hash key, which must have no padding. */
typedef struct KeyTag {
    Oid index;
    int32 column;
    int64 key;
} KeyTag;

typedef struct CachedCount {
    KeyTag tag;
    double rows;
} CachedCount;

/* The cache and all that it holds are in the planner's memory context. */
typedef struct PlanningCache {
    const PlannerGlobal *statement;
    List *queries; /* of CachedQuery */
    HTAB *counts;  /* of CachedCount */
    MemoryContextCallback on_reset;
} PlanningCache;

/* Not every version's planner has a place for an extension's state. */
static PlanningCache *current_cache;

static void forget_cache(void *cache)
{
    if (current_cache == cache)
        current_cache = NULL;
}

static PlanningCache *cache_for(const PlannerInfo *root)
{
    if (current_cache && current_cache->statement == root->glob)
        return current_cache;

    PlanningCache *const cache = MemoryContextAlloc(root->planner_cxt, sizeof *cache);
    HASHCTL control = {
        .keysize = sizeof(KeyTag), .entrysize = sizeof(CachedCount), .hcxt = root->planner_cxt};

    *cache = (PlanningCache){.statement = root->glob,
                             .counts = hash_create("opkm index keys", PLANNING_DENSITY, &control,
                                                   HASH_ELEM | HASH_BLOBS | HASH_CONTEXT),
                             .on_reset = {.func = forget_cache, .arg = cache}};
    MemoryContextRegisterResetCallback(root->planner_cxt, &cache->on_reset);
    return current_cache = cache;
}

static bool is_same_source(const OpkmQuerySource *a, const OpkmQuerySource *b)
{
    return a->collation == b->collation && a->k == b->k && a->length == b->length &&
           a->holds_rows == b->holds_rows &&
           (a->pattern == b->pattern || datumIsEqual(a->pattern, b->pattern, false, -1));
}

const OpkmIndexQuery *opkm_cached_query(const PlannerInfo *root, const OpkmQuerySource *source)
{
    PlanningCache *const cache = cache_for(root);
    ListCell *cell;

    Assert(!source->is_rule_text);
    foreach (cell, cache->queries) {
        const CachedQuery *const cached = lfirst(cell);
        if (is_same_source(&cached->source, source))
            return cached->query;
    }

    const MemoryContext caller = MemoryContextSwitchTo(root->planner_cxt);
    CachedQuery *const added = palloc(sizeof *added);

    *added = (CachedQuery){*source, opkm_query_for(source, PLANNING_DENSITY)};

    /* The genetic optimizer tries each join order in a context that it then deletes. */
    if (caller != root->planner_cxt)
        added->source.pattern = datumCopy(source->pattern, false, -1);
    cache->queries = lappend(cache->queries, added);
    MemoryContextSwitchTo(caller);
    return added->query;
}

/*
 * A segment holds its first row, and then a variable-length number for each further row. Only the
 * last byte of a number lacks the high bit, so this subtracts the bytes that have it, 8 at a time.
 */
static int32 rows_in_segment(const GinPostingList *segment)
{
    const uint64 low_bits = UINT64CONST(0x0101010101010101);
    int32 rows = 1 + segment->nbytes;
    size_t at = 0;

    for (uint64 word; at + sizeof word <= segment->nbytes; at += sizeof word) {
        memcpy(&word, segment->bytes + at, sizeof word);
        rows -= (int32)((word >> 7 & low_bits) * low_bits >> 56);
    }
    for (; at < segment->nbytes; at++)
        rows -= segment->bytes[at] >> 7;
    return rows;
}

static double rows_in_leaf(Buffer leaf)
{
    const Page page = BufferGetPage(leaf);
    const GinPostingList *segment = GinDataLeafPageGetPostingList(page);
    const char *const end = (const char *)segment + GinDataLeafPageGetPostingListSize(page);
    int32 rows = 0;

    for (; (const char *)segment < end; segment = GinNextPostingListSegment(segment))
        rows += rows_in_segment(segment);
    return rows;
}

static List *append_page(List *sample, BlockNumber block, double weight)
{
    SampledPage *const page = palloc(sizeof *page);

    *page = (SampledPage){block, weight};
    return lappend(sample, page);
}

/*
 * Appends evenly spaced children of an inner page to the sample. VACUUM leaves the first and the
 * last child in place even if they are empty, so these two stand only for themselves.
 */
static List *append_children(List *sample, Buffer parent, double weight)
{
    const Page page = BufferGetPage(parent);
    const PostingItem *const children = GinDataPageGetPostingItem(page, FirstOffsetNumber);
    const int32 count = GinPageGetOpaque(page)->maxoff;
    const int32 inner = Max(count - 2, 0);
    const int32 sampled = Min(inner, MAX_SAMPLED_CHILDREN);

    if (count > 0)
        sample = append_page(sample, PostingItemGetBlockNumber(children), weight);
    for (int32 i = 0; i < sampled; i++) {
        const PostingItem *const child = &children[1 + inner * (2 * i + 1) / (2 * sampled)];
        sample = append_page(sample, PostingItemGetBlockNumber(child), weight * inner / sampled);
    }
    if (count > 1)
        sample = append_page(sample, PostingItemGetBlockNumber(&children[count - 1]), weight);
    return sample;
}

/*
 * Estimates the rows in a posting tree, level by level, with one page locked at a time. The pin on
 * the root keeps VACUUM from deleting the other pages. A standby's replay does not wait for the
 * pin, so there a page can have been reused, and its kind must be checked.
 */
static double rows_in_posting_tree(Relation index, BlockNumber root)
{
    const Buffer pinned_root = ReadBuffer(index, root);
    List *sample = append_page(NIL, root, 1);
    double rows = 0;

    for (int i = 0; i < list_length(sample); i++) {
        const SampledPage *const sampled = list_nth(sample, i);
        const Buffer buffer = ReadBuffer(index, sampled->block);
        const Page page = BufferGetPage(buffer);

        LockBuffer(buffer, GIN_SHARE);
        if (GinPageIsData(page) && !GinPageIsLeaf(page))
            sample = append_children(sample, buffer, sampled->weight);
        else if (GinPageIsCompressed(page))
            rows += sampled->weight * rows_in_leaf(buffer);
        UnlockReleaseBuffer(buffer);
        CHECK_FOR_INTERRUPTS();
    }
    list_free_deep(sample);
    ReleaseBuffer(pinned_root);
    return rows;
}

static double rows_with_key(GinState *gin, OffsetNumber attribute, int64 key)
{
    GinBtreeData tree;
    BlockNumber root = InvalidBlockNumber;
    double rows = 0;

    ginPrepareEntryScan(&tree, attribute, Int64GetDatum(key), GIN_CAT_NORM_KEY, gin);

    GinBtreeStack *const leaf = find_leaf(&tree);
    if (tree.findItem(&tree, leaf)) {
        const Page page = BufferGetPage(leaf->buffer);
        const IndexTuple entry = (IndexTuple)PageGetItem(page, PageGetItemId(page, leaf->off));
        if (GinIsPostingTree(entry))
            root = GinGetPostingTree(entry);
        else
            rows = GinGetNPosting(entry);
    }
    LockBuffer(leaf->buffer, GIN_UNLOCK);
    freeGinBtreeStack(leaf);
    return root == InvalidBlockNumber ? rows : rows_in_posting_tree(gin->index, root);
}

/* Opens the index into `gin` at the first key that is not cached. The caller closes it. */
static double cached_rows_with_key(const PlannerInfo *root, OpkmIndexColumn column, int64 key,
                                   GinState *gin)
{
    const KeyTag tag = {column.index->indexoid, column.number, key};
    bool is_cached;
    CachedCount *const count = hash_search(cache_for(root)->counts, &tag, HASH_ENTER, &is_cached);

    if (!is_cached) {
        /* The planner already holds a lock on the index. */
        if (!gin->index)
            initGinState(gin, index_open(tag.index, NoLock));
        count->rows = rows_with_key(gin, (OffsetNumber)(column.number + 1), key);
    }
    return count->rows;
}

const double *opkm_key_frequencies(const PlannerInfo *root, OpkmIndexColumn column,
                                   const OpkmIndexQuery *query)
{
    double *const frequencies = palloc(sizeof *frequencies * (size_t)query->key_count);

    for (int32 i = 0; i < query->key_count; i++)
        frequencies[i] = DEFAULT_KEY_FREQUENCY;

    /* Hypothetical and partitioned indexes have no pages. */
    if (column.index->hypothetical || get_rel_relkind(column.index->indexoid) != RELKIND_INDEX)
        return frequencies;

    GinState gin = {0};
    const double rows = cached_rows_with_key(root, column, OPKM_KEY_EVERY_ROW, &gin);
    const double with_any = cached_rows_with_key(root, column, OPKM_KEY_ANY_SHAPE, &gin);

    for (int32 i = 0; rows > 0 && i < query->key_count; i++) {
        const double with_key = with_any + cached_rows_with_key(root, column, query->keys[i], &gin);
        frequencies[i] = Min((with_key + DEFAULT_KEY_FREQUENCY) / (rows + 1), 1);
    }
    if (gin.index)
        index_close(gin.index, NoLock);
    return frequencies;
}
