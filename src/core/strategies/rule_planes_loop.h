/*
 * Measures every window of a stretch against a rule, with one window in each bit of a vector.
 *
 * One of the two positions of a failed test must be ignored. So each window takes its first failed
 * test and tries both, and so on down to a depth of k. That is 2^(k+1) passes over the tests at
 * most, each for hundreds of windows.
 */

/* Deeper than this, checking the windows one by one is cheaper. */
#define RULE_DEPTH (__builtin_ctz(VECTOR_BYTES))
#define TESTS_BETWEEN_EXITS 16

_Static_assert(VECTOR_BYTES <= 1 << OPKM_MAX_RULE_DEPTH, "the plan must hold each distance");

typedef struct RuleSearch {
    const OpkmRuleTest *tests;
    int32_t test_count;
    int32_t positions;
    int32_t word;
    int32_t deepest;
    Bits within[OPKM_MAX_RULE_DEPTH + 1];
} RuleSearch;

KERNEL_INLINE uint64_t rule_plane_word(OpkmRuleStep step, OpkmKeys from, OpkmKeys to)
{
    if (step.kind == OPKM_ANY_STEP)
        return present_word(from.missing);
    if (step.kind == OPKM_TIE)
        return step_word_to(from, to, step.span, OPKM_TIE);
    return step.kind == OPKM_RISE ? step_word_to(from, to, step.span, OPKM_RISE)
                                  : step_word_to(from, to, step.span, OPKM_FALL);
}

/* For planes that all compare the same two columns. */
KERNEL_INLINE void fill_planes_between(OpkmRulePlane *first, const OpkmRulePlane *end,
                                       OpkmKeys from_column, OpkmKeys to_column, int32_t words)
{
    const bool is_one_column = first->step.from == first->step.to;
    PaddedKeys padded[2];

    for (int32_t word = 0; word < words; word++) {
        const OpkmKeys to = keys_of_word(to_column, word, OPKM_MAX_RULE_LENGTH, padded);
        const OpkmKeys from = is_one_column ? to : keys_of_word(from_column, word, 0, padded + 1);
        for (OpkmRulePlane *plane = first; plane < end; plane++)
            plane->words[word] = rule_plane_word(plane->step, from, to);
    }
}

KERNEL_INLINE void fill_rule_planes(OpkmRulePlane *next, const OpkmRulePlane *end, OpkmColumns text,
                                    OpkmKeyWidth width, int32_t words)
{
    text.first = with_width(text.first, width);
    while (next < end) {
        OpkmRulePlane *const first = next;
        while (next < end && next->step.from == first->step.from && next->step.to == first->step.to)
            next++;
        fill_planes_between(first, next, opkm_column(text, first->step.from),
                            opkm_column(text, first->step.to), words);
    }
}

/*
 * Returns which of the `open` windows pass every test that is not on an `ignored` position, if any.
 * For the others, adds the two positions of the first failed test to the two `branches`, if any.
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

/* NOLINTNEXTLINE(misc-no-recursion): no deeper than RULE_DEPTH */
static KERNEL_TARGET void search_rule(RuleSearch *search, const Bits *open, const Bits *ignored,
                                      int32_t depth)
{
    Bits branches[2][OPKM_MAX_RULE_LENGTH];

    for (int32_t position = 0; position < search->positions; position++)
        branches[0][position] = branches[1][position] = ignored ? ignored[position] : (Bits){0};

    const Bits passed = ignored ? pass_tests(search, *open, ignored, branches)
                                : pass_tests(search, *open, NULL, branches);
    for (int32_t distance = depth; distance <= search->deepest; distance++)
        search->within[distance] |= passed;

    for (int32_t branch = 0; branch < 2; branch++) {
        const Bits still_open = *open & ~search->within[depth + 1];
        if (depth + 1 == search->deepest)
            search->within[depth + 1] |= pass_tests(search, still_open, branches[branch], NULL);
        else if (any_bit(still_open))
            search_rule(search, &still_open, branches[branch], depth + 1);
    }
}

static KERNEL_TARGET int32_t measure_by_rule(OpkmRulePlan *plan, OpkmColumns text, int32_t windows,
                                             int32_t k)
{
    const OpkmRuleExtent from = text.first.missing ? (OpkmRuleExtent){0} : plan->for_missing;
    const OpkmRuleExtent to = k == 0 ? plan->for_stated : plan->for_all;
    const int32_t words = (windows + plan->length - 1 + 63) / 64;
    const Bits all = ~(Bits){0};
    RuleSearch search = {.tests = plan->tests + from.tests,
                         .test_count = to.tests - from.tests,
                         .positions = plan->positions,
                         .deepest = opkm_min(k, RULE_DEPTH)};

    if (text.first.width == OPKM_KEY_32)
        fill_rule_planes(plan->planes + from.planes, plan->planes + to.planes, text, OPKM_KEY_32,
                         words);
    else
        fill_rule_planes(plan->planes + from.planes, plan->planes + to.planes, text, OPKM_KEY_64,
                         words);

    for (; search.word * 64 < windows; search.word += WORDS_PER_VECTOR) {
        if (k == 0) {
            search.within[0] = pass_tests(&search, all, NULL, NULL);
        } else {
            memset(search.within, 0, sizeof search.within);
            search_rule(&search, &all, NULL, 0);
        }
        for (int32_t distance = 0; distance <= search.deepest; distance++)
            memcpy(plan->within[distance] + search.word, &search.within[distance], sizeof(Bits));
    }
    return search.deepest;
}
