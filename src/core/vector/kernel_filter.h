/*
 * The rise/fall filter, with one window in each bit of a vector.
 *
 * Where a window steps otherwise than the pattern, one of the step's two ends is a mismatch.
 * Blaming the later end also excuses the next step, and so counts the fewest mismatches that could
 * explain all wrong steps. A window is out once that count passes k.
 */

/* Most windows are out long before this many steps, and further ones cost more of the text. */
#define STEPS_READ_LEAST 256
#define STEPS_READ_PER_MISMATCH 8

#define COUNTER_BITS_MOST 20
#define PREFETCH_BYTES 4096
#define WORK_PER_STEP_ROUND 16

_Static_assert(OPKM_MAX_PATTERN_LENGTH < 1 << COUNTER_BITS_MOST, "the counter must hold any k");

typedef struct StepWords {
    uint64_t rises;
    uint64_t falls;
    uint64_t known; /* neither end is missing */
} StepWords;

/* The 64 steps from `first` on. */
KERNEL_INLINE StepWords read_steps(OpkmKeys text, int32_t first)
{
    const OpkmKeyWidth width = text.width;
    StepWords steps = {.known = text.missing ? 0 : UINT64_MAX};

    for (int32_t line = 0; line < (int32_t)width; line++)
        __builtin_prefetch(opkm_key_address(text, first) + PREFETCH_BYTES + (ptrdiff_t)64 * line);
#pragma GCC unroll 16
    for (int32_t bit = 0; bit < 64; bit += lane_count(width)) {
        const Vector from = load_keys(opkm_key_address(text, first + bit), width);
        const Vector to = load_keys(opkm_key_address(text, first + bit + 1), width);
        steps.rises |= mask_bits(less(from, to, width), width) << bit;
        steps.falls |= mask_bits(less(to, from, width), width) << bit;
    }
    for (int32_t bit = 0; text.missing && bit < 64; bit += lane_count(width)) {
        const bool *const flags = text.missing + first + bit;
        const Vector missing = add(load_flags(flags, width), load_flags(flags + 1, width));
        steps.known |= mask_bits(equal(missing, broadcast(0, width), width), width) << bit;
    }
    return steps;
}

KERNEL_INLINE void fill_planes(OpkmRiseFall *filter, OpkmKeys text, int32_t step_count)
{
    uint64_t *const rises = filter->planes[OPKM_RISE];
    uint64_t *const ties = filter->planes[OPKM_TIE];
    uint64_t *const falls = filter->planes[OPKM_FALL];

    for (int32_t word = 0; word * 64 < step_count; word++) {
        /* The last word is read from further back, so as to stay inside the text. */
        const int32_t first = opkm_min(word * 64, step_count - 64);
        const int32_t shift = word * 64 - first;
        const StepWords steps = read_steps(text, first);
        rises[word] = (steps.known & steps.rises) >> shift;
        ties[word] = (steps.known & ~(steps.rises | steps.falls)) >> shift;
        falls[word] = (steps.known & steps.falls) >> shift;
    }
}

/* For the vector of windows from `word` on: which have the pattern's step number `step`. */
KERNEL_INLINE Bits step_agrees(const OpkmRiseFall *filter, int32_t word, uint32_t step)
{
    const uint64_t *const plane = filter->planes[filter->steps[step]] + word + step / 64;

    return load_bits(plane) >> step % 64 | load_bits(plane + 1) << 1 << (63 - step % 64);
}

/* Returns how many steps it took to filter the vector of candidates from `word` on. */
KERNEL_INLINE uint32_t filter_vector(const OpkmRiseFall *filter, OpkmStretch *stretch, int32_t word,
                                     uint32_t step_count, int32_t counter_bits)
{
    Bits counter[COUNTER_BITS_MOST]; /* bit-sliced; starts so as to overflow at k + 1 */
    Bits alive = load_bits(stretch->candidates + word);
    Bits excused = {0};
    uint32_t step = 0;

#pragma GCC unroll 4
    for (int32_t bit = 0; bit < counter_bits; bit++)
        counter[bit] = (Bits){0} - (uint64_t)(~stretch->k >> bit & 1);

    while (step < step_count && merge_words(alive)) {
        /* Of two steps in a row only one can be blamed, so one addition serves both. */
#pragma GCC unroll 4
        for (int pair = 0; pair < OPKM_STEPS_PER_ROUND / 2; pair++, step += 2) {
            const Bits blamed = ~(step_agrees(filter, word, step) | excused);
            excused = ~(step_agrees(filter, word, step + 1) | blamed);
            Bits carry = blamed | excused;
#pragma GCC unroll 4
            for (int32_t bit = 0; bit < counter_bits; bit++) {
                counter[bit] ^= carry;
                carry &= ~counter[bit];
            }
            alive &= ~carry;
        }
    }
    memcpy(stretch->candidates + word, &alive, sizeof alive);
    return step;
}

static KERNEL_TARGET OpkmWork filter_stretch(OpkmRiseFall *filter, OpkmStretch *stretch)
{
    const int32_t k = stretch->k;
    const int32_t step_count =
        opkm_min(filter->step_count, STEPS_READ_LEAST + STEPS_READ_PER_MISMATCH * k);
    const int32_t text_steps = stretch->windows - 1 + step_count;
    const uint32_t steps = (uint32_t)step_count;
    int64_t steps_taken = 0;

    if (stretch->text.width == OPKM_KEY_32)
        fill_planes(filter, with_width(stretch->text, OPKM_KEY_32), text_steps);
    else
        fill_planes(filter, with_width(stretch->text, OPKM_KEY_64), text_steps);

    for (int32_t word = 0; word * 64 < stretch->windows; word += WORDS_PER_VECTOR) {
        /* A counter of constant size stays in registers. */
        if (k == 0)
            steps_taken += filter_vector(filter, stretch, word, steps, 0);
        else if (k < 4)
            steps_taken += filter_vector(filter, stretch, word, steps, 2);
        else if (k < 16)
            steps_taken += filter_vector(filter, stretch, word, steps, 4);
        else {
            filter->host->poll();
            steps_taken +=
                filter_vector(filter, stretch, word, steps, opkm_highest_bit((uint64_t)k) + 1);
        }
    }
    return 3 * text_steps / lane_count(stretch->text.width) +
           steps_taken / OPKM_STEPS_PER_ROUND * WORK_PER_STEP_ROUND;
}
