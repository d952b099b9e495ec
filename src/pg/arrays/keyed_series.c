/*
 * Keys usually ascend already, and then both arrays are used where they lie. Otherwise the
 * positions are sorted by key, and both arrays are copied in that order.
 *
 * The series is not really cut at its gaps. It is scanned whole, and an occurrence that spans a gap
 * is dropped. So only the keys under an occurrence are ever checked for gaps.
 */
#include "keyed_series.h"

#include "pg/base/arguments.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/lsyscache.h"

enum { ARG_KEYS, ARG_SERIES, ARG_PATTERN };

/* A century. The limit only keeps calendar_slack_of from overflowing. */
#define MAX_CALENDAR_MONTHS 1200

void opkm_keyed_series_init(OpkmKeyedSeries *series, FunctionCallInfo fcinfo)
{
    FmgrInfo *const flinfo = fcinfo->flinfo;
    const Oid keys_type = getBaseType(get_fn_expr_argtype(flinfo, ARG_KEYS));
    const Oid series_type = get_fn_expr_argtype(flinfo, ARG_SERIES);
    const bool pattern_varies = !get_fn_expr_arg_stable(flinfo, ARG_PATTERN);

    if (!OidIsValid(get_base_element_type(series_type)))
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("series must be an array, but has type %s", format_type_be(series_type)),
                series_type == UNKNOWNOID
                    ? errhint("Write ARRAY[...], or add a cast such as ::float8[].")
                    : errhint("Gather a column with array_agg(value), as you do the keys."));
    if (keys_type == INT2VECTOROID || keys_type == OIDVECTOROID)
        ereport(
            ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
            errmsg("keys must be an ordinary array, but have type %s", format_type_be(keys_type)));
    opkm_row_key_type_init(&series->key_type, get_element_type(keys_type),
                           opkm_argument_collation(fcinfo, ARG_KEYS), flinfo->fn_mcxt);
    series->has_warned = false;
    series->key_input = opkm_array_input(flinfo, ARG_KEYS, "keys",
                                         series->key_type.order.ssup_collation, pattern_varies);
}

void opkm_fetch_row_keys(OpkmKeyedSeries *series)
{
    if (series->keys.array)
        return;

    const MemoryContext caller = MemoryContextSwitchTo(series->context);
    series->keys = opkm_elements_of(opkm_source_whole(&series->key_reader->source));
    MemoryContextSwitchTo(caller);
}

/* ---- Order ---- */

void opkm_sort_pairs_fully(OpkmPair *pairs, int32 count)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);

    opkm_sort_pairs(&host, pairs, count);
    for (int32 first = 0, end = 1; first < count; first = end++) {
        const int64 key = pairs[first].key;

        CHECK_FOR_INTERRUPTS();
        while (end < count && pairs[end].key == key)
            end++;
        if (end - first == 1)
            continue;
        for (int32 i = first; i < end; i++)
            pairs[i].key = pairs[i].payload;
        opkm_sort_pairs(&host, pairs + first, end - first);
        for (int32 i = first; i < end; i++)
            pairs[i].key = key;
    }
}

/* Returns a key that is not NULL as its Datum, or for an integer type as its value. */
static inline int64 key_at(OpkmKeyedSeries *series, int32 position)
{
    const Datum key = opkm_element_at(&series->keys, position).value;

    return series->key_type.kind == OPKM_TYPE_INTEGER ? opkm_integer_of(&series->key_type, key)
                                                      : (int64)key;
}

/* Returns the first position whose key is below the one before, or equal unless `allow_equal`. */
static int32 end_of_ascent(OpkmKeyedSeries *series, bool allow_equal)
{
    OpkmValueType *const type = &series->key_type;
    const char *const data = ARR_DATA_PTR(series->keys.array);
    const int32 length = series->keys.length;
    int32 end = Min(length, 1);

    /* Timestamps and dates take a tight loop, which stops at a tie. The general loop goes on. */
    if (type->kind == OPKM_TYPE_INTEGER && type->length == sizeof(int64)) {
        while (end < length && ((const int64 *)data)[end - 1] < ((const int64 *)data)[end])
            end++;
    } else if (type->kind == OPKM_TYPE_INTEGER && type->length == sizeof(int32)) {
        while (end < length && ((const int32 *)data)[end - 1] < ((const int32 *)data)[end])
            end++;
    }
    while (end < length &&
           opkm_compare_values(type, opkm_element_at(&series->keys, end - 1).value,
                               opkm_element_at(&series->keys, end).value) < (allow_equal ? 1 : 0))
        end++;
    return end;
}

static int compare_pairs(const void *a, const void *b, void *key_type)
{
    const OpkmPair *const left = a;
    const OpkmPair *const right = b;
    const int order = opkm_compare_values(key_type, (Datum)left->key, (Datum)right->key);

    return order != 0 ? order : (left->payload > right->payload) - (left->payload < right->payload);
}

