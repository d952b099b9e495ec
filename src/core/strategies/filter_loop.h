/*
 * The rise/fall filter, with one window in each bit of a vector.
 *
 * Where a window steps otherwise than the pattern, one of the step's two ends is a mismatch.
 * Blaming the later end also excuses the next step, and so counts the fewest mismatches that could
 * explain all wrong steps. A window is out once that count passes k.
 */

#define MAX_COUNTER_BITS 20
#define WORK_PER_ROUND 24

/* Counting reads no text, so it has the next stretch fetched meanwhile: this much each round. */
#define PREFETCH_LINES_PER_ROUND (VECTOR_BYTES / 8)

_Static_assert(OPKM_MAX_PATTERN_LENGTH < 1 << MAX_COUNTER_BITS, "the counter must hold any k");

KERNEL_INLINE void fill_step_planes(OpkmRiseFall *filter, OpkmKeys text, int32_t step_count)
{
    uint64_t *const rise_plane = filter->planes[OPKM_RISE];
    uint64_t *const tie_plane = filter->planes[OPKM_TIE];
    uint64_t *const fall_plane = filter->planes[OPKM_FALL];
    PaddedKeys padded;

    for (int32_t word = 0; word * 64 < step_count; word++) {
        const OpkmKeys keys = keys_of_word(text, word, 1, &padded);
        const uint64_t rises = step_word(keys, 1, OPKM_RISE);
        const uint64_t falls = step_word(keys, 1, OPKM_FALL);
        const uint64_t known =
            keys.missing ? present_word(keys.missing) & present_word(keys.missing + 1) : UINT64_MAX;
        rise_plane[word] = known & rises;
        tie_plane[word] = known & ~(rises | falls);
        fall_plane[word] = known & falls;
    }
}

/* The bits of a plane from `bit` of `byte` on. The shifts are by constants, which is faster. */
KERNEL_INLINE Bits plane_bits(const uint64_t *plane, int32_t byte, int32_t bit)
{
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    const char *const bytes = (const char *)plane + byte;
    return bit == 0 ? load_bits(bytes)
                    : load_bits(bytes) >> bit | load_bits(bytes + 1) << (8 - bit);
#else
    return bits_from(plane, byte / 8, byte % 8 * 8 + bit);
#endif
}

/* Adds two bits to one bit of a counter, and returns the carry. */
KERNEL_INLINE Bits add_bits(Bits *counter, Bits a, Bits b)
{
    const Bits carry = (a & b) | (*counter & (a | b));

    *counter ^= a ^ b;
    return carry;
}

/* Adds four bits to a bit-sliced counter, and returns where it overflows. */
KERNEL_INLINE Bits count_up(Bits *counter, int32_t counter_bits, const Bits ones[4])
{
    if (counter_bits == 0)
        return ones[0] | ones[1] | ones[2] | ones[3];

    const Bits twos[] = {add_bits(counter, ones[0], ones[1]), add_bits(counter, ones[2], ones[3])};
    Bits carry = add_bits(counter + 1, twos[0], twos[1]);

#pragma GCC unroll 2
    for (int32_t bit = 2; bit < counter_bits; bit++)
        carry = add_bits(counter + bit, carry, (Bits){0});
    return carry;
}

/* Filters a vector of candidates at a time. Returns the rounds taken. */
KERNEL_INLINE int64_t count_mismatches(const OpkmRiseFall *filter, OpkmStretch *stretch,
                                       OpkmStepRange range, int32_t counter_bits)
{
    const char *upcoming =
        opkm_key_address(stretch->text, range.first + stretch->windows) + PREFETCH_BYTES_AHEAD;
    const char *const upcoming_end = upcoming + (ptrdiff_t)stretch->windows * stretch->text.width;
    const uint8_t *const steps = filter->steps + range.first;
    int64_t rounds = 0;

    for (int32_t word = 0; word * 64 < stretch->windows; word += WORDS_PER_VECTOR) {
        Bits counter[MAX_COUNTER_BITS]; /* starts so as to overflow at k + 1 */
        Bits alive = load_bits(stretch->candidates + word);
        Bits excused = {0};
        int32_t round = 0;

#pragma GCC unroll 4
        for (int32_t bit = 0; bit < counter_bits; bit++)
            counter[bit] = (Bits){0} - (uint64_t)(~stretch->k >> bit & 1);
        for (; round * OPKM_STEPS_PER_ROUND < range.count && any_bit(alive); round++) {
            const uint8_t *const kinds = steps + (ptrdiff_t)round * OPKM_STEPS_PER_ROUND;
            const int32_t byte = word * 8 + round;
            Bits blamed[OPKM_STEPS_PER_ROUND / 2];

            /* Of two steps in a row only one can be blamed, so one bit serves both. */
#pragma GCC unroll 4
            for (int32_t step = 0; step < OPKM_STEPS_PER_ROUND; step += 2) {
                const Bits first = ~(plane_bits(filter->planes[kinds[step]], byte, step) | excused);
                excused = ~(plane_bits(filter->planes[kinds[step + 1]], byte, step + 1) | first);
                blamed[step / 2] = first | excused;
            }
            alive &= ~count_up(counter, counter_bits, blamed);
            if (upcoming < upcoming_end)
                upcoming = prefetch_lines(upcoming, PREFETCH_LINES_PER_ROUND);
        }
        memcpy(stretch->candidates + word, &alive, sizeof alive);
        rounds += round;
        if (counter_bits > 4)
            filter->host->poll();
    }
    return rounds;
}

static KERNEL_TARGET OpkmWork filter_stretch(OpkmRiseFall *filter, OpkmStretch *stretch,
                                             OpkmStepRange range)
{
    const int32_t k = stretch->k;
    const int32_t text_steps = stretch->windows - 1 + range.count;
    const OpkmKeys text =
        opkm_keys_slice(stretch->text, range.first, stretch->text.count - range.first);
    int64_t rounds;

    if (text.width == OPKM_KEY_32)
        fill_step_planes(filter, with_width(text, OPKM_KEY_32), text_steps);
    else
        fill_step_planes(filter, with_width(text, OPKM_KEY_64), text_steps);

    /* A counter of constant size stays in registers. */
    if (k == 0)
        rounds = count_mismatches(filter, stretch, range, 0);
    else if (k < 4)
        rounds = count_mismatches(filter, stretch, range, 2);
    else if (k < 16)
        rounds = count_mismatches(filter, stretch, range, 4);
    else
        rounds = count_mismatches(filter, stretch, range, opkm_highest_bit((uint64_t)k) + 1);
    return 3 * text_steps / lane_count(text.width) + rounds * WORK_PER_ROUND;
}
