/*
 * Runs a rule's plan on a stretch: fills the planes, and then measures a vector of windows at a
 * time.
 *
 * At k = 0, a window matches if it passes every test. For a greater k, this is the bounded search
 * tree for vertex cover, run for all windows in step. One of the two positions of a failed test
 * must be ignored, so each window finds its first failed test, and tries ignoring the earlier
 * position and then the later one, and so on down to a depth of k. Windows fail different tests, so
 * `ignored` has a vector for each position, with a bit for each window that ignores the position.
 *
 * For "a < b < c" and the window 2, 3, 1, the first failed test is (b, c). With b ignored, (a, c)
 * still fails. With c ignored, all tests pass, so the distance is 1.
 *
 * The search makes fewer than 2^(k+1) passes over the tests, each for a whole vector of windows.
 */

/*
 * The search stops at the depth where its passes reach a quarter of the windows in a vector: 6 with
 * AVX-512, 5 with AVX2, 4 with NEON and 3 without SIMD. By estimate, single checks are cheaper
 * beyond.
 */
#define RULE_DEPTH (__builtin_ctz(VECTOR_BYTES))

/* A pass asks whether any window is left only once in this many tests. The value is an estimate. */
#define TESTS_BETWEEN_EXITS 16

_Static_assert(VECTOR_BYTES <= 1 << OPKM_MAX_RULE_DEPTH, "the plan must hold each distance");

typedef struct RuleSearch {
    const OpkmRuleTest *tests;
    int32_t test_count;
    int32_t positions;
    int32_t word; /* where the current vector starts in each plane */
    int32_t max_depth;
    Bits within[OPKM_MAX_RULE_DEPTH + 1]; /* the windows known to be within each distance */
} RuleSearch;

/* Returns a bit for each of the first 64 keys that is outside the range. */
KERNEL_INLINE uint64_t out_of_range_word(OpkmKeys keys, OpkmKeyRange range)
{
    const OpkmKeyWidth width = OPKM_KEY_64;
    const Vector min = broadcast(range.min, width);
    const Vector max = broadcast(range.max, width);
    uint64_t word = 0;

#pragma GCC unroll 8
    for (int32_t bit = 0; bit < 64; bit += lane_count(width)) {
        const Vector some = load_keys(opkm_key_address(keys, bit), width);
        word |=
            (mask_bits(less(some, min, width), width) | mask_bits(less(max, some, width), width))
            << bit;
    }
    return word;
}

/* Returns 64 bits of a plane. Each call passes a constant kind, so each gets a loop of its own. */
KERNEL_INLINE uint64_t rule_plane_word(OpkmRuleStep step, OpkmKeys from, OpkmKeys to,
                                       const OpkmKeyRange *ranges)
{
    if (from.width == OPKM_KEY_64 && step.kind == OPKM_OUT_OF_RANGE)
        return out_of_range_word(from, ranges[step.range_owner]);
    if (step.kind == OPKM_ANY_STEP)
        return present_word(from.missing);
    if (step.kind == OPKM_TIE)
        return step_word_to(from, to, step.span, OPKM_TIE);
    return step.kind == OPKM_RISE ? step_word_to(from, to, step.span, OPKM_RISE)
                                  : step_word_to(from, to, step.span, OPKM_FALL);
}

/* Fills planes that all compare the same two columns, so that each word's keys are fetched once. */
KERNEL_INLINE void fill_planes_between(OpkmRulePlane *first, const OpkmRulePlane *end,
                                       OpkmKeys from_column, OpkmKeys to_column,
                                       const OpkmKeyRange *ranges, int32_t words)
{
    const bool is_one_column = first->step.from == first->step.to;
    PaddedKeys padded[2];

    for (int32_t word = 0; word < words; word++) {
        const OpkmKeys to = keys_of_word(to_column, word, OPKM_MAX_RULE_LENGTH, padded);
        const OpkmKeys from = is_one_column ? to : keys_of_word(from_column, word, 0, padded + 1);
        for (OpkmRulePlane *plane = first; plane < end; plane++)
            plane->words[word] = rule_plane_word(plane->step, from, to, ranges);
    }
}

/* Fills the first `words` words of the planes from `next` up to `end`. */
KERNEL_INLINE void fill_rule_planes(OpkmRulePlane *next, const OpkmRulePlane *end, OpkmColumns text,
                                    OpkmKeyWidth width, const OpkmKeyRange *ranges, int32_t words)
{
    text.first = with_width(text.first, width);
    while (next < end) {
        OpkmRulePlane *const first = next;
        while (next < end && next->step.from == first->step.from && next->step.to == first->step.to)
            next++;
        fill_planes_between(first, next, opkm_column(text, first->step.from),
                            opkm_column(text, first->step.to), ranges, words);
    }
}

