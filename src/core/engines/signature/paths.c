#include "paths.h"

/* Insertion may move each cut once, and this many besides. */
#define SPARE_MOVES 32

#define WORK_PER_PLAIN_PATH 10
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
    paths->all_plain =
        text->distinct == text->count && paths->pattern->ranking.distinct == paths->pattern->fixed;
    opkm_trie_reset(&paths->sorter, paths->pattern->fixed, false);
    opkm_chain_reset(&paths->chain, text->count);
}

/*
 * Lists the ranks at which a path starts, and after them the end of the last. Counts the paths.
 * Insertion sorts them fastest while they are few or nearly in order, and the trie otherwise.
 */
static int32_t cut_into_paths(OpkmPaths *paths, const int32_t *offsets, int32_t count)
{
    const int32_t *const rank = paths->pattern->ranking.rank;
    const int32_t fixed = paths->pattern->fixed;
    int32_t *const cuts = paths->cuts;
    int32_t moves_left = count + SPARE_MOVES;
    int32_t path_count = 1;

    cuts[0] = 0;
    for (int32_t i = 0; i < count; i++) {
        const int32_t cut = rank[offsets[i]];

        /* Wildcards have the ranks from `fixed` on, and belong to no path. */
        if (cut == 0 || cut >= fixed)
            continue;

        int32_t hole = path_count++;
        for (; cuts[hole - 1] > cut && moves_left > 0; hole--, moves_left--)
            cuts[hole] = cuts[hole - 1];
        cuts[hole] = cut;
    }
    if (moves_left == 0)
        opkm_trie_sort(&paths->sorter, cuts, path_count);
    cuts[path_count] = fixed;
    return path_count;
}

/* A window on its way to becoming points. */
typedef struct Plot {
    OpkmPattern pattern;
    OpkmRanking text;
    const int32_t *levels; /* the text's, by offset in the window */
    OpkmPoint *points;
    int32_t count;
    int32_t missing;
} Plot;

static inline int32_t text_level(const Plot *plot, int32_t rank)
{
    return plot->levels[plot->pattern.ranking.order[rank]];
}

/*
 * Whether a path of several ranks has ends that are present and tie with nothing. Within a path,
 * the pattern ties just where the text does.
 */
static inline bool has_plain_ends(const Plot *plot, int32_t first, int32_t end)
{
    const int32_t least = text_level(plot, first);
    const int32_t greatest = text_level(plot, end - 1);

    return greatest < plot->text.present && plot->text.level_end[least] == least + 1 &&
           plot->text.level_end[greatest] == greatest + 1 && plot->pattern.ties_below[first] == 0 &&
           plot->pattern.ranking.level_end[end - 1] == end;
}

/* Adds the ranks from `first` up to `end` as one point, unless the text is missing there. */
static inline void add_point(Plot *plot, int32_t first, int32_t end)
{
    if (first == end)
        return;

    const int32_t level = text_level(plot, first);
    if (level < plot->text.present)
        plot->points[plot->count++] = (OpkmPoint){
            .x = opkm_pattern_level(&plot->pattern, first), .y = level, .weight = end - first};
    else
        plot->missing += end - first;
}

/*
 * A path's least and greatest value may tie with other paths, so each is a point of its own.
 * Missing values sort last as one tie, so a path has them only as its greatest value.
 */
static inline void add_path(Plot *plot, int32_t first, int32_t end)
{
    if (end == first + 1 || has_plain_ends(plot, first, end)) {
        add_point(plot, first, end);
        return;
    }

    const int32_t inside = opkm_min(opkm_pattern_level_end(&plot->pattern, first), end);
    const int32_t inside_end = opkm_max(opkm_pattern_level(&plot->pattern, end - 1), inside);
    add_point(plot, first, inside);
    add_point(plot, inside, inside_end);
    add_point(plot, inside_end, end);
}

/* Returns how many points it made, and counts the positions where the text is missing. */
static int32_t plot_paths(const OpkmPaths *paths, int32_t start, int32_t path_count,
                          int32_t *missing)
{
    const int32_t *const cuts = paths->cuts;
    Plot plot = {.pattern = *paths->pattern,
                 .text = *paths->text,
                 .levels = paths->text->level + start,
                 .points = paths->points};

    for (int32_t path = 0; path < path_count; path++) {
        opkm_poll_at(paths->chain.host, path);
        add_path(&plot, cuts[path], cuts[path + 1]);
    }
    *missing = plot.missing;
    return plot.count;
}

/* Where nothing ties or is missing, every path is one point. */
static void plot_plain_paths(const OpkmPaths *paths, int32_t start, int32_t path_count)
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

    if (paths->all_plain)
        plot_plain_paths(paths, start, path_count);
    else
        point_count = plot_paths(paths, start, path_count, &missing);
    *work += (OpkmWork)path_count * (paths->all_plain ? WORK_PER_PLAIN_PATH : WORK_PER_PATH);
    return missing + opkm_chain_loss(&paths->chain, paths->points, point_count, k - missing, work);
}
