/*
 * The search runs in rounds of growing k, as opkm_best does. A round collects the windows that
 * could be among the n, and then picks from them one distance at a time. So a correlation is
 * computed only for a window whose distance is reached, and that overlaps no window of a smaller
 * distance.
 *
 * opkm_best can decide as it scans, but here a later tie can win. So a round needs another bound on
 * k. Cut the starts into buckets of m. A pick rules out the 2m - 1 starts around it, which touch at
 * most three buckets. Once 3(n - 1) + 1 buckets hold a window within distance d, n picks are
 * certain within d, and the scan's k drops to d.
 */
#include "closest.h"

#include <float.h>
#include <math.h>

#include "best_occurrences.h"
#include "pg/types/numeric_key.h"
#include "utils/builtins.h"
#include "utils/float.h"

/* ---- Correlation ---- */

struct OpkmCorrelation {
    OpkmElements values;
    const OpkmValueType *type;
    int32 length;          /* m, or 0 if no window has a correlation */
    float8 *pattern;       /* not finite where the pattern has no finite number */
    float8 *window;        /* the same for the window that was read last */
    int32 window_start;    /* where that window starts, or -m before the first */
    float8 *pairs[2];      /* working memory: the usable values of the window and of the pattern */
    MemoryContext garbage; /* for conversions from numeric, strings and JSON */
};

/* Returns an element as a float, which is not finite unless the element is a finite number. */
static float8 float_at(OpkmElements *elements, const OpkmValueType *type, int32 position)
{
    const NullableDatum element = opkm_element_at(elements, position);

    CHECK_FOR_INTERRUPTS();
    if (element.isnull)
        return get_float8_nan();
    if (type->kind == OPKM_TYPE_INTEGER)
        return (float8)opkm_integer_of(type, element.value);
    if (type->kind == OPKM_TYPE_FLOAT)
        return opkm_float_of(type, element.value);

    const Datum number = opkm_numeric_of(type, opkm_convert_value(type, element.value));
    return number ? DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow, number))
                  : get_float8_nan();
}

OpkmCorrelation *opkm_correlation_start(const OpkmArrayScan *scan)
{
    OpkmCorrelation *const correlation = palloc0(sizeof *correlation);

    if (scan->pattern->is_rule || !opkm_type_holds_numbers(scan->text->type))
        return correlation;

    OpkmElements pattern =
        opkm_elements_of(DatumGetArrayTypeP(PointerGetDatum(scan->pattern->value)));
    const OpkmValueType pattern_type = opkm_stored_type(pattern.type.oid);
    if (!opkm_type_holds_numbers(&pattern_type))
        return correlation;

    const size_t size = sizeof(float8) * (size_t)pattern.length;
    *correlation =
        (OpkmCorrelation){.values = opkm_elements_of(opkm_source_whole(&scan->text->source)),
                          .type = scan->text->type,
                          .length = pattern.length,
                          .pattern = palloc(size),
                          .window = palloc(size),
                          .window_start = -pattern.length,
                          .pairs = {palloc(size), palloc(size)},
                          .garbage = AllocSetContextCreate(CurrentMemoryContext, "opkm correlation",
                                                           ALLOCSET_DEFAULT_SIZES)};
    for (int32 i = 0; i < pattern.length; i++)
        correlation->pattern[i] = float_at(&pattern, &pattern_type, i);
    return correlation;
}

/*
 * Subtracts the mean from the values, and returns the sum of their squares, which is 0 only if they
 * are constant. They are first scaled by a power of two, which is exact and prevents overflow.
 */
static float8 center(float8 *values, int32 count)
{
    float8 magnitude = 0;
    float8 sum = 0;
    float8 squares = 0;
    int exponent;

    for (int32 i = 0; i < count; i++)
        magnitude = Max(magnitude, fabs(values[i]));
    (void)frexp(magnitude, &exponent);

    const float8 scale = ldexp(1, -Max(exponent, DBL_MIN_EXP));
    const float8 first = values[0] * scale;
    for (int32 i = 0; i < count; i++) {
        values[i] = values[i] * scale - first;
        sum += values[i];
    }
    for (int32 i = 0; i < count; i++) {
        values[i] -= sum / count;
        squares += values[i] * values[i];
    }
    return squares;
}

