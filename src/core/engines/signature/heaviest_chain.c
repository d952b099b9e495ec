#include "heaviest_chain.h"

#define WORK_PER_POINT 10
#define WORK_PER_CONTESTED_POINT 50

OpkmChain opkm_chain_create(const OpkmHost *host, int32_t points_most, int32_t y_capacity)
{
    return (OpkmChain){.host = host,
                       .ends = opkm_trie_create(host, y_capacity),
                       .weight_at = OPKM_NEW(host, int32_t, y_capacity),
                       .column = OPKM_NEW(host, OpkmPair, points_most)};
}

void opkm_chain_reset(OpkmChain *chain, int32_t y_bound)
{
    opkm_trie_reset(&chain->ends, y_bound, false);
}

/* The heaviest chain so far. No other ends higher. */
typedef struct Summit {
    int32_t y;
    int32_t weight;
} Summit;

/* Puts a point on the heaviest chain that ends strictly lower, and drops the ends it outdoes. */
OPKM_ALWAYS_INLINE void extend(OpkmChain *chain, Summit *summit, int32_t y, int32_t weight)
{
    int32_t total = weight + summit->weight;

    if (y <= summit->y) {
        const int32_t lower = opkm_trie_below(&chain->ends, y);
        total = weight + (lower == OPKM_TRIE_NONE ? 0 : chain->weight_at[lower]);
        if (opkm_trie_contains(&chain->ends, y) && chain->weight_at[y] >= total)
            return;
        for (int32_t higher = y; higher != summit->y;) {
            higher = opkm_trie_above(&chain->ends, higher);
            if (chain->weight_at[higher] > total)
                break;
            opkm_trie_erase(&chain->ends, higher);
        }
    }
    opkm_trie_insert(&chain->ends, y);
    chain->weight_at[y] = total;
    if (total >= summit->weight)
        *summit = (Summit){y, total};
}

/* Equal points merge. The others go from the top down, so that no two of a column share a chain. */
static Summit extend_by_column(OpkmChain *chain, Summit summit, const OpkmPoint *points,
                               int32_t count)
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
            extend(chain, &summit, (int32_t)column[i].key, (int32_t)weight);
            weight = 0;
        }
    }
    return summit;
}

static int32_t heaviest_weight(OpkmChain *chain, const OpkmPoint *points, int32_t count)
{
    Summit summit = {.y = OPKM_TRIE_NONE};

    for (int32_t first = 0, end = 1; end <= count; end++) {
        opkm_poll_at(chain->host, end);
        if (end < count && points[end].x == points[first].x)
            continue;
        if (end == first + 1)
            extend(chain, &summit, points[first].y, points[first].weight);
        else
            summit = extend_by_column(chain, summit, points + first, end - first);
        first = end;
    }
    for (int32_t i = 0; i < count; i++)
        opkm_trie_erase(&chain->ends, points[i].y);
    return summit.weight;
}

static inline bool may_follow(OpkmPoint earlier, OpkmPoint later)
{
    return (earlier.y < later.y && earlier.x < later.x) ||
           (earlier.y == later.y && earlier.x == later.x);
}

/* The weight that the heaviest chain leaves out of `points` if it must go on to `anchor`. */
OPKM_ALWAYS_INLINE int32_t loss_before(OpkmChain *chain, OpkmPoint *points, int32_t count,
                                       OpkmPoint anchor, OpkmWork *work)
{
    int32_t lost = 0;
    int32_t fitting = 0;
    int32_t fitting_weight = 0;
    bool contested = false;

    for (int32_t i = 0; i < count; i++) {
        const OpkmPoint point = points[i];
        if (!may_follow(point, anchor)) {
            lost += point.weight;
            continue;
        }
        contested = contested || (fitting > 0 && !may_follow(points[fitting - 1], point));
        points[fitting++] = point;
        fitting_weight += point.weight;
    }
    if (!contested)
        return lost;
    *work += (OpkmWork)fitting * WORK_PER_CONTESTED_POINT;
    return lost + fitting_weight - heaviest_weight(chain, points, fitting);
}

/*
 * A point that is too heavy to leave out is an anchor. What does not fit between its two anchors
 * is lost, and what does can conflict with nothing beyond them.
 */
int32_t opkm_chain_loss(OpkmChain *chain, OpkmPoint *points, int32_t count, int32_t most,
                        OpkmWork *work)
{
    const OpkmPoint beyond_all = {.x = INT32_MAX, .y = INT32_MAX};
    OpkmPoint anchor = {.x = -1, .y = -1};
    int32_t waiting = 0;
    int32_t lost = 0;

    *work += (OpkmWork)count * WORK_PER_POINT;
    for (int32_t i = 0; i < count && lost <= most; i++) {
        const OpkmPoint *const point = points + i;
        opkm_poll_at(chain->host, i);
        if (!may_follow(anchor, *point)) {
            lost += point->weight;
        } else if (lost + point->weight <= most) {
            points[waiting++] = *point;
        } else {
            anchor = *point;
            lost += loss_before(chain, points, waiting, anchor, work);
            waiting = 0;
        }
    }
    return lost > most ? lost : lost + loss_before(chain, points, waiting, beyond_all, work);
}
