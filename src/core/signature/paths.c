#include "paths.h"

OpkmPaths opkm_paths_create(const OpkmHost *host, const OpkmPattern *pattern, int32_t text_capacity)
{
    return (OpkmPaths){.pattern = pattern,
                       .cuts = opkm_trie_create(host, pattern->fixed + 1),
                       .chain = opkm_chain_create(host, pattern->fixed, text_capacity)};
}

void opkm_paths_reset(OpkmPaths *paths, const OpkmRanking *text)
{
    paths->text = text;
    opkm_trie_reset(&paths->cuts, paths->pattern->fixed + 1, false);
    opkm_chain_reset(&paths->chain, text->count);
}

static inline int32_t text_level(const OpkmPaths *paths, int32_t start, int32_t rank)
{
    return paths->text->level[start + paths->pattern->ranking.order[rank]];
}

/* Whether the position of this rank is present and has no equal, in pattern or text. */
static inline bool stands_alone(const OpkmPaths *paths, int32_t start, int32_t rank)
{
    const int32_t level = text_level(paths, start, rank);

    return level < paths->text->present && paths->text->level_end[level] == level + 1 &&
           paths->pattern->ties_below[rank] == 0 &&
           paths->pattern->ranking.level_end[rank] == rank + 1;
}

/* Adds the ranks from `first` up to `end` as one point, unless the text is missing there. */
static inline void add_point(OpkmPaths *paths, int32_t start, int32_t first, int32_t end)
{
    if (first == end)
        return;

    const int32_t level = text_level(paths, start, first);
    if (level < paths->text->present)
        opkm_chain_add(&paths->chain, opkm_pattern_level(paths->pattern, first), level,
                       end - first);
}

/*
 * A path's least and greatest value may tie with other paths, so each is a point of its own.
 * Missing values sort last as one tie, so a path has them only as its greatest value.
 */
static void add_path(OpkmPaths *paths, int32_t start, int32_t first, int32_t end)
{
    const OpkmPattern *const pattern = paths->pattern;
    const int32_t inside = stands_alone(paths, start, first)
                               ? first
                               : opkm_min(opkm_pattern_level_end(pattern, first), end);
    const int32_t inside_end = stands_alone(paths, start, end - 1)
                                   ? end
                                   : opkm_max(opkm_pattern_level(pattern, end - 1), inside);

    add_point(paths, start, first, inside);
    add_point(paths, start, inside, inside_end);
    add_point(paths, start, inside_end, end);
}

int32_t opkm_paths_distance(OpkmPaths *paths, int32_t start, const int32_t *offsets, int32_t count)
{
    const OpkmHost *const host = paths->chain.host;
    const int32_t fixed = paths->pattern->fixed;

    /* Wildcards have the ranks from `fixed` on, and belong to no path. */
    for (int32_t i = 0; i < count; i++)
        opkm_trie_insert(&paths->cuts, opkm_min(paths->pattern->ranking.rank[offsets[i]], fixed));
    opkm_trie_insert(&paths->cuts, fixed);

    for (int32_t first = 0, path = 0; first < fixed; path++) {
        const int32_t end = opkm_trie_above(&paths->cuts, first);
        opkm_poll_at(host, path);
        opkm_trie_erase(&paths->cuts, first);
        add_path(paths, start, first, end);
        first = end;
    }
    return fixed - opkm_chain_finish(&paths->chain);
}
