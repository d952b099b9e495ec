/*
 * Tests a row against an index query, makes the query for a pattern, and converts a query to and
 * from its SQL form. The SQL functions at the end offer the same to a query that names @~> itself.
 * No plan for opkm_contains calls them, so a user needs no EXECUTE on them.
 */
#include "query.h"

#include "pg/base/arguments.h"
#include "pg/base/settings.h"
#include "pg/patterns/pattern.h"

PG_FUNCTION_INFO_V1(opkm_index_query);
PG_FUNCTION_INFO_V1(opkm_index_admits);

/* In the SQL form, the elements before the first window, and before a window's keys. */
#define QUERY_HEADER_SIZE 2
#define WINDOW_HEADER_SIZE 3

_Static_assert(OPKM_MAX_QUERY_KEYS <= PG_UINT8_MAX, "a key's number fits in a byte");

OpkmIndexQuery *opkm_query_create(int32 length, int32 k)
{
    OpkmIndexQuery *const query = palloc0(sizeof *query);

    query->length = length;
    query->k = k;
    return query;
}

/* Returns the subscript of a key in query->keys, or key_count if it is not there. */
static int32 key_number(const OpkmIndexQuery *query, int64 key)
{
    int32 number = 0;

    while (number < query->key_count && query->keys[number] != key)
        number++;
    return number;
}

static bool can_add_window(const OpkmIndexQuery *query, int64 first, int64 last)
{
    const int32 count = query->window_count;
    const OpkmQueryWindow previous = count > 0 ? query->windows[count - 1] : (OpkmQueryWindow){0};

    return count < OPKM_MAX_QUERY_WINDOWS && first >= previous.first && last >= previous.last &&
           first <= last && last < OPKM_MAX_PATTERN_LENGTH;
}

static bool can_add_key(const OpkmIndexQuery *query, int64 key)
{
    return query->windows[query->window_count - 1].key_count < OPKM_MAX_WINDOW_KEYS &&
           key_number(query, key) < OPKM_MAX_QUERY_KEYS && key >= OPKM_KEY_HAS_MISSING;
}

void opkm_query_add_window(OpkmIndexQuery *query, int32 first, int32 last)
{
    Assert(can_add_window(query, first, last));
    query->windows[query->window_count++] = (OpkmQueryWindow){.first = first, .last = last};
}

void opkm_query_add_key(OpkmIndexQuery *query, int64 key)
{
    Assert(query->window_count > 0 && can_add_key(query, key));

    OpkmQueryWindow *const window = &query->windows[query->window_count - 1];
    const int32 number = key_number(query, key);

    if (number == query->key_count)
        query->keys[query->key_count++] = key;
    window->key_numbers[window->key_count++] = (uint8)number;
}

static inline bool lacks_window(const OpkmQueryWindow *window, const char *has_key)
{
    int32 i = 0;

    while (i < window->key_count && !has_key[window->key_numbers[i]])
        i++;
    return i == window->key_count;
}

/*
 * One greedy pass finds the fewest positions that cover the windows that a row lacks. It puts a
 * mismatch at the last position of the first such window, where it covers the most later ones. If
 * the row lacks the windows 1-3, 2-4 and 4-6, a mismatch at 3 covers the first two, and the third
 * needs another. So that row is a candidate for k = 2, but not for k = 1.
 */
bool opkm_query_admits(const OpkmIndexQuery *query, const char *has_key)
{
    int32 last_mismatch = -1;
    int32 mismatches = 0;

    for (int32 i = 0; i < query->window_count && mismatches <= query->k; i++) {
        const OpkmQueryWindow *const window = &query->windows[i];
        if (window->first > last_mismatch && lacks_window(window, has_key)) {
            last_mismatch = window->last;
            mismatches++;
        }
    }
    return mismatches <= query->k;
}

bool opkm_query_filters(const OpkmIndexQuery *query)
{
    static const char has_no_key[OPKM_MAX_QUERY_KEYS] = {0};

    return !opkm_query_admits(query, has_no_key);
}

static void code_windows(OpkmKeys keys, int32 length, int64_t *codes)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);

    opkm_encode_shapes(&host, (OpkmShapeForm){.length = length, .step = 1}, opkm_simd_allowed(),
                       keys, codes);
}

/*
 * Returns the shape code of each window of the pattern. A window has OPKM_NO_SHAPE if it holds a
 * wildcard, or if a rule does not say how each two of its positions compare.
 */
static const int64_t *code_pattern(const OpkmPatternContent *pattern, int32 length)
{
    int64_t *const codes = palloc(sizeof *codes * (size_t)pattern->keys.count);

    code_windows(pattern->keys, length, codes);
    for (int32 first = 0; pattern->rule && first + length <= pattern->keys.count; first++) {
        if (!opkm_rule_orders(pattern->rule, (opkm_position_bit(length) - 1) << first))
            codes[first] = OPKM_NO_SHAPE;
    }
    return codes;
}

