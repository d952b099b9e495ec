#include "statistics.h"

#include "plan_notes.h"

#include "access/genam.h"
#include "access/gin_private.h"
#include "catalog/pg_class.h"
#include "utils/lsyscache.h"

/* Weighs as one more row, for an index with few or none outside its pending list. */
#define GUESSED_SHARE 0.02

/* Of the children of a page in a key's tree, so many are read besides the first and the last. */
#define INNER_CHILDREN_SAMPLED 16

#if PG_VERSION_NUM >= 170000
#define find_leaf(tree) ginFindLeafPage(tree, true, false)
#else
#define find_leaf(tree) ginFindLeafPage(tree, true, false, NULL)
#endif

typedef struct Sample {
    BlockNumber block;
    double weight; /* how many pages it stands for */
} Sample;

/* After its first row, a segment has a number for each, whose last byte lacks the high bit. */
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

static List *with_child(List *samples, const PostingItem *item, double weight)
{
    Sample *const child = palloc(sizeof *child);

    *child = (Sample){PostingItemGetBlockNumber(item), weight};
    return lappend(samples, child);
}

/* VACUUM removes an empty page unless it is at an end, so those two stand only for themselves. */
static List *with_children(List *samples, Buffer parent, double weight)
{
    const Page page = BufferGetPage(parent);
    const PostingItem *const children = GinDataPageGetPostingItem(page, FirstOffsetNumber);
    const int32 count = GinPageGetOpaque(page)->maxoff;
    const int32 inner = Max(count - 2, 0);
    const int32 sampled = Min(inner, INNER_CHILDREN_SAMPLED);

    if (count > 0)
        samples = with_child(samples, &children[0], weight);
    for (int32 i = 0; i < sampled; i++)
        samples = with_child(samples, &children[1 + inner * (2 * i + 1) / (2 * sampled)],
                             weight * inner / sampled);
    return count > 1 ? with_child(samples, &children[count - 1], weight) : samples;
}

/*
 * Only one page is locked at a time. The pin on the root keeps VACUUM from removing the others, but
 * a standby's replay does not wait for it: there a page can have been put to another use.
 */
static double rows_in_tree(Relation index, BlockNumber root)
{
    const Buffer pinned_root = ReadBuffer(index, root);
    Sample *const whole = palloc(sizeof *whole);
    List *samples = list_make1(whole);
    double rows = 0;

    *whole = (Sample){root, 1};
    for (int i = 0; i < list_length(samples); i++) {
        const Sample *const sample = list_nth(samples, i);
        const Buffer buffer = ReadBuffer(index, sample->block);
        const Page page = BufferGetPage(buffer);

        LockBuffer(buffer, GIN_SHARE);
        if (GinPageIsData(page) && !GinPageIsLeaf(page))
            samples = with_children(samples, buffer, sample->weight);
        else if (GinPageIsCompressed(page))
            rows += sample->weight * rows_in_leaf(buffer);
        UnlockReleaseBuffer(buffer);
        CHECK_FOR_INTERRUPTS();
    }
    list_free_deep(samples);
    ReleaseBuffer(pinned_root);
    return rows;
}

static double rows_with_key(GinState *state, OffsetNumber column, int64 key)
{
    GinBtreeData tree;
    BlockNumber root = InvalidBlockNumber;
    double rows = 0;

    ginPrepareEntryScan(&tree, column, Int64GetDatum(key), GIN_CAT_NORM_KEY, state);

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
    return root == InvalidBlockNumber ? rows : rows_in_tree(state->index, root);
}

/* Opens the index for the first key that the plan has not looked up yet. */
static double noted_rows(const PlannerInfo *root, OpkmIndexColumn column, int64 key,
                         GinState *state)
{
    double *const rows =
        opkm_noted_rows(root, (OpkmIndexKey){column.index->indexoid, column.number, key});

    if (*rows < 0) {
        /* The planner holds a lock already. */
        if (!state->index)
            initGinState(state, index_open(column.index->indexoid, NoLock));
        *rows = rows_with_key(state, (OffsetNumber)(column.number + 1), key);
    }
    return *rows;
}

const double *opkm_key_shares(const PlannerInfo *root, OpkmIndexColumn column,
                              const OpkmIndexQuery *query)
{
    double *const shares = palloc(sizeof *shares * (size_t)query->key_count);

    for (int32 i = 0; i < query->key_count; i++)
        shares[i] = GUESSED_SHARE;
    if (column.index->hypothetical || get_rel_relkind(column.index->indexoid) != RELKIND_INDEX)
        return shares;

    GinState state = {0};
    const double rows = noted_rows(root, column, OPKM_KEY_EVERY_ROW, &state);
    const double with_any = noted_rows(root, column, OPKM_KEY_ANY_SHAPE, &state);

    for (int32 i = 0; rows > 0 && i < query->key_count; i++) {
        const double with_key = with_any + noted_rows(root, column, query->keys[i], &state);
        shares[i] = Min((with_key + GUESSED_SHARE) / (rows + 1), 1);
    }
    if (state.index)
        index_close(state.index, NoLock);
    return shares;
}
