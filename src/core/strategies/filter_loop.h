/*
 * The rise/fall filter: rules out windows by a lower bound on their distance.
 *
 * Each step between neighbours is a rise, a tie or a fall. Where a window's step differs from the
 * pattern's, one of the step's two ends must be ignored. Going from left to right and blaming the
 * later end also excuses the next step, and so counts the fewest positions that cover all wrong
 * steps. A window is ruled out once that count passes k. For example:
 *
 *   pattern  1   2   3   4   5
 *   window   1   9   3   2   5
 *   steps      ok  bad bad ok      blaming the 3 covers both, so the bound is 1
 *
 * This window is ruled out for k = 0. For k = 1 it stays a candidate, though its distance is 2. A
 * step beside a missing value is always wrong, and a step beside a wildcard never is.
 *
 * The text's steps are computed once, into a plane for each kind. Step j of window i is bit i + j,
 * so one unaligned load of the plane that the pattern's step j calls for tests a window in every
 * bit: 512 windows with AVX-512. The counts are bit-sliced: vector b holds bit b of every window's
 * count.
 *
 * Filling the planes takes two comparisons per vector of keys. Counting takes O(log k) operations
 * per step, and stops when all of a vector's windows are out, which on random text takes O(k)
 * steps. On a ramp, a plateau or a sawtooth like the pattern's, the filter removes little, and
 * backs off. It runs before lanes, piles and single checks, if k < m / 2.
 *
 * The rough filter makes only one comparison, and takes a tie and a fall for the same step. Its
 * count is never higher, and so is still a lower bound. Where ties are rare, it rules out as many
 * windows with half the filling.
 */

#define MAX_COUNTER_BITS 20

/* In cycles, for one vector of windows: an estimate of three for each step. */
#define WORK_PER_ROUND 24

/* Counting reads no keys, so meanwhile it prefetches the next stretch: this much each round. */
#define PREFETCH_LINES_PER_ROUND (VECTOR_BYTES / 8)

_Static_assert(OPKM_MAX_PATTERN_LENGTH < 1 << MAX_COUNTER_BITS, "the counter must hold any k");

/* Fills the planes as if no key were missing. If `is_rough`, those of ties and falls are equal. */
KERNEL_INLINE void compare_neighbours(const OpkmFilter *filter, OpkmKeys text, int32_t step_count,
                                      bool is_rough)
{
    uint64_t *const rise_plane = filter->planes[OPKM_RISE];
    uint64_t *const tie_plane = filter->planes[OPKM_TIE];
    uint64_t *const fall_plane = filter->planes[OPKM_FALL];
    PaddedKeys padded;

    /* Advancing the text takes fewer instructions than finding each word in it. */
    text.missing = NULL;
    for (ptrdiff_t word = 0; word < (step_count + 63) / 64; word++) {
        const OpkmKeys keys = keys_of_word(text, 0, 1, &padded);
        uint64_t rises = 0;
        uint64_t falls = 0;

        /* Both comparisons share their loads. Half a word of keys stays in AVX2's registers. */
#pragma GCC unroll 2
        for (int32_t bit = 0; bit < 64; bit += 32) {
            rises |= step_half_word(keys, keys, bit, 1, OPKM_RISE) << bit;
            falls |= is_rough ? 0 : step_half_word(keys, keys, bit, 1, OPKM_FALL) << bit;
        }
        rise_plane[word] = rises;
        tie_plane[word] = ~(rises | falls);
        fall_plane[word] = is_rough ? ~rises : falls;
        text = opkm_keys_slice(text, 64, text.count - 64);
    }
}

/* Takes the steps beside a missing key out of all three planes. */
KERNEL_INLINE void clear_unknown_steps(const OpkmFilter *filter, OpkmKeys text, int32_t step_count)
{
    PaddedKeys padded;

    for (int32_t word = 0; word * 64 < step_count; word++) {
        const bool *const missing = keys_of_word(text, word, 1, &padded).missing;
        const uint64_t present = present_word(missing);
        const uint64_t known = present & (present >> 1 | (uint64_t)!missing[64] << 63);

#pragma GCC unroll 3
        for (OpkmStep kind = OPKM_RISE; kind < OPKM_ANY_STEP; kind++)
            filter->planes[kind][word] &= known;
    }
}

/* Fills the planes for the text's first `step_count` steps. */
KERNEL_INLINE void fill_step_planes(const OpkmFilter *filter, OpkmKeys text, int32_t step_count)
{
    if (filter->is_rough)
        compare_neighbours(filter, text, step_count, true);
    else
        compare_neighbours(filter, text, step_count, false);
    if (text.missing)
        clear_unknown_steps(filter, text, step_count);
}

/*
 * Returns a plane's bits from `bit` of the byte at `bytes` on. `bit` is a constant, so the shifts
 * are cheap.
 */
