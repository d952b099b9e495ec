#include "key_shares.h"

#include "access/genam.h"
#include "access/gin_private.h"
#include "catalog/pg_class.h"
#include "utils/lsyscache.h"

/* For an index with no rows outside its pending list, or with no pages at all. */
#define GUESSED_SHARE 0.02

#if PG_VERSION_NUM >= 170000
#define find_leaf(tree) ginFindLeafPage(tree, true, false)
#define first_leaf(tree, index, root) ginScanBeginPostingTree(tree, index, root)
#else
#define find_leaf(tree) ginFindLeafPage(tree, true, false, NULL)
#define first_leaf(tree, index, root) ginScanBeginPostingTree(tree, index, root, NULL)
#endif

static void release(GinBtreeStack *leaf)
{
    LockBuffer(leaf->buffer, GIN_UNLOCK);
    freeGinBtreeStack(leaf);
}

/* Goes by the first segment of the first leaf, and takes the last leaf to be half full. */
static double rows_in_tree(Relation index, BlockNumber root)
{
    GinBtreeData tree;
    GinBtreeStack *const leaf = first_leaf(&tree, index, root);
    const Page page = BufferGetPage(leaf->buffer);
    const double bytes =
        GinPageIsCompressed(page) ? (double)GinDataLeafPageGetPostingListSize(page) : 0;
    double rows = 0;

    if (bytes > 0) {
        GinPostingList *const segment = GinDataLeafPageGetPostingList(page);
        int segment_rows;
        pfree(ginPostingListDecode(segment, &segment_rows));
        rows = segment_rows * bytes / (double)SizeOfGinPostingList(segment) *
               Max(leaf->predictNumber - 0.5, 1);
    }
    release(leaf);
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
    release(leaf);
    return root == InvalidBlockNumber ? rows : rows_in_tree(state->index, root);
}

const double *opkm_key_shares(OpkmIndexColumn column, const OpkmIndexQuery *query)
{
    double *const shares = palloc(sizeof *shares * (size_t)query->key_count);

    for (int32 i = 0; i < query->key_count; i++)
        shares[i] = GUESSED_SHARE;
    if (column.index->hypothetical || get_rel_relkind(column.index->indexoid) != RELKIND_INDEX)
        return shares;

    /* The planner holds a lock already. */
    const Relation index = index_open(column.index->indexoid, NoLock);
    const OffsetNumber number = (OffsetNumber)(column.number + 1);
    GinState *const state = palloc(sizeof *state);

    initGinState(state, index);

    const double rows = rows_with_key(state, number, OPKM_KEY_EVERY_ROW);
    const double with_any = rows_with_key(state, number, OPKM_KEY_ANY_SHAPE);
    for (int32 i = 0; rows > 0 && i < query->key_count; i++) {
        const double with_key = with_any + rows_with_key(state, number, query->keys[i]);
        shares[i] = Min(with_key / rows, 1);
    }
    pfree(state);
    index_close(index, NoLock);
    return shares;
}
