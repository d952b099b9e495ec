#include "query.h"

#include "pg/base/arguments.h"

PG_FUNCTION_INFO_V1(opkm_index_admits);

#define HEAD_SIZE 2
#define WINDOW_HEAD_SIZE 3

void opkm_report_malformed_query(void)
{
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("index query is malformed"),
            errhint("Search with opkm_contains, which uses the index by itself."));
}

OpkmIndexQuery *opkm_query_create(int32 length, int32 k)
{
    OpkmIndexQuery *const query = palloc0(sizeof *query);

    query->length = length;
    query->k = k;
    return query;
}

bool opkm_query_add_window(OpkmIndexQuery *query, int64 first, int64 last)
{
    static const OpkmQueryWindow none = {0};
    const OpkmQueryWindow *const before =
        query->window_count > 0 ? &query->windows[query->window_count - 1] : &none;

    if (query->window_count == OPKM_MAX_QUERY_WINDOWS || first < before->first ||
        last < before->last || first > last || last >= OPKM_MAX_PATTERN_LENGTH)
        return false;
    query->windows[query->window_count++] =
        (OpkmQueryWindow){.first = (int32)first, .last = (int32)last};
    return true;
}

/* The number of keys if it is none of them. */
static int32 key_number(const OpkmIndexQuery *query, int64 key)
{
    int32 number = 0;

    while (number < query->key_count && query->keys[number] != key)
        number++;
    return number;
}

bool opkm_query_add_key(OpkmIndexQuery *query, int64 key)
{
    OpkmQueryWindow *const window = &query->windows[query->window_count - 1];
    const int32 number = key_number(query, key);

    if (window->key_count == OPKM_MAX_WINDOW_KEYS || number == OPKM_MAX_QUERY_KEYS ||
        (key < 0 && key != OPKM_KEY_HAS_GAP))
        return false;
    query->keys[number] = key;
    query->key_count += number == query->key_count;
    window->key_numbers[window->key_count++] = (uint8)number;
    return true;
}

static inline bool lacks(const OpkmQueryWindow *window, const char *may_have)
{
    int32 i = 0;

    while (i < window->key_count && !may_have[window->key_numbers[i]])
        i++;
    return i == window->key_count;
}

/* Blaming a window's last position covers the most of those that follow. */
bool opkm_query_admits(const OpkmIndexQuery *query, const char *may_have)
{
    int32 blamed = -1;
    int32 mismatches = 0;

    for (int32 i = 0; i < query->window_count && mismatches <= query->k; i++) {
        const OpkmQueryWindow *const window = &query->windows[i];
        if (window->first > blamed && lacks(window, may_have)) {
            blamed = window->last;
            mismatches++;
        }
    }
    return mismatches <= query->k;
}

bool opkm_query_filters(const OpkmIndexQuery *query)
{
    static const char has_none[OPKM_MAX_QUERY_KEYS] = {0};

    return !opkm_query_admits(query, has_none);
}

Datum opkm_query_to_array(const OpkmIndexQuery *query)
{
    const size_t most =
        HEAD_SIZE + (size_t)query->window_count * (WINDOW_HEAD_SIZE + OPKM_MAX_WINDOW_KEYS);
    Datum *const elements = palloc(sizeof *elements * most);
    int count = 0;

    elements[count++] = Int64GetDatum(query->length);
    elements[count++] = Int64GetDatum(query->k);
    for (const OpkmQueryWindow *window = query->windows;
         window < query->windows + query->window_count; window++) {
        elements[count++] = Int64GetDatum(window->first);
        elements[count++] = Int64GetDatum(window->last);
        elements[count++] = Int64GetDatum(window->key_count);
        for (int32 i = 0; i < window->key_count; i++)
            elements[count++] = Int64GetDatum(query->keys[window->key_numbers[i]]);
    }
    return PointerGetDatum(
        construct_array(elements, count, INT8OID, sizeof(int64), true, TYPALIGN_DOUBLE));
}

static bool add_windows(OpkmIndexQuery *query, const int64 *next, const int64 *end)
{
    while (next < end) {
        if (end - next <= WINDOW_HEAD_SIZE || next[2] <= 0 ||
            next[2] > end - next - WINDOW_HEAD_SIZE ||
            !opkm_query_add_window(query, next[0], next[1]))
            return false;

        const int64 *const keys_end = next + WINDOW_HEAD_SIZE + next[2];
        for (next += WINDOW_HEAD_SIZE; next < keys_end; next++) {
            if (!opkm_query_add_key(query, *next))
                return false;
        }
    }
    return true;
}

OpkmIndexQuery *opkm_query_from_array(Datum array)
{
    ArrayType *const flat = DatumGetArrayTypeP(array);

    if (ARR_ELEMTYPE(flat) != INT8OID || ARR_NDIM(flat) != 1 || array_contains_nulls(flat) ||
        ARR_DIMS(flat)[0] < HEAD_SIZE)
        return NULL;

    const int64 *const head = (const int64 *)ARR_DATA_PTR(flat);
    if (!opkm_is_index_length(head[0]) || head[1] < 0 || head[1] > PG_INT32_MAX)
        return NULL;

    OpkmIndexQuery *const query = opkm_query_create((int32)head[0], (int32)head[1]);
    return add_windows(query, head + HEAD_SIZE, head + ARR_DIMS(flat)[0]) ? query : NULL;
}

/* The index's operator, as it is without an index. No plan for opkm_contains calls this. */
Datum opkm_index_admits(PG_FUNCTION_ARGS)
{
    const OpkmIndexQuery *const query = opkm_query_from_array(PG_GETARG_DATUM(1));

    if (!query)
        opkm_report_malformed_query();

    OpkmShapeReader shapes = opkm_shape_reader_start(
        opkm_open_first_argument(fcinfo, opkm_argument_collation(fcinfo, 0)),
        (OpkmShapeForm){.length = query->length, .step = 1});
    char has[OPKM_MAX_QUERY_KEYS + 1] = {0};

    while (opkm_read_shapes(&shapes)) {
        for (int32 i = 0; i < shapes.count; i++)
            has[key_number(query, shapes.codes[i])] = true;
    }
    PG_RETURN_BOOL(opkm_query_admits(query, has));
}
