/*
 * Reduces a window to a few weighted points, whose heaviest chain is the positions to keep.
 *
 * Where the two signatures agree, a position has the same predecessor in the pattern and in the
 * window. So cut the pattern's sorted order before each position at which they differ. Each piece,
 * a "path", is consecutive in the window's sorted order too, and a best solution keeps all of a
 * path or none of it (the paper's Lemma 6). A path thus becomes one point: x is its first value's
 * level (see ranking.h) in the pattern, y is that level in the text, and the weight is its length.
 *
 * In the example of symbol.h, the signatures differ at positions 1, 3 and 4:
 *
 *     positions, sorted by the pattern   0  2 | 1 | 3 | 4
 *     the window's values                4  5 | 8 | 7 | 9
 *     weight                             2    | 1 | 1 | 1
 *
 * A heaviest chain leaves out the 8 or the 7, so the distance is 1.
 *
 * With ties, a path's least or greatest value may also occur in another path, and it may be best to
 * drop only that end. Such a path becomes up to three points: its least value, its middle, and its
 * greatest value (Lemma 9). Wildcards belong to no path. Positions at which the text is missing
 * become no point, and cost one mismatch each.
 *
 * For d differences, this takes O(d) steps and trie operations.
 */
#include "paths.h"

/*
 * Insertion sort of the cuts gives up after one move for each difference and this many more, which
 * keeps it linear. The value is an estimate; it lets any nine cuts be sorted by insertion.
 */
#define EXTRA_INSERTION_MOVES 32

/* Estimated cycles to turn a path into points: if all values are distinct, and otherwise. */
#define WORK_PER_DISTINCT_PATH 10
#define WORK_PER_PATH 25

OpkmPaths opkm_paths_create(const OpkmHost *host, const OpkmPattern *pattern, int32_t text_capacity)
{
    return (OpkmPaths){.pattern = pattern,
                       .sorter = opkm_trie_create(host, pattern->fixed),
                       .cuts = OPKM_NEW(host, int32_t, pattern->fixed + 1),
                       .points = OPKM_NEW(host, OpkmPoint, pattern->fixed),
                       .chain = opkm_chain_create(host, pattern->fixed, text_capacity)};
}

void opkm_paths_reset(OpkmPaths *paths, const OpkmRanking *text)
{
    paths->text = text;
    paths->all_distinct =
        text->distinct == text->count && paths->pattern->ranking.distinct == paths->pattern->fixed;
    opkm_trie_reset(&paths->sorter, paths->pattern->fixed, false);
    opkm_chain_reset(&paths->chain, text->count);
}

/*
 * Fills paths->cuts with the first rank of each path in ascending order, followed by the end of the
 * last path. Returns the number of paths. Insertion sort is fastest while the cuts are few or
 * nearly in order; once it runs out of moves, the trie sorts them.
 */
static int32_t cut_into_paths(OpkmPaths *paths, const int32_t *offsets, int32_t count)
{
    const int32_t *const rank = paths->pattern->ranking.rank;
    const int32_t fixed = paths->pattern->fixed;
    int32_t *const cuts = paths->cuts;
    int32_t moves_left = count + EXTRA_INSERTION_MOVES;
    int32_t path_count = 1;

    cuts[0] = 0;
    for (int32_t i = 0; i < count; i++) {
        const int32_t cut = rank[offsets[i]];

        /* Rank 0 is listed already. Ranks from `fixed` on are wildcards. */
        if (cut == 0 || cut >= fixed)
            continue;

        int32_t hole = path_count++;
        for (; cuts[hole - 1] > cut && moves_left > 0; hole--, moves_left--)
            cuts[hole] = cuts[hole - 1];
        cuts[hole] = cut;
    }
    if (moves_left == 0)
        opkm_trie_sort(&paths->sorter, cuts, path_count);
    OPKM_ASSERT(path_count <= fixed);
    cuts[path_count] = fixed;
    return path_count;
}

/*
 * The state of turning one window into points. The pattern and the ranking are copies, so that the
 * compiler need not reload their fields after each store.
 */
typedef struct Reduction {
    OpkmPattern pattern;
    OpkmRanking text;
    const int32_t *levels; /* the text's levels, by offset in the window */
    OpkmPoint *points;
    int32_t count;   /* of points */
    int32_t missing; /* positions at which the text is missing */
} Reduction;