/* Replaces both arrays by copies in order of key, without the pairs whose key is NULL. */
static void sort_by_key(OpkmKeyedSeries *series)
{
    OpkmPair *const order = opkm_allocate(CurrentMemoryContext, series->keys.length, sizeof *order);
    int32 count = 0;

    for (int32 i = 0; i < series->keys.length; i++) {
        CHECK_FOR_INTERRUPTS();
        if (!opkm_element_at(&series->keys, i).isnull)
            order[count++] = (OpkmPair){key_at(series, i), i};
    }
    if (series->key_type.kind == OPKM_TYPE_INTEGER)
        opkm_sort_pairs_fully(order, count);
    else
        qsort_arg(order, (size_t)count, sizeof *order, compare_pairs, &series->key_type);
    series->keys = opkm_elements_of(opkm_gather_elements(&series->keys, order, count));
    series->values = opkm_elements_of(opkm_gather_elements(&series->values, order, count));
    pfree(order);
}

/*
 * Returns whether the keys are already in order. If so, they need not be read again for a search
 * that finds no match.
 */
static bool is_in_order(OpkmKeyedSeries *series, bool allow_duplicates)
{
    OpkmArraySummary *const summary = series->key_reader->summary;

    if (summary && summary->is_ascending)
        return true;
    opkm_fetch_row_keys(series);
    if (array_contains_nulls(unconstify(ArrayType *, series->keys.array)))
        return false;
    if (end_of_ascent(series, false) < series->keys.length)
        return allow_duplicates && end_of_ascent(series, true) == series->keys.length;
    if (summary)
        summary->is_ascending = true;
    return true;
}

static void require_distinct_keys(OpkmKeyedSeries *series)
{
    const int32 end = end_of_ascent(series, false);

    if (end < series->keys.length)
        ereport(
            ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("key %s occurs more than once",
                   opkm_value_text(&series->key_type, opkm_element_at(&series->keys, end).value)),
            errhint("If the rows hold several series, add a GROUP BY for them. If one series has "
                    "equal keys, pass allow_duplicates => true, and give both array_agg calls the "
                    "same ORDER BY, such as ts, id."));
}

/* ---- Gaps ---- */

/*
 * Returns max_gap in the keys' unit. As in PostgreSQL's comparisons, a month has 30 days of 24
 * hours.
 */
static uint64 max_step_of(const Interval *max_gap, Oid key_type)
{
    const Oid base_type = getBaseType(key_type);
    const int128 microseconds =
        ((int128)max_gap->month * DAYS_PER_MONTH + max_gap->day) * USECS_PER_DAY + max_gap->time;

    if (base_type != DATEOID && base_type != TIMESTAMPOID && base_type != TIMESTAMPTZOID)
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("max_gap needs keys of type date, timestamp or timestamptz, but they have "
                       "type %s",
                       format_type_be(key_type)),
                errhint("Convert the keys, for instance with to_timestamp(seconds)."));
    if (microseconds < 0)
        ereport(
            ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("max_gap must not be negative, but is %s",
                   DatumGetCString(DirectFunctionCall1(interval_out, PointerGetDatum(max_gap)))));

    const int128 step = base_type == DATEOID ? microseconds / USECS_PER_DAY : microseconds;
    return step > PG_UINT64_MAX ? PG_UINT64_MAX : (uint64)step;
}

/* Returns by how much max_gap's months could be longer by the calendar, in the keys' unit. */
static uint64 calendar_slack_of(const Interval *max_gap, const OpkmValueType *key_type)
{
    const uint64 days = (uint64)Min(Max(max_gap->month, 0), MAX_CALENDAR_MONTHS);

    if (key_type->length == sizeof(DateADT) || days == 0)
        return days;
    return days * USECS_PER_DAY + USECS_PER_HOUR;
}

/* Monthly keys with max_gap => '1 month' would otherwise lose matches without a word. */
static void warn_of_short_months(OpkmKeyedSeries *series)
{
    series->has_warned = true;
    ereport(WARNING, errcode(ERRCODE_WARNING),
            errmsg("a match was dropped because max_gap counts a month as 30 days"),
            errhint("Write '32 days' for monthly keys, or '367 days' for yearly ones."));
}

static inline bool is_infinite(const OpkmKeyedSeries *series, int64 key)
{
    return series->key_type.length == sizeof(DateADT) ? DATE_NOT_FINITE(key)
                                                      : TIMESTAMP_NOT_FINITE(key);
}

int32 opkm_last_gap(OpkmKeyedSeries *series, int32 start, int32 end)
{
    if (!series->has_max_gap)
        return -1;
    Assert(end >= series->checked_end);
    for (int32 i = Max(series->checked_end + 1, start); i <= end; i++) {
        const int64 before = key_at(series, i - 1);
        const int64 key = key_at(series, i);
        const uint64 step = (uint64)key - (uint64)before;

        if (step > series->max_step || is_infinite(series, before) || is_infinite(series, key))
            series->last_gap = i;
        if (step > series->max_step && step - series->max_step <= series->calendar_slack &&
            i > start && !series->has_warned)
            warn_of_short_months(series);
    }
    series->checked_end = end;
    return series->last_gap;
}

