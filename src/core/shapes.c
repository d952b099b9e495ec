/*
 * Encodes and decodes shapes, and counts them.
 *
 * The census works in one of two ways, whichever takes less memory. If there are few possible codes
 * for the number of windows, it counts in a table indexed by code. Otherwise it collects every
 * window's code, sorts them, and counts the runs of equal codes. Both take linear time.
 */
#include "shapes.h"

#include "kernel/kernel.h"

/* ---- Codes ---- */

int64_t opkm_shape_code_bound(int32_t length)
{
    int64_t bound = 1;

    OPKM_ASSERT(length >= 1 && length <= OPKM_MAX_SHAPE_LENGTH);
    for (int32_t j = 1; j < length; j++)
        bound *= 2 * j + 1;
    return bound;
}

void opkm_encode_shapes(const OpkmHost *host, OpkmShapeForm form, OpkmSimd simd, OpkmKeys block,
                        int64_t *codes)
{
    const int32_t windows = (int32_t)(block.count - opkm_shape_span(form));
    const OpkmKernel *kernel = opkm_kernel_choose(simd);

    OPKM_ASSERT(form.length >= 1 && form.length <= OPKM_MAX_SHAPE_LENGTH && form.step >= 1);
    for (int32_t first = 0; first < windows; first += OPKM_STRETCH_WINDOWS) {
        const int32_t count = opkm_min(windows - first, OPKM_STRETCH_WINDOWS);
        const OpkmKeys text = opkm_keys_slice(block, first, block.count - first);

        host->poll();

        /* A kernel needs a full vector of windows. The portable kernel's vector holds just one. */
        if (count < kernel->lanes(OPKM_KEY_64))
            kernel = &opkm_portable_kernel;
        kernel->encode_shapes(form, text, count, codes + first);
        for (int32_t j = 0; text.missing && j < form.length; j++) {
            const bool *const missing = text.missing + (ptrdiff_t)j * form.step;
            for (int32_t i = 0; i < count; i++)
                codes[first + i] = missing[i] ? OPKM_NO_SHAPE : codes[first + i];
        }
    }
}

/*
 * Rebuilds the ranks one position at a time. A position's digit is 2 for each earlier value that is
 * lower, plus 1 for each that is equal. So go up through the ranks so far, and subtract 2 for each
 * value that is passed. The remainder ends as the number of values that are equal to the new one.
 *
 * For example, after the ranks 1, 2, the digit 2 passes rank 1 and leaves 0. So the new value lies
 * between the two, and the ranks become 1, 3, 2.
 */
void opkm_decode_shape(int64_t code, int32_t length, int32_t *ranks)
{
    int32_t digits[OPKM_MAX_SHAPE_LENGTH];

    OPKM_ASSERT(code >= 0 && code < opkm_shape_code_bound(length));
    for (int32_t j = length - 1; j >= 0; code /= 2 * j-- + 1)
        digits[j] = (int32_t)(code % (2 * j + 1));
    for (int32_t j = 0; j < length; j++) {
        int32_t count_of_rank[OPKM_MAX_SHAPE_LENGTH + 1] = {0};
        int32_t rank = 1;
        int32_t remainder = digits[j];

        for (int32_t i = 0; i < j; i++)
            count_of_rank[ranks[i]]++;
        while (remainder > count_of_rank[rank])
            remainder -= 2 * count_of_rank[rank++];

        /* A value that equals no earlier one takes this rank, and moves the higher values up. */
        for (int32_t i = 0; remainder == 0 && i < j; i++)
            ranks[i] += ranks[i] >= rank;
        ranks[j] = rank;
    }
}

/* ---- The census ---- */

/* How many windows have a shape, and the first of them. */
typedef struct Tally {
    int32_t count;
    int32_t first;
} Tally;

struct OpkmCensus {
    OpkmHost host;
    int32_t windows_seen;
    int32_t code_bound; /* the table's size */
    Tally *table;       /* by code, and table[-1] takes OPKM_NO_SHAPE; NULL if the census sorts */

    /* Each code with its window, if the census sorts. opkm_census_finish puts result_pairs here. */
    OpkmPair *pairs;
    int32_t pair_count;
};

OpkmCensus *opkm_census_create(const OpkmHost *host, int32_t length, int32_t windows)
{
    const int64_t code_bound = opkm_shape_code_bound(length);
    OpkmCensus *const census = OPKM_NEW(host, OpkmCensus, 1);

    *census = (OpkmCensus){.host = *host};

    /* With its result, the table takes 24 bytes for each code. Sorting takes 16 for each window. */
    if (3 * code_bound < 2 * (int64_t)windows) {
        Tally *const table = OPKM_NEW(host, Tally, code_bound + 1);
        census->code_bound = (int32_t)code_bound;
        census->table = (Tally *)memset(table, 0, sizeof *table * (size_t)(code_bound + 1)) + 1;
    }
    census->pairs = OPKM_NEW(host, OpkmPair, census->table ? code_bound : windows);
    return census;
}

void opkm_census_add(OpkmCensus *census, const int64_t *codes, int32_t count)
{
    const int32_t first = census->windows_seen;
    Tally *const table = census->table;

    for (int32_t i = 0; i < count; i++) {
        opkm_poll_at(&census->host, i);
        if (table && table[codes[i]].count++ == 0)
            table[codes[i]].first = first + i;
        else if (!table && codes[i] != OPKM_NO_SHAPE)
            census->pairs[census->pair_count++] = (OpkmPair){codes[i], first + i};
    }
    census->windows_seen += count;
}

/* Packs a row of the result into a pair whose key sorts by descending count, then first window. */
static OpkmPair result_pair(Tally tally, int64_t code)
{
    return (OpkmPair){(int64_t)(INT32_MAX - tally.count) << 32 | tally.first, code};
}

/* Writes a result pair for each code in the table that occurred, and returns their number. */
static int32_t collect_from_table(OpkmCensus *census)
{
    int32_t shapes = 0;

    for (int32_t code = 0; code < census->code_bound; code++) {
        opkm_poll_at(&census->host, code);
        if (census->table[code].count > 0)
            census->pairs[shapes++] = result_pair(census->table[code], code);
    }
    return shapes;
}

/* Replaces the collected codes by a result pair for each distinct one. Returns their number. */
static int32_t collect_from_pairs(OpkmCensus *census)
{
    OpkmPair *const pairs = census->pairs;
    Tally tally = {0, INT32_MAX};
    int32_t shapes = 0;

    opkm_sort_pairs(&census->host, pairs, census->pair_count);
    for (int32_t i = 0; i < census->pair_count; i++) {
        opkm_poll_at(&census->host, i);
        tally = (Tally){tally.count + 1, opkm_min(tally.first, (int32_t)pairs[i].payload)};
        if (i + 1 == census->pair_count || pairs[i + 1].key != pairs[i].key) {
            pairs[shapes++] = result_pair(tally, pairs[i].key);
            tally = (Tally){0, INT32_MAX};
        }
    }
    return shapes;
}

int32_t opkm_census_finish(OpkmCensus *census)
{
    const int32_t shapes = census->table ? collect_from_table(census) : collect_from_pairs(census);

    opkm_sort_pairs(&census->host, census->pairs, shapes);
    return shapes;
}

OpkmShapeCount opkm_census_shape(const OpkmCensus *census, int32_t place)
{
    const OpkmPair pair = census->pairs[place];

    return (OpkmShapeCount){.code = pair.payload,
                            .count = INT32_MAX - (int32_t)(pair.key >> 32),
                            .first = (int32_t)(pair.key & INT32_MAX)};
}
