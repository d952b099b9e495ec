/*
 * Computes the weight that the heaviest chain leaves out, in two stages.
 *
 * The first stage is not in the paper. A point that weighs more than the loss still allowed must be
 * in the chain, and is an "anchor". A lighter point is lost unless it fits between the anchors
 * before and after it. If it does fit, it cannot conflict with a point beyond those anchors. For
 * example, with a maximum loss of 2:
 *
 *     y, in order of x   10   50   20   15   30
 *     weight              9    1    1    1    9
 *
 * The points at 10 and 30 are anchors, and 50 does not fit between them. Only 20 and 15 go on to
 * the second stage, which drops one of them, so the loss is 2. Most windows need no second stage.
 *
 * The second stage (Lemma 7) runs where the points between two anchors conflict. It takes them in
 * order of x, and appends each to the heaviest chain that ends at a lower y. A chain is useful only
 * if it is heavier than every chain that ends lower, so the useful ones rise in both y and weight,
 * and one search of a trie finds the right one. Each point enters and leaves the trie at most once,
 * which makes O(1) trie operations for each point, amortized.
 *
 * Ties are not handled as in Lemma 8, whose ordering would let two points that tie in only one
 * coordinate share a chain. See extend_by_column.
 */
#include "heaviest_chain.h"

/* Estimated cycles for a point in the first stage, and in the second. */
#define WORK_PER_POINT 10
#define WORK_PER_CONFLICTING_POINT 50

OpkmChainWorkspace opkm_chain_create(const OpkmHost *host, int32_t max_points, int32_t y_capacity)
{
    return (OpkmChainWorkspace){.host = host,
                                .ends = opkm_trie_create(host, y_capacity),
                                .weight_at = OPKM_NEW(host, int32_t, y_capacity),
                                .column = OPKM_NEW(host, OpkmPair, max_points)};
}

void opkm_chain_reset(OpkmChainWorkspace *chain, int32_t y_bound)
{
    opkm_trie_reset(&chain->ends, y_bound, false);
}

/* A chain's last y and its weight. Of the useful chains, the heaviest has the highest y. */
typedef struct ChainEnd {
    int32_t y;
    int32_t weight;
} ChainEnd;

/*
 * Appends a point to the heaviest chain that ends strictly below `y`. Removes the chains that the
 * new one makes useless, and updates `*heaviest`.
 */
OPKM_ALWAYS_INLINE void extend(OpkmChainWorkspace *chain, ChainEnd *heaviest, int32_t y,
                               int32_t weight)
{
    int32_t total = weight + heaviest->weight;

    OPKM_ASSERT(y >= 0 && weight > 0);
    if (y <= heaviest->y) {
        const int32_t lower = opkm_trie_below(&chain->ends, y);
        total = weight + (lower == OPKM_TRIE_NONE ? 0 : chain->weight_at[lower]);
        if (opkm_trie_contains(&chain->ends, y) && chain->weight_at[y] >= total)
            return;
        for (int32_t higher = y; higher != heaviest->y;) {
            higher = opkm_trie_above(&chain->ends, higher);
            OPKM_ASSERT(higher != OPKM_TRIE_NONE);
            if (chain->weight_at[higher] > total)
                break;
            opkm_trie_erase(&chain->ends, higher);
        }
    }
    opkm_trie_insert(&chain->ends, y);
    chain->weight_at[y] = total;
    if (total >= heaviest->weight)
        *heaviest = (ChainEnd){y, total};
}

/*
 * Appends `count` points that share an x, and returns the new heaviest chain. Equal points become
 * one, with the sum of their weights. The points then go in order of descending y, so that none can
 * be appended to another.
 */
static ChainEnd extend_by_column(OpkmChainWorkspace *chain, ChainEnd heaviest,
                                 const OpkmPoint *points, int32_t count)
{
    OpkmPair *const column = chain->column;
    int64_t weight = 0;

    for (int32_t i = 0; i < count; i++)
        column[i] = (OpkmPair){points[i].y, points[i].weight};
    opkm_sort_pairs(chain->host, column, count);
    for (int32_t i = count - 1; i >= 0; i--) {
        opkm_poll_at(chain->host, i);
        weight += column[i].payload;
        if (i == 0 || column[i - 1].key != column[i].key) {
            extend(chain, &heaviest, (int32_t)column[i].key, (int32_t)weight);
            weight = 0;
        }
    }
    return heaviest;
}

/* The second stage: returns the weight of the heaviest chain, and leaves the trie empty. */
static int32_t heaviest_weight(OpkmChainWorkspace *chain, const OpkmPoint *points, int32_t count)
{
    ChainEnd heaviest = {.y = OPKM_TRIE_NONE};

    for (int32_t first = 0, end = 1; end <= count; end++) {
        opkm_poll_at(chain->host, end);
        if (end < count && points[end].x == points[first].x)
            continue;
        if (end == first + 1)
            extend(chain, &heaviest, points[first].y, points[first].weight);
        else
            heaviest = extend_by_column(chain, heaviest, points + first, end - first);
        first = end;
    }
    for (int32_t i = 0; i < count; i++)
        opkm_trie_erase(&chain->ends, points[i].y);
    return heaviest.weight;
}

/* Returns whether `later` can come after `earlier` in a chain. */
static inline bool may_follow(OpkmPoint earlier, OpkmPoint later)
{
    return (earlier.y < later.y && earlier.x < later.x) ||
           (earlier.y == later.y && earlier.x == later.x);
}

/*
 * Returns the weight that is lost among the light points between two anchors. All `points` can
 * follow the earlier anchor, and `anchor` is the later one. Overwrites the points.
 */
OPKM_ALWAYS_INLINE int32_t loss_before(OpkmChainWorkspace *chain, OpkmPoint *points, int32_t count,
                                       OpkmPoint anchor, OpkmWork *work)
{
    int32_t lost = 0;
    int32_t fitting = 0;
    int32_t fitting_weight = 0;
    bool conflict = false;

    for (int32_t i = 0; i < count; i++) {
        const OpkmPoint point = points[i];
        if (!may_follow(point, anchor)) {
            lost += point.weight;
            continue;
        }
        conflict = conflict || (fitting > 0 && !may_follow(points[fitting - 1], point));
        points[fitting++] = point;
        fitting_weight += point.weight;
    }
    if (!conflict)
        return lost;
    *work += (OpkmWork)fitting * WORK_PER_CONFLICTING_POINT;
    return lost + fitting_weight - heaviest_weight(chain, points, fitting);
}

/*
 * The first stage. The light points since the latest anchor wait at the front of `points`. Two
 * imaginary anchors, below and above all points, begin and end the chain.
 */
int32_t opkm_chain_loss(OpkmChainWorkspace *chain, OpkmPoint *points, int32_t count,
                        int32_t max_loss, OpkmWork *work)
{
    const OpkmPoint final_anchor = {.x = INT32_MAX, .y = INT32_MAX};
    OpkmPoint anchor = {.x = -1, .y = -1};
    int32_t pending = 0;
    int32_t lost = 0;

    *work += (OpkmWork)count * WORK_PER_POINT;
    for (int32_t i = 0; i < count && lost <= max_loss; i++) {
        const OpkmPoint *const point = points + i;
        opkm_poll_at(chain->host, i);
        if (!may_follow(anchor, *point)) {
            lost += point->weight;
        } else if (lost + point->weight <= max_loss) {
            points[pending++] = *point;
        } else {
            anchor = *point;
            lost += loss_before(chain, points, pending, anchor, work);
            pending = 0;
        }
    }
    return lost > max_loss ? lost : lost + loss_before(chain, points, pending, final_anchor, work);
}
