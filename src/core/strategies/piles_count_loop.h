/*
 * Ranks a short piece for the piles, by comparing every key with every other. That is quadratic,
 * but a short pattern needs only short pieces, and vectors then beat a sort several times over.
 */

/* These share each load of a key. */
#define VECTORS_PER_COUNT 4

KERNEL_INLINE void store_ranks(OpkmRank *ranks, Vector values, OpkmKeyWidth width)
{
    for (int32_t lane = 0; lane < lane_count(width); lane++)
        ranks[lane] = (OpkmRank)lane_value(&values, lane, width);
}

KERNEL_INLINE void count_ranks_of_width(OpkmKeys keys, OpkmRank *ranks)
{
    const OpkmKeyWidth width = keys.width;
    const int32_t lanes = lane_count(width);

    /* The last vectors start earlier, so as to stay inside the keys. */
    const int32_t last = keys.count - lanes;

    for (int32_t first = 0; first < keys.count; first += VECTORS_PER_COUNT * lanes) {
        Vector own[VECTORS_PER_COUNT];
        Vector below[VECTORS_PER_COUNT];
        int32_t present = 0;

#pragma GCC unroll 4
        for (int32_t i = 0; i < VECTORS_PER_COUNT; i++) {
            own[i] = load_keys(opkm_key_address(keys, opkm_min(first + i * lanes, last)), width);
            below[i] = broadcast(0, width);
        }
#pragma GCC unroll 2
        for (int32_t position = 0; position < keys.count; position++) {
            if (opkm_is_missing(keys, position))
                continue;

            const Vector other = broadcast(opkm_key_at(keys, position), width);
#pragma GCC unroll 4
            for (int32_t i = 0; i < VECTORS_PER_COUNT; i++)
                below[i] = count_if(less(other, own[i], width), below[i], width);
            present++;
        }
#pragma GCC unroll 4
        for (int32_t i = 0; i < VECTORS_PER_COUNT; i++)
            store_ranks(ranks + opkm_min(first + i * lanes, last),
                        add(below[i], broadcast(-present, width)), width);
    }
    for (int32_t position = 0; keys.missing && position < keys.count; position++)
        ranks[position] = (OpkmRank)(keys.missing[position] ? 0 : ranks[position]);
}

/* The keys must fill a vector. */
static KERNEL_TARGET void count_ranks(OpkmKeys keys, OpkmRank *ranks)
{
    if (keys.width == OPKM_KEY_32)
        count_ranks_of_width(with_width(keys, OPKM_KEY_32), ranks);
    else
        count_ranks_of_width(with_width(keys, OPKM_KEY_64), ranks);
}