/* Returns the text's level at the position that has `rank` in the pattern. */
static inline int32_t text_level(const Reduction *reduction, int32_t rank)
{
    return reduction->levels[reduction->pattern.ranking.order[rank]];
}

/*
 * Returns whether the path of ranks `first` up to `end` can be a single point: neither end is
 * missing, or ties with another value in the text or the pattern. Inside a path the pattern ties
 * exactly where the text does, so only its ties with other paths need a test of their own.
 */
static inline bool has_untied_ends(const Reduction *reduction, int32_t first, int32_t end)
{
    const int32_t least = text_level(reduction, first);
    const int32_t greatest = text_level(reduction, end - 1);

    return greatest < reduction->text.present && reduction->text.level_end[least] == least + 1 &&
           reduction->text.level_end[greatest] == greatest + 1 &&
           reduction->pattern.ties_below[first] == 0 &&
           reduction->pattern.ranking.level_end[end - 1] == end;
}

/* Adds the ranks `first` up to `end` as one point, or as mismatches if their keys are missing. */
static inline void add_point(Reduction *reduction, int32_t first, int32_t end)
{
    if (first == end)
        return;

    const int32_t level = text_level(reduction, first);
    if (level < reduction->text.present)
        reduction->points[reduction->count++] = (OpkmPoint){
            .x = opkm_pattern_level(&reduction->pattern, first), .y = level, .weight = end - first};
    else
        reduction->missing += end - first;
}

/*
 * Adds the path of ranks `first` up to `end` as one to three points. Missing keys sort last as one
 * tie, so they can only be a path's greatest value, and no point mixes them with present keys.
 */
static inline void add_path(Reduction *reduction, int32_t first, int32_t end)
{
    OPKM_ASSERT(first < end);
    if (end == first + 1 || has_untied_ends(reduction, first, end)) {
        add_point(reduction, first, end);
        return;
    }

    /* The middle starts after the path's least value, and ends before its greatest. */
    const int32_t middle = opkm_min(opkm_pattern_level_end(&reduction->pattern, first), end);
    const int32_t middle_end = opkm_max(opkm_pattern_level(&reduction->pattern, end - 1), middle);
    add_point(reduction, first, middle);
    add_point(reduction, middle, middle_end);
    add_point(reduction, middle_end, end);
}

/*
 * Fills paths->points for the window at `start`, and returns their number. Sets `*missing` to the
 * number of positions at which the text is missing.
 */
static int32_t paths_to_points(const OpkmPaths *paths, int32_t start, int32_t path_count,
                               int32_t *missing)
{
    const int32_t *const cuts = paths->cuts;
    Reduction reduction = {.pattern = *paths->pattern,
                           .text = *paths->text,
                           .levels = paths->text->level + start,
                           .points = paths->points};

    for (int32_t path = 0; path < path_count; path++) {
        opkm_poll_at(paths->chain.host, path);
        add_path(&reduction, cuts[path], cuts[path + 1]);
    }
    *missing = reduction.missing;
    return reduction.count;
}

/* A faster paths_to_points for when paths->all_distinct holds, and each path is one point. */
static void distinct_paths_to_points(const OpkmPaths *paths, int32_t start, int32_t path_count)
{
    const int32_t *const order = paths->pattern->ranking.order;
    const int32_t *const levels = paths->text->level + start;
    const int32_t *const cuts = paths->cuts;
    OpkmPoint *const points = paths->points;

    for (int32_t path = 0; path < path_count; path++) {
        const int32_t first = cuts[path];
        points[path] =
            (OpkmPoint){.x = first, .y = levels[order[first]], .weight = cuts[path + 1] - first};
    }
}

int32_t opkm_paths_distance(OpkmPaths *paths, int32_t start, const int32_t *offsets, int32_t count,
                            int32_t k, OpkmWork *work)
{
    const int32_t path_count = cut_into_paths(paths, offsets, count);
    int32_t point_count = path_count;
    int32_t missing = 0;

    OPKM_ASSERT(start >= 0 && start + paths->pattern->length <= paths->text->count);
    if (paths->all_distinct)
        distinct_paths_to_points(paths, start, path_count);
    else
        point_count = paths_to_points(paths, start, path_count, &missing);
    *work += (OpkmWork)path_count * (paths->all_distinct ? WORK_PER_DISTINCT_PATH : WORK_PER_PATH);
    return missing + opkm_chain_loss(&paths->chain, paths->points, point_count, k - missing, work);
}
