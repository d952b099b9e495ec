/*
 * Builds the extension index: a suffix array with a sparse table of range minima.
 *
 * With the suffixes in sorted order, the common prefix of any two is the shortest of the common
 * prefixes of the adjacent pairs between them. With letters for symbols, "abab" has:
 *
 *     slot                        0    1      2   3
 *     suffix                      ab   abab   b   bab
 *     in common with the next     2    0      1
 *
 * So slots 0 and 1 agree for 2 symbols, and slots 0 and 3 for min(2, 0, 1) = 0. Row r of the table
 * holds the minimum of every 2^r consecutive lengths, and two overlapping entries of one row cover
 * any range.
 *
 * The suffixes are sorted by prefix doubling (Manber and Myers). That and the table take O(m log m)
 * time and memory, where the paper cites a linear construction; in return, a query is four loads.
 * The engine builds the index on its first run, so a search that stays on the fast path never pays
 * for it.
 */
#include "extension_index.h"

/* The first rows of `minima`. Until fill_minima, all but row 0 are scratch for the suffix sort. */
enum { ROW_COMMON_PREFIXES, ROW_SUFFIXES, ROW_SORTED_BY_TAIL, ROW_NEXT_SLOT, SCRATCH_ROWS };

static int32_t *row_of(const OpkmExtensionIndex *index, int32_t row)
{
    return index->minima + (ptrdiff_t)row * index->length;
}

/*
 * Sorts the suffixes by their first symbol. Suffixes that are equal so far form a group, and each
 * has the first slot of its group as its rank.
 */
static void sort_by_first_symbol(OpkmExtensionIndex *index, const OpkmHost *host, OpkmPair *pairs)
{
    int32_t *const suffixes = row_of(index, ROW_SUFFIXES);

    for (int32_t suffix = 0; suffix < index->length; suffix++)
        pairs[suffix] = (OpkmPair){index->symbols[suffix], suffix};
    opkm_sort_pairs(host, pairs, index->length);
    for (int32_t slot = 0, group = 0; slot < index->length; slot++) {
        opkm_poll_at(host, slot);
        group = pairs[slot].key == pairs[group].key ? group : slot;
        suffixes[slot] = (int32_t)pairs[slot].payload;
        index->suffix_rank[suffixes[slot]] = group;
    }
}

/*
 * Takes the suffixes sorted by their first `depth` symbols, and sorts them by twice as many.
 * Returns whether any group still has several suffixes.
 */
static bool double_sort_depth(OpkmExtensionIndex *index, const OpkmHost *host, int32_t depth)
{
    const int32_t length = index->length;
    int32_t *const rank = index->suffix_rank;
    int32_t *const suffixes = row_of(index, ROW_SUFFIXES);
    int32_t *const by_tail = row_of(index, ROW_SORTED_BY_TAIL);
    int32_t *const next_slot = row_of(index, ROW_NEXT_SLOT);
    int32_t listed = 0;

    /*
     * List the suffixes in order of their tails, which start `depth` symbols in. A tail is itself a
     * suffix, so that order is known. Empty tails come first.
     */
    for (int32_t suffix = length - depth; suffix < length; suffix++)
        by_tail[listed++] = suffix;
    for (int32_t slot = 0; slot < length; slot++) {
        opkm_poll_at(host, slot);
        next_slot[slot] = slot;
        if (suffixes[slot] >= depth)
            by_tail[listed++] = suffixes[slot] - depth;
    }
    OPKM_ASSERT(listed == length);

    /* A stable counting sort by group then orders each group by tail. */
    for (int32_t i = 0; i < length; i++) {
        opkm_poll_at(host, i);
        suffixes[next_slot[rank[by_tail[i]]]++] = by_tail[i];
    }

    /* Split the groups where adjacent suffixes differ in their tails. */
    int32_t *const new_rank = by_tail;
    bool groups_remain = false;
    new_rank[suffixes[0]] = 0;
    for (int32_t slot = 1; slot < length; slot++) {
        const int32_t a = suffixes[slot - 1];
        const int32_t b = suffixes[slot];
        const bool same = rank[a] == rank[b] && opkm_max(a, b) + depth < length &&
                          rank[a + depth] == rank[b + depth];
        opkm_poll_at(host, slot);
        new_rank[b] = same ? new_rank[a] : slot;
        groups_remain |= same;
    }
    memcpy(rank, new_rank, sizeof *rank * (size_t)length);
    return groups_remain;
}

/*
 * Fills row 0 with the length of each slot's common prefix with the next slot. Dropping a suffix's
 * first symbol shortens that prefix by at most one, so taking the suffixes from the longest to the
 * shortest needs only O(m) comparisons (Kasai et al.).
 */
static void compute_common_prefixes(OpkmExtensionIndex *index, const OpkmHost *host)
{
    const int32_t *const suffixes = row_of(index, ROW_SUFFIXES);
    int32_t *const common_with_next = row_of(index, ROW_COMMON_PREFIXES);

    for (int32_t suffix = 0, common = 0; suffix < index->length; suffix++) {
        const int32_t slot = index->suffix_rank[suffix];
        opkm_poll_at(host, suffix);
        if (slot == 0) {
            common = 0;
            continue;
        }
        const int32_t other = suffixes[slot - 1];
        while (opkm_max(suffix, other) + common < index->length &&
               index->symbols[suffix + common] == index->symbols[other + common])
            common++;
        common_with_next[slot - 1] = common;
        common -= common > 0;
    }
}

/* Fills each further row of the table from the row before it. */
static void fill_minima(OpkmExtensionIndex *index, const OpkmHost *host)
{
    for (int32_t row = 1; 1 << row < index->length; row++) {
        const int32_t *const halves = row_of(index, row - 1);
        int32_t *const minima = row_of(index, row);
        host->poll();
        for (int32_t i = 0; i + (1 << row) < index->length; i++)
            minima[i] = opkm_min(halves[i], halves[i + (1 << (row - 1))]);
    }
}

OpkmExtensionIndex opkm_extension_index_create(const OpkmHost *host, int32_t length)
{
    const int32_t rows = opkm_max(opkm_highest_bit((uint64_t)length) + 1, SCRATCH_ROWS);

    return (OpkmExtensionIndex){.length = length,
                                .symbols = OPKM_NEW(host, OpkmSymbol, length),
                                .suffix_rank = OPKM_NEW(host, int32_t, length),
                                .minima = OPKM_NEW(host, int32_t, rows * length)};
}

void opkm_extension_index_build(OpkmExtensionIndex *index, const OpkmHost *host,
                                const OpkmRanking *pattern)
{
    OPKM_ASSERT(pattern->count == index->length);
    opkm_signature(pattern, index->symbols);
    host->poll();
    sort_by_first_symbol(index, host, pattern->scratch);
    for (int32_t depth = 1; depth < index->length && double_sort_depth(index, host, depth);)
        depth *= 2;
    compute_common_prefixes(index, host);
    fill_minima(index, host);
}
