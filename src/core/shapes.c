#include "shapes.h"

#include "kernel/kernel.h"

int64_t opkm_shape_code_bound(int32_t length)
{
    int64_t bound = 1;

    for (int32_t j = 1; j < length; j++)
        bound *= 2 * j + 1;
    return bound;
}

void opkm_code_shapes(const OpkmHost *host, OpkmShapeForm form, OpkmSimd simd, OpkmKeys block,
                      int64_t *codes)
{
    const int32_t windows = (int32_t)(block.count - opkm_shape_span(form));
    const OpkmKernel *kernel = opkm_kernel_choose(simd);

    for (int32_t first = 0; first < windows; first += OPKM_STRETCH_WINDOWS) {
        const int32_t count = opkm_min(windows - first, OPKM_STRETCH_WINDOWS);
        const OpkmKeys text = opkm_keys_slice(block, first, block.count - first);

        host->poll();
        if (count < kernel->lanes(OPKM_KEY_64))
            kernel = &opkm_portable_kernel;
        kernel->code_shapes(form, text, count, codes + first);
        for (int32_t j = 0; text.missing && j < form.length; j++) {
            const bool *const missing = text.missing + (ptrdiff_t)j * form.step;
            for (int32_t i = 0; i < count; i++)
                codes[first + i] = missing[i] ? OPKM_NO_SHAPE : codes[first + i];
        }
    }
}

void opkm_decode_shape(int64_t code, int32_t length, int32_t *ranks)
{
    int32_t digits[OPKM_MAX_SHAPE_LENGTH];

    for (int32_t j = length - 1; j >= 0; code /= 2 * j-- + 1)
        digits[j] = (int32_t)(code % (2 * j + 1));
    for (int32_t j = 0; j < length; j++) {
        int32_t holders[OPKM_MAX_SHAPE_LENGTH + 1] = {0}; /* by rank */
        int32_t rank = 1;
        int32_t left = digits[j];

        for (int32_t i = 0; i < j; i++)
            holders[ranks[i]]++;
        while (left > holders[rank])
            left -= 2 * holders[rank++];

        /* Nothing left means no equal: the value lies below this rank, and pushes it up. */
        for (int32_t i = 0; left == 0 && i < j; i++)
            ranks[i] += ranks[i] >= rank;
        ranks[j] = rank;
    }
}

typedef struct Tally {
    int32_t count;
    int32_t first;
} Tally;

struct OpkmCensus {
    OpkmHost host;
    int32_t windows_seen;
    int32_t code_bound;
    Tally *table;    /* by code, with an entry before it for OPKM_NO_SHAPE; or NULL */
    OpkmPair *pairs; /* each code and its window; when finished, each tally and its code */
    int32_t pair_count;
};

OpkmCensus *opkm_census_create(const OpkmHost *host, int32_t length, int32_t windows)
{
    const int64_t code_bound = opkm_shape_code_bound(length);
    OpkmCensus *const census = OPKM_NEW(host, OpkmCensus, 1);

    *census = (OpkmCensus){.host = *host};

    /* A table takes 24 bytes a code, and sorting 16 a window. */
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

/* Sorts as the result does. */
static OpkmPair ranked(Tally tally, int64_t code)
{
    return (OpkmPair){(int64_t)(INT32_MAX - tally.count) << 32 | tally.first, code};
}

static int32_t rank_table(OpkmCensus *census)
{
    int32_t shapes = 0;

    for (int32_t code = 0; code < census->code_bound; code++) {
        opkm_poll_at(&census->host, code);
        if (census->table[code].count > 0)
            census->pairs[shapes++] = ranked(census->table[code], code);
    }
    return shapes;
}

static int32_t rank_pairs(OpkmCensus *census)
{
    OpkmPair *const pairs = census->pairs;
    Tally tally = {0, INT32_MAX};
    int32_t shapes = 0;

    opkm_sort_pairs(&census->host, pairs, census->pair_count);
    for (int32_t i = 0; i < census->pair_count; i++) {
        opkm_poll_at(&census->host, i);
        tally = (Tally){tally.count + 1, opkm_min(tally.first, (int32_t)pairs[i].payload)};
        if (i + 1 == census->pair_count || pairs[i + 1].key != pairs[i].key) {
            pairs[shapes++] = ranked(tally, pairs[i].key);
            tally = (Tally){0, INT32_MAX};
        }
    }
    return shapes;
}

int32_t opkm_census_finish(OpkmCensus *census)
{
    const int32_t shapes = census->table ? rank_table(census) : rank_pairs(census);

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