/* Adds up to `wanted` of the windows that have a shape, spread evenly from first to last. */
static void add_full_windows(OpkmIndexQuery *query, const OpkmPatternContent *pattern, int64 wanted)
{
    const int64_t *const codes = code_pattern(pattern, query->length);
    const int32 windows = pattern->keys.count - query->length + 1;
    int64 usable = 0;

    Assert(wanted > 1);
    for (int32 first = 0; first < windows; first++)
        usable += codes[first] != OPKM_NO_SHAPE;
    query->is_partial = pattern->rule && usable < windows;
    for (int32 first = 0, passed = 0, taken = 0; first < windows; first++) {
        if (codes[first] == OPKM_NO_SHAPE || passed++ * (wanted - 1) < taken * (usable - 1))
            continue;
        opkm_query_add_window(query, first, first + query->length - 1);
        opkm_query_add_key(query, codes[first]);
        taken++;
    }
}

/*
 * Adds a short window: one at either end of the pattern that is a position shorter than the
 * index's shapes, and has the shape `code`. A row that has it also has a full window there, which
 * extends one position further into the pattern. The extra value is missing, or ranks somewhere
 * among the others, so the window gets a key for each of these cases.
 *
 * With the ranks doubled, each case is an integer. The shape 1, 2 becomes 2, 4, and a third value
 * from 1 to 5 gives its five extensions.
 */
static void add_short_window(OpkmIndexQuery *query, int64 code, int32 first)
{
    const int32 length = query->length - 1;
    int32 values[OPKM_MAX_SHAPE_LENGTH];
    int32 *const known = first == 0 ? values : values + 1;
    int32 *const extra = first == 0 ? values + length : values;
    int32 highest = 0;

    if (code == OPKM_NO_SHAPE)
        return;
    opkm_decode_shape(code, length, known);
    for (int32 i = 0; i < length; i++) {
        known[i] *= 2;
        highest = Max(highest, known[i]);
    }
    opkm_query_add_window(query, first, first + length - 1);
    opkm_query_add_key(query, OPKM_KEY_HAS_MISSING);
    for (*extra = 1; *extra <= highest + 1; ++*extra) {
        int64_t extended;
        code_windows((OpkmKeys){values, NULL, query->length, OPKM_KEY_32}, query->length,
                     &extended);
        opkm_query_add_key(query, extended);
    }
}

/*
 * Fills an empty query with windows of the pattern, in time linear in the pattern's length.
 *
 * In a pattern that is short for its k, mismatches can leave a single full window, which rules out
 * few rows. At length 8 and m = 16, a mismatch at position 7 leaves only 8-15. Then the two short
 * windows, here 0-6 and 9-15, are worth their many keys. They are added if k > 0, and the pattern
 * has fewer than length + 2 positions for each of the k + 1 parts between mismatches.
 */
static void add_windows(OpkmIndexQuery *query, const OpkmPatternContent *pattern, int32 density)
{
    const int32 m = pattern->keys.count;
    const int32 length = query->length;
    const int64 parts = (int64)query->k + 1;

    if (m < length)
        return;

    const bool is_tight = query->k > 0 && m < (length + 2) * parts;
    const int64_t *const short_codes = is_tight ? code_pattern(pattern, length - 1) : NULL;

    if (short_codes)
        add_short_window(query, short_codes[0], 0);
    add_full_windows(query, pattern, Min(density * parts, OPKM_MAX_QUERY_WINDOWS - 2));
    if (short_codes)
        add_short_window(query, short_codes[m - length + 1], m - length + 1);
}

/* The index holds the order of whole elements, which says nothing of the columns within a row. */
static bool compares_whole_elements(const OpkmRule *rule, bool holds_rows)
{
    return !rule || !rule->has_cells || (!holds_rows && rule->columns == 1);
}

OpkmIndexQuery *opkm_query_for(const OpkmQuerySource *source, int32 density)
{
    OpkmIndexQuery *const query = opkm_query_create(source->length, Max(source->k, 0));
    const MemoryContext temporary =
        AllocSetContextCreate(CurrentMemoryContext, "opkm index query", ALLOCSET_DEFAULT_SIZES);
    const MemoryContext caller = MemoryContextSwitchTo(temporary);
    const OpkmPatternContent *const pattern =
        source->is_rule_text ? opkm_try_rule(source->pattern)
                             : opkm_try_pattern(source->pattern, source->collation);

    if (pattern && source->k >= 0 && compares_whole_elements(pattern->rule, source->holds_rows))
        add_windows(query, pattern, density);
    MemoryContextSwitchTo(caller);
    MemoryContextDelete(temporary);
    return query;
}