/* Fills `window`. Conversions are expensive, so it keeps what it shares with the last window. */
static void read_window(OpkmCorrelation *correlation, int32 start)
{
    const int32 length = correlation->length;
    const int32 step = start - correlation->window_start;
    const int32 shared = step >= 0 && step < length ? length - step : 0;
    const MemoryContext caller = MemoryContextSwitchTo(correlation->garbage);

    memmove(correlation->window, correlation->window + length - shared,
            sizeof(float8) * (size_t)shared);
    for (int32 i = shared; i < length; i++)
        correlation->window[i] = float_at(&correlation->values, correlation->type, start + i);
    correlation->window_start = start;
    MemoryContextSwitchTo(caller);
    MemoryContextReset(correlation->garbage);
}

/* The Makefile forbids fused multiply-add, so every CPU rounds these sums in the same way. */
float8 opkm_correlation_at(OpkmCorrelation *correlation, int32 start)
{
    float8 *const x = correlation->pairs[0];
    float8 *const y = correlation->pairs[1];
    int32 count = 0;
    float8 products = 0;

    if (correlation->length == 0)
        return get_float8_nan();

    read_window(correlation, start);
    for (int32 i = 0; i < correlation->length; i++) {
        x[count] = correlation->window[i];
        y[count] = correlation->pattern[i];
        count += isfinite(x[count]) && isfinite(y[count]);
    }

    const float8 squares = count > 1 ? center(x, count) * center(y, count) : 0;
    if (squares == 0)
        return get_float8_nan();
    for (int32 i = 0; i < count; i++)
        products += x[i] * y[i];
    return fmax(-1, fmin(1, products / sqrt(squares)));
}

/* Returns an integer that sorts the highest correlation first, and NaN last. */
static int64 sort_key_of(float8 correlation)
{
    const float8 magnitude = fabs(correlation);
    int64 bits;

    memcpy(&bits, &magnitude, sizeof bits);
    return isnan(correlation) || correlation < 0 ? bits : -bits;
}

/* ---- Collecting ---- */

/* The bound on the distance of the n picks, from the buckets that have been scanned. */
typedef struct Bound {
    int32 distance;
    int64 buckets_needed;
    int64 buckets_within; /* the buckets whose closest window is within `distance` */
    int32 *by_distance;   /* the number of buckets whose closest window has each distance */
} Bound;

static void add_bucket(Bound *bound, int32 min_distance)
{
    if (min_distance > bound->distance)
        return;
    bound->by_distance[min_distance]++;
    bound->buckets_within++;
    while (bound->buckets_within - bound->by_distance[bound->distance] >= bound->buckets_needed)
        bound->buckets_within -= bound->by_distance[bound->distance--];
}

/*
 * Fills `found` with pairs of distance and start, for all windows within k that could be picked.
 * Returns the number of pairs.
 */
static int32 collect(OpkmKeyedSeries *series, OpkmArrayScan *scan, int32 n, int32 k,
                     OpkmBuffer *found)
{
    const int32 length = scan->pattern->length;
    Bound bound = {.distance = k,
                   .buckets_needed = 3 * ((int64)n - 1) + 1,
                   .by_distance = palloc0(sizeof(int32) * (size_t)(k + 1))};
    int32 bucket_end = 0;
    int32 bucket_distance = k + 1;

    found->size = 0;
    opkm_rewind_gaps(series);
    opkm_array_scan_rewind(scan);
    for (scan->search.k = k; opkm_array_scan_next(scan); scan->search.k = bound.distance) {
        for (int32 i = 0; i < scan->batch.count; i++) {
            const int32 start = scan->block_start + scan->batch.occurrences[i].start;
            const int32 distance = scan->batch.occurrences[i].distance;

            if (distance > bound.distance ||
                opkm_last_gap(series, start, start + length - 1) > start)
                continue;
            if (start >= bucket_end) {
                add_bucket(&bound, bucket_distance);
                bucket_end = start - start % length + length;
                bucket_distance = distance;
            }
            bucket_distance = Min(bucket_distance, distance);
            opkm_buffer_add(found, CurrentMemoryContext, &(OpkmPair){distance, start},
                            sizeof(OpkmPair));
        }
    }

    /* Windows from early in the scan were collected under a looser bound. */
    OpkmPair *const pairs = (OpkmPair *)found->bytes;
    int32 count = 0;
    for (size_t i = 0; i < found->size / sizeof *pairs; i++) {
        if (pairs[i].key <= bound.distance)
            pairs[count++] = pairs[i];
    }
    return count;
}

