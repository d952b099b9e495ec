/*
 * A libFuzzer target. Any bytes become a search, which both engines and each strategy must answer
 * as the brute force does.
 */
#include "../unit/verify.h"
#include "core/strategies/pair_planes.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

typedef struct Input {
    const uint8_t *next;
    const uint8_t *end;
} Input;

static int32_t take_byte(Input *input)
{
    return input->next < input->end ? *input->next++ : 0;
}

/* Bytes are commands, so that short inputs reach ramps, repeats and hand-overs. */
static Series take_series(Input *input, int32_t max_count)
{
    static const int64_t extremes[] = {INT32_MIN, INT32_MAX, INT64_MIN, INT64_MAX};
    Series series = series_of_zeros(max_count);
    int32_t count = 0;

    while (count < max_count && input->next < input->end) {
        const int32_t command = take_byte(input);
        if (command < 224) {
            series.values[count++] = command % 112;
        } else if (command < 228) {
            series.values[count++] = extremes[command - 224];
        } else if (command < 232) {
            series.missing[count++] = true;
        } else {
            /* Repeats what stands some way back, raised by -1, 0 or 1. */
            const int32_t back = 1 + take_byte(input);
            const uint64_t rise = (uint64_t)(command % 3 - 1);
            for (int32_t left = take_byte(input); left > 0 && back <= count && count < max_count;
                 left--) {
                series.values[count] = (int64_t)((uint64_t)series.values[count - back] + rise);
                series.missing[count] = series.missing[count - back];
                count++;
            }
        }
    }
    series.count = count;
    return series;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    Input input = {data, data + size};
    const int32_t length = 1 + take_byte(&input) % 160;
    const int32_t k = take_byte(&input);
    const int32_t block_windows = 8 + 8 * take_byte(&input);
    const Series pattern = take_series(&input, length);
    const Series text = take_series(&input, 900);

    if (memchr(pattern.missing, false, (size_t)pattern.count)) {
        const Case test = case_of(text, pattern);
        verify_every_path(test, k, block_windows);
        if (text.count >= pattern.count) {
            static const OpkmStrategy strategies[] = {OPKM_LANES, OPKM_PILES, OPKM_SINGLE_CHECKS,
                                                      OPKM_PAIR_PLANES};
            const bool planes_apply =
                pattern.count <= OPKM_MAX_PLANES_PATTERN && k <= OPKM_MAX_PLANES_K;

            /* The input's size picks the strategy and the key widths, so that a run can be
             * repeated. */
            seed_random(size);
            const OpkmStrategy strategy = strategies[random_below(planes_apply ? 4 : 3)];
            verify_forced(scanner_for(pattern), test, k, strategy | (size % 2 ? OPKM_FILTER : 0),
                          block_windows);
            verify_explanation(test, text.count - pattern.count);
        }
    }
    free_all();
    return 0;
}