Datum opkm_query_to_array(const OpkmIndexQuery *query)
{
    const size_t max_count = QUERY_HEADER_SIZE + (size_t)query->window_count *
                                                     (WINDOW_HEADER_SIZE + OPKM_MAX_WINDOW_KEYS);
    Datum *const elements = palloc(sizeof *elements * max_count);
    int count = 0;

    elements[count++] = Int64GetDatum(query->length);
    elements[count++] = Int64GetDatum(query->k);
    for (int32 i = 0; i < query->window_count; i++) {
        const OpkmQueryWindow *const window = &query->windows[i];
        elements[count++] = Int64GetDatum(window->first);
        elements[count++] = Int64GetDatum(window->last);
        elements[count++] = Int64GetDatum(window->key_count);
        for (int32 key = 0; key < window->key_count; key++)
            elements[count++] = Int64GetDatum(query->keys[window->key_numbers[key]]);
    }
    return PointerGetDatum(
        construct_array(elements, count, INT8OID, sizeof(int64), true, TYPALIGN_DOUBLE));
}

/* Adds the windows in the elements from `next` up to `end`. Returns false if one is malformed. */
static bool parse_windows(OpkmIndexQuery *query, const int64 *next, const int64 *end)
{
    while (next < end) {
        const int64 room_for_keys = end - next - WINDOW_HEADER_SIZE;
        const int64 key_count = room_for_keys > 0 ? next[2] : 0;

        if (key_count <= 0 || key_count > room_for_keys || !can_add_window(query, next[0], next[1]))
            return false;
        opkm_query_add_window(query, (int32)next[0], (int32)next[1]);
        next += WINDOW_HEADER_SIZE;
        for (const int64 *const keys_end = next + key_count; next < keys_end; next++) {
            if (!can_add_key(query, *next))
                return false;
            opkm_query_add_key(query, *next);
        }
    }
    return true;
}

static bool is_index_length(int64 length)
{
    return length >= OPKM_MIN_INDEX_LENGTH && length <= OPKM_MAX_SHAPE_LENGTH;
}

OpkmIndexQuery *opkm_query_from_array(Datum array)
{
    ArrayType *const flat = DatumGetArrayTypeP(array);

    if (ARR_ELEMTYPE(flat) != INT8OID || ARR_NDIM(flat) != 1 || array_contains_nulls(flat) ||
        ARR_DIMS(flat)[0] < QUERY_HEADER_SIZE)
        return NULL;

    const int64 *const data = (const int64 *)ARR_DATA_PTR(flat);
    if (!is_index_length(data[0]) || data[1] < 0 || data[1] > PG_INT32_MAX)
        return NULL;

    OpkmIndexQuery *const query = opkm_query_create((int32)data[0], (int32)data[1]);
    return parse_windows(query, data + QUERY_HEADER_SIZE, data + ARR_DIMS(flat)[0]) ? query : NULL;
}

static _Noreturn void report_malformed_query(void)
{
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("index query is malformed"),
            errhint("Search with opkm_contains, which uses the index by itself."));
}

/* opkm_index_query(pattern, k, length): returns the query for a search, in its SQL form. */
Datum opkm_index_query(PG_FUNCTION_ARGS)
{
    OpkmIndexQuery *const query = opkm_query_create(PG_GETARG_INT32(2), PG_GETARG_INT32(1));

    opkm_require_not_negative("k", query->k);
    if (!is_index_length(query->length))
        report_malformed_query();

    const OpkmPatternContent pattern =
        opkm_read_pattern(PG_GETARG_ARRAYTYPE_P(0), opkm_argument_collation(fcinfo, 0));
    if (compares_whole_elements(pattern.rule, false))
        add_windows(query, &pattern, OPKM_DEFAULT_DENSITY);
    return opkm_query_to_array(query);
}

/* `array @~> query`: returns whether the array is a candidate, by reading its shapes. */
Datum opkm_index_admits(PG_FUNCTION_ARGS)
{
    const OpkmIndexQuery *const query = opkm_query_from_array(PG_GETARG_DATUM(1));

    if (!query)
        report_malformed_query();

    OpkmShapeReader shapes = opkm_shape_reader_start(
        opkm_open_first_argument(fcinfo, opkm_argument_collation(fcinfo, 0)),
        (OpkmShapeForm){.length = query->length, .step = 1});

    /* The element after the query's keys takes all other shapes. */
    char has_key[OPKM_MAX_QUERY_KEYS + 1] = {0};

    while (opkm_read_shapes(&shapes)) {
        for (int32 i = 0; i < shapes.count; i++)
            has_key[key_number(query, shapes.codes[i])] = true;
    }
    opkm_close_first_argument(fcinfo);
    PG_RETURN_BOOL(opkm_query_admits(query, has_key));
}