/*
 * Returns the `open` windows that pass every test, except tests on positions that they ignore. Each
 * other open window marks the earlier position of its first failed test in branches[0], and the
 * later one in branches[1]. `ignored` and `branches` may be NULL; inlining removes their code then.
 */
KERNEL_INLINE Bits pass_tests(const RuleSearch *search, Bits open, const Bits *ignored,
                              Bits (*branches)[OPKM_MAX_RULE_LENGTH])
{
    for (int32_t i = 0; i < search->test_count && any_bit(open);) {
        for (const int32_t end = opkm_min(i + TESTS_BETWEEN_EXITS, search->test_count); i < end;
             i++) {
            const OpkmRuleTest test = search->tests[i];
            Bits fails =
                (bits_from(test.plane->words, search->word, test.row) ^ test.wanted) & open;

            if (ignored)
                fails &= ~(ignored[test.earlier] | ignored[test.later]);
            if (branches) {
                branches[0][test.earlier] |= fails;
                branches[1][test.later] |= fails;
            }
            open ^= fails;
        }
    }
    return open;
}

/* One node of the search tree, in which each `open` window ignores `depth` positions. */
/* NOLINTNEXTLINE(misc-no-recursion): no deeper than RULE_DEPTH */
static KERNEL_TARGET void search_rule(RuleSearch *search, const Bits *open, const Bits *ignored,
                                      int32_t depth)
{
    Bits branches[2][OPKM_MAX_RULE_LENGTH];

    OPKM_ASSERT(depth < search->max_depth);
    for (int32_t position = 0; position < search->positions; position++)
        branches[0][position] = branches[1][position] = ignored ? ignored[position] : (Bits){0};

    const Bits passed = ignored ? pass_tests(search, *open, ignored, branches)
                                : pass_tests(search, *open, NULL, branches);
    for (int32_t distance = depth; distance <= search->max_depth; distance++)
        search->within[distance] |= passed;

    for (int32_t branch = 0; branch < 2; branch++) {
        const Bits still_open = *open & ~search->within[depth + 1];
        if (depth + 1 == search->max_depth)
            search->within[depth + 1] |= pass_tests(search, still_open, branches[branch], NULL);
        else if (any_bit(still_open))
            search_rule(search, &still_open, branches[branch], depth + 1);
    }
}

/*
 * Fills plan->within[0] to within[d] for a stretch, and returns d: k, or RULE_DEPTH if that is
 * less.
 */
static KERNEL_TARGET int32_t measure_by_rule(OpkmRulePlan *plan, OpkmColumns text, int32_t windows,
                                             int32_t k)
{
    const OpkmRuleExtent from = text.first.missing ? (OpkmRuleExtent){0} : plan->end_of_missing;
    const OpkmRuleExtent to = k == 0 ? plan->end_of_stated : plan->end_of_implied;
    const int32_t words = (windows + plan->length - 1 + 63) / 64;
    const Bits all = ~(Bits){0};
    RuleSearch search = {.tests = plan->tests + from.tests,
                         .test_count = to.tests - from.tests,
                         .positions = plan->positions,
                         .max_depth = opkm_min(k, RULE_DEPTH)};

    OPKM_ASSERT(words <= OPKM_RULE_PLANE_WORDS && windows + plan->length - 1 <= text.first.count);
    if (text.first.width == OPKM_KEY_32)
        fill_rule_planes(plan->planes + from.planes, plan->planes + to.planes, text, OPKM_KEY_32,
                         NULL, words);
    else
        fill_rule_planes(plan->planes + from.planes, plan->planes + to.planes, text, OPKM_KEY_64,
                         opkm_key_ranges(text, plan->columns), words);

    for (; search.word * 64 < windows; search.word += WORDS_PER_VECTOR) {
        if (k == 0) {
            search.within[0] = pass_tests(&search, all, NULL, NULL);
        } else {
            memset(search.within, 0, sizeof search.within);
            search_rule(&search, &all, NULL, 0);
        }
        for (int32_t distance = 0; distance <= search.max_depth; distance++)
            memcpy(plan->within[distance] + search.word, &search.within[distance], sizeof(Bits));
    }
    return search.max_depth;
}