KERNEL_INLINE Bits plane_bits(const char *bytes, int32_t bit)
{
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    return bit == 0 ? load_bits(bytes)
                    : load_bits(bytes) >> bit | load_bits(bytes + 1) << (8 - bit);
#else
    /* Planes are aligned to words, so the address tells the byte's place in its word. */
    const int32_t byte = (int32_t)((uintptr_t)bytes % 8);
    return bits_from((const void *)(bytes - byte), 0, byte * 8 + bit);
#endif
}

/* A full adder: adds `a` and `b` to one bit of each counter, and returns the carries. */
KERNEL_INLINE Bits add_bits(Bits *counter, Bits a, Bits b)
{
    const Bits carry = (a & b) | (*counter & (a | b));

    *counter ^= a ^ b;
    return carry;
}

/* Adds four bits to each window's counter, and returns the windows where it overflows. */
KERNEL_INLINE Bits count_up(Bits *counter, int32_t counter_bits, const Bits ones[4])
{
    OPKM_ASSERT(counter_bits != 1);
    if (counter_bits == 0)
        return ones[0] | ones[1] | ones[2] | ones[3];

    const Bits twos[] = {add_bits(counter, ones[0], ones[1]), add_bits(counter, ones[2], ones[3])};
    Bits carry = add_bits(counter + 1, twos[0], twos[1]);

#pragma GCC unroll 2
    for (int32_t bit = 2; bit < counter_bits; bit++)
        carry = add_bits(counter + bit, carry, (Bits){0});
    return carry;
}

/* Removes the candidates whose count over `range` passes k. Returns the number of rounds taken. */
KERNEL_INLINE int64_t count_mismatches(const OpkmFilter *filter, OpkmStretch *stretch,
                                       OpkmStepRange range, int32_t counter_bits)
{
    const char *upcoming =
        opkm_key_address(stretch->text, range.first + stretch->windows) + PREFETCH_BYTES_AHEAD;
    const char *const upcoming_end = upcoming + (ptrdiff_t)stretch->windows * stretch->text.width;
    const uint32_t *const steps = filter->step_planes + range.first;
    const int32_t max_rounds = (range.count + OPKM_STEPS_PER_ROUND - 1) / OPKM_STEPS_PER_ROUND;
    Bits survivors = {0};
    int64_t rounds = 0;

    OPKM_ASSERT(counter_bits <= MAX_COUNTER_BITS && stretch->k < 1 << counter_bits);
    for (int32_t word = 0; word * 64 < stretch->windows; word += WORDS_PER_VECTOR) {
        Bits counter[MAX_COUNTER_BITS]; /* starts so as to overflow at k + 1 */
        Bits alive = load_bits(stretch->candidates + word);
        Bits excused = {0}; /* the windows whose last step was blamed */

        /* A round's steps are one byte of the planes. */
        const char *bytes = (const char *)(filter->planes[0] + word);
        const uint32_t *offsets = steps;

#pragma GCC unroll 4
        for (int32_t bit = 0; bit < counter_bits; bit++)
            counter[bit] = (Bits){0} - (uint64_t)(~stretch->k >> bit & 1);
        for (const char *const end = bytes + max_rounds; bytes < end && any_bit(alive); bytes++) {
            Bits blamed[OPKM_STEPS_PER_ROUND / 2];

            /* Of two steps in a row only one can be blamed, so one bit serves both. */
#pragma GCC unroll 4
            for (int32_t step = 0; step < OPKM_STEPS_PER_ROUND; step += 2) {
                const Bits first = ~(plane_bits(bytes + offsets[step], step) | excused);
                excused = ~(plane_bits(bytes + offsets[step + 1], step + 1) | first);
                blamed[step / 2] = first | excused;
            }
            alive &= ~count_up(counter, counter_bits, blamed);
            offsets += OPKM_STEPS_PER_ROUND;
            if (upcoming < upcoming_end)
                upcoming = prefetch_lines(upcoming, PREFETCH_LINES_PER_ROUND);
        }
        memcpy(stretch->candidates + word, &alive, sizeof alive);
        survivors |= alive;
        rounds += (offsets - steps) / OPKM_STEPS_PER_ROUND;
        if (counter_bits > 4)
            stretch->check->host->poll();
    }
    stretch->has_candidates = any_bit(survivors);
    return rounds;
}

static KERNEL_TARGET OpkmWork filter_stretch(OpkmFilter *filter, OpkmStretch *stretch,
                                             OpkmStepRange range)
{
    const int32_t k = stretch->k;
    const int32_t text_steps = stretch->windows - 1 + range.count;
    const OpkmKeys text =
        opkm_keys_slice(stretch->text, range.first, stretch->text.count - range.first);
    int64_t rounds;

    OPKM_ASSERT(range.first >= 0 && text_steps < text.count);
    OPKM_ASSERT(range.count % OPKM_STEPS_PER_ROUND == 0 ||
                range.first + range.count == stretch->check->pattern->length - 1);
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

    /* Filling the planes takes an estimated three cycles for each vector of keys. */
    return 3 * text_steps / lane_count(text.width) + rounds * WORK_PER_ROUND;
}
