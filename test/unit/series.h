/* Texts and patterns for the tests. */
#ifndef TEST_SERIES_H
#define TEST_SERIES_H

#include "harness.h"

typedef struct Series {
    int64_t *values;
    bool *missing;
    int32_t count;
} Series;

typedef enum SeriesKind {
    SERIES_RANDOM,
    SERIES_TIES,
    SERIES_CONSTANT,
    SERIES_RISING,
    SERIES_FALLING,
    SERIES_STAIRS,
    SERIES_PERIODIC,
    SERIES_WALK,
    SERIES_JITTERED_RAMP,
    SERIES_EXTREMES_32,
    SERIES_EXTREMES_64,
    SERIES_KINDS
} SeriesKind;

/* Cycles through the kinds as a test's round goes up. */
static inline SeriesKind kind_in_turn(int32_t round)
{
    return (SeriesKind)(round % SERIES_KINDS);
}

/* Marks a missing value in the list of SERIES(). */
#define GAP (INT64_MIN + 12345)
#define SERIES(...)                                                                                \
    series_of((const int64_t[]){__VA_ARGS__}, LENGTH_OF(((const int64_t[]){__VA_ARGS__})))

Series series_of(const int64_t *values, int32_t count);
Series series_of_zeros(int32_t count);
Series series_generate(SeriesKind kind, int32_t count);
Series series_copy(Series source, int32_t first, int32_t count);
void series_paste(Series target, int32_t first, Series source);

/* Gives some positions the value of another. */
void series_disturb(Series series, int32_t positions);

/* Makes about one position in `one_in` missing, but never all. */
void series_punch_gaps(Series series, int32_t one_in);

/* Whether every value fits in a key of that width. */
bool series_fits(Series series, OpkmKeyWidth width);

/* Returns a copy as keys, in memory of just the right size, so that sanitizers see an overrun. */
OpkmKeys series_keys(Series series, OpkmKeyWidth width);

#endif
