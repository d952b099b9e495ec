/* Generates and alters the tests' series. All their memory comes from test_host. */
#include "series.h"

Series series_of_zeros(int32_t count)
{
    const Series series = {NEW(int64_t, count), NEW(bool, count), count};

    memset(series.values, 0, sizeof(int64_t) * (size_t)count);
    memset(series.missing, 0, (size_t)count);
    return series;
}

Series series_of(const int64_t *values, int32_t count)
{
    const Series series = series_of_zeros(count);

    for (int32_t i = 0; i < count; i++) {
        series.missing[i] = values[i] == GAP;
        series.values[i] = series.missing[i] ? 0 : values[i];
    }
    return series;
}

static int64_t next_value(SeriesKind kind, const int64_t *earlier, int32_t position, int32_t scale)
{
    static const int64_t extremes[] = {INT32_MIN, INT32_MIN + 1, -1,        0,
                                       INT32_MAX, INT32_MAX - 1, INT64_MIN, INT64_MIN + 1,
                                       INT64_MAX, INT64_MAX - 1, 1LL << 32, 1LL << 31};

    switch (kind) {
    case SERIES_TIES:
        return random_below(scale);
    case SERIES_CONSTANT:
        return scale;
    case SERIES_RISING:
        return position;
    case SERIES_FALLING:
        return -position;
    case SERIES_STAIRS:
        return position / scale;
    case SERIES_PERIODIC:
        return position < scale ? random_below(8) : earlier[position - scale];
    case SERIES_WALK:
        return position == 0 ? 0 : earlier[position - 1] + random_between(-scale, scale);
    case SERIES_JITTERED_RAMP:
        return position + (random_below(10 * scale) == 0 ? random_between(-scale, scale) : 0);
    case SERIES_EXTREMES_32:
        return extremes[random_below(LENGTH_OF(extremes) / 2)];
    case SERIES_EXTREMES_64:
        return extremes[random_below(LENGTH_OF(extremes))];
    default:
        return (int32_t)random_bits();
    }
}

Series series_generate(SeriesKind kind, int32_t count)
{
    const Series series = series_of_zeros(count);
    const int32_t scale = random_between(2, 12);

    for (int32_t i = 0; i < count; i++)
        series.values[i] = next_value(kind, series.values, i, scale);
    return series;
}

Series series_copy(Series source, int32_t first, int32_t count)
{
    const Series copy = series_of_zeros(count);

    series_paste(copy, 0, (Series){source.values + first, source.missing + first, count});
    return copy;
}

void series_paste(Series target, int32_t first, Series source)
{
    memcpy(target.values + first, source.values, sizeof(int64_t) * (size_t)source.count);
    memcpy(target.missing + first, source.missing, (size_t)source.count);
}

void series_disturb(Series series, int32_t positions)
{
    for (int32_t i = 0; i < positions; i++) {
        const int64_t value = series.values[random_below(series.count)];
        series.values[random_below(series.count)] = value;
    }
}

void series_punch_gaps(Series series, int32_t one_in)
{
    for (int32_t i = 0; i < series.count; i++)
        series.missing[i] = random_below(one_in) == 0;
    series.missing[random_below(series.count)] = false;
}

bool series_fits(Series series, OpkmKeyWidth width)
{
    for (int32_t i = 0; width == OPKM_KEY_32 && i < series.count; i++) {
        if (series.values[i] != (int32_t)series.values[i])
            return false;
    }
    return true;
}

OpkmKeys series_keys(Series series, OpkmKeyWidth width)
{
    const Series copy = series_copy(series, 0, series.count);
    const bool has_gaps = memchr(series.missing, true, (size_t)series.count) != NULL;
    OpkmKeys keys = {copy.values, has_gaps ? copy.missing : NULL, series.count, width};

    if (width == OPKM_KEY_32) {
        int32_t *const narrow = NEW(int32_t, series.count);
        for (int32_t i = 0; i < series.count; i++)
            narrow[i] = (int32_t)series.values[i];
        keys.values = narrow;
    }
    return keys;
}