/* ---- Picking ---- */

typedef struct Picks {
    int32 n;
    int32 length;
    uint8 *is_covered; /* a bit for each position of the series that a pick covers */
    OpkmMatchQueue matches;
} Picks;

/*
 * All windows are equally long, so one that overlaps a pick has its first or last position in it.
 */
static bool overlaps_pick(const Picks *picks, int64 start)
{
    const int64 end = start + picks->length - 1;

    return (picks->is_covered[start / BITS_PER_BYTE] >> start % BITS_PER_BYTE & 1) ||
           (picks->is_covered[end / BITS_PER_BYTE] >> end % BITS_PER_BYTE & 1);
}

/* Picks among windows of one distance, in order of correlation. Overwrites `windows`. */
static void pick_among_ties(Picks *picks, OpkmCorrelation *correlation, OpkmPair *windows,
                            int32 count)
{
    const int32 distance = (int32)windows[0].key;
    int32 free_count = 0;

    for (int32 i = 0; i < count; i++) {
        const int64 start = windows[i].payload;

        CHECK_FOR_INTERRUPTS();
        if (!overlaps_pick(picks, start))
            windows[free_count++] =
                (OpkmPair){sort_key_of(opkm_correlation_at(correlation, (int32)start)), start};
    }
    opkm_sort_pairs_fully(windows, free_count);
    for (int32 i = 0; i < free_count && opkm_queue_length(&picks->matches) < picks->n; i++) {
        const OpkmMatch match = {windows[i].payload, windows[i].payload + picks->length - 1,
                                 distance};

        CHECK_FOR_INTERRUPTS();
        if (overlaps_pick(picks, match.start))
            continue;
        opkm_queue_add(&picks->matches, match);
        for (int64 position = match.start; position <= match.end; position++)
            picks->is_covered[position / BITS_PER_BYTE] |= (uint8)(1 << position % BITS_PER_BYTE);
    }
}

OpkmMatchQueue opkm_closest_n(OpkmKeyedSeries *series, OpkmArrayScan *scan,
                              OpkmCorrelation *correlation, int32 n, int32 *k_needed)
{
    Picks picks = {.n = n,
                   .length = scan->pattern->length,
                   .is_covered = palloc0((size_t)scan->text->length / BITS_PER_BYTE + 1),
                   .matches.context = CurrentMemoryContext};
    OpkmBuffer found = {0};

    opkm_fetch_row_keys(series);

    /*
     * Picks are kept from round to round. A round finds the earlier rounds' windows again, but each
     * of those overlaps a pick and is skipped.
     */
    for (int32 k = opkm_first_round_k(scan, *k_needed); opkm_queue_length(&picks.matches) < n;
         k = opkm_next_round_k(scan, k)) {
        const int32 count = collect(series, scan, n, k, &found);
        OpkmPair *const windows = (OpkmPair *)found.bytes;

        opkm_sort_pairs_fully(windows, count);
        for (int32 first = 0, end = 0; first < count && opkm_queue_length(&picks.matches) < n;
             first = end) {
            while (end < count && windows[end].key == windows[first].key)
                end++;
            *k_needed = (int32)windows[first].key;
            pick_among_ties(&picks, correlation, windows + first, end - first);
        }
        if (k >= scan->pattern->max_distance)
            break;
    }
    return picks.matches;
}