bool opkm_keyed_series_choose(OpkmKeyedSeries *series, OpkmArrayScan *scan, OpkmChooser *chooser,
                              OpkmMatchSink sink)
{
    if (!opkm_array_scan_next(scan)) {
        opkm_chooser_finish(chooser, sink);
        return false;
    }
    opkm_fetch_row_keys(series);
    for (int32 i = 0; i < scan->batch.count; i++) {
        OpkmOccurrence *const found = &scan->batch.occurrences[i];
        const int32 start = scan->block_start + found->start;
        const int32 gap = opkm_last_gap(series, start, start + scan->pattern->length - 1);

        /* A streak of one-row occurrences would otherwise run on across the gap. */
        if (gap == start)
            opkm_chooser_finish(chooser, sink);
        if (gap <= start)
            opkm_chooser_add(
                chooser,
                &(OpkmBatch){.occurrences = found, .count = 1, .scanned = found->start + 1},
                scan->block_start, sink);
    }
    return true;
}

/* ---- Opening, and results ---- */

static void require_same_length(int32 key_count, int32 value_count)
{
    if (key_count != value_count)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("keys and series must have the same length, but have %d and %d elements",
                       key_count, value_count),
                errhint("Gather both from the same rows, with the same FILTER and ORDER BY."));
}

/* Returns a copy of the series in order of key, and puts the keys in that order too. */
static Datum sorted_series(OpkmKeyedSeries *series, Datum values, bool allow_duplicates)
{
    ArrayType *const flat = DatumGetArrayTypeP(values);

    opkm_require_one_dimension("series", flat);
    series->values = opkm_elements_of(flat);
    require_same_length(series->keys.length, series->values.length);
    sort_by_key(series);
    if (!allow_duplicates)
        require_distinct_keys(series);
    return PointerGetDatum(series->values.array);
}

void opkm_keyed_series_open(OpkmKeyedSeries *series, OpkmArrayScan *scan,
                            OpkmKeyedArguments arguments)
{
    series->has_max_gap = arguments.max_gap != NULL;
    if (series->has_max_gap) {
        series->max_step = max_step_of(arguments.max_gap, series->key_type.oid);
        series->calendar_slack = calendar_slack_of(arguments.max_gap, &series->key_type);
    }
    opkm_rewind_gaps(series);
    series->context = CurrentMemoryContext;
    series->window_buffer = (OpkmKeyBuffer){.context = CurrentMemoryContext};
    series->key_reader = opkm_input_open(&series->key_input, arguments.keys, NULL);
    series->keys.array = NULL;

    const bool needs_sorting = !is_in_order(series, arguments.allow_duplicates);
    scan->input.argument = needs_sorting ? "sorted series" : "series";
    opkm_array_scan_open(scan,
                         needs_sorting
                             ? sorted_series(series, arguments.series, arguments.allow_duplicates)
                             : arguments.series,
                         arguments.pattern, arguments.k);
    if (!needs_sorting)
        require_same_length(series->key_reader->length, scan->text->length);
    if (!scan->text->converted)
        series->values = opkm_elements_of(opkm_source_whole(&scan->text->source));
    if (!scan->pattern->cells && type_is_rowtype(scan->text->type->oid))
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("series holds rows, but the pattern names no column"),
                errhint("Name columns in a rule, as in opkm_rule('close{1,3,2}') or "
                        "opkm_rule('open[1] < close[1]'). Or gather one column alone."));
}

/* Returns one window's keys. The scan may have moved on from their block. */
static OpkmKeys window_keys(OpkmKeyedSeries *series, const OpkmArrayScan *scan, int32 start)
{
    const int32 length = scan->pattern->length;

    if (scan->text->converted)
        return opkm_converted_keys(scan->text, &series->window_buffer, start, length);

    OpkmValueType *const type = scan->text->type;
    Datum *const values = palloc(sizeof *values * (size_t)length);
    bool *const nulls = palloc((size_t)length);

    for (int32 i = 0; i < length; i++) {
        const NullableDatum value = opkm_element_at(&series->values, start + i);

        CHECK_FOR_INTERRUPTS();
        nulls[i] = value.isnull;
        values[i] = value.isnull ? 0 : opkm_convert_value(type, value.value);
    }
    opkm_key_buffer_reserve(&series->window_buffer, length);
    return opkm_keys_of_block(&series->window_buffer, type, values, nulls, length);
}

Datum opkm_ignored_keys(OpkmKeyedSeries *series, const OpkmArrayScan *scan, OpkmMatch occurrence)
{
    const int32 start = (int32)occurrence.start;
    OpkmArrayBuilder builder = opkm_array_start(series->keys.type, 0, 0);

    Assert(occurrence.end - occurrence.start + 1 == scan->pattern->length);
    if (occurrence.distance > 0) {
        bool *const ignored = palloc((size_t)scan->pattern->length);

        opkm_window_distance(scan->pattern->scanner, window_keys(series, scan, start), ignored);
        for (int32 i = 0; i < scan->pattern->length; i++) {
            if (ignored[i])
                opkm_array_add(&builder, opkm_element_at(&series->keys, start + i).value);
        }
    }
    return PointerGetDatum(opkm_array_finish(&builder));
}
