#include "query.h"

#include "pg/arguments.h"
#include "pg/settings.h"
#include "pg/values/pattern_cache.h"

PG_FUNCTION_INFO_V1(opkm_index_query);
PG_FUNCTION_INFO_V1(opkm_index_admits);

enum { HEAD_LENGTH, HEAD_K, HEAD_SIZE };

/* Where it is not known which windows are rare, more than this cost GIN more than they save. */
#define BLIND_DENSITY 4

static int32 code_number(const OpkmIndexQuery *query, int64 code)
{
    int32 number = 0;

    while (number < query->code_count && query->codes[number] != code)
        number++;
    return number;
}

void opkm_query_add(OpkmIndexQuery *query, int32 offset, int64 code)
{
    const int32 number = code_number(query, code);

    query->codes[number] = code;
    query->code_count += number == query->code_count;
    query->windows[query->window_count++] = (OpkmQueryWindow){offset, number};
}

/* Blaming a window's last position covers the most of those that follow. */
bool opkm_query_admits(const OpkmIndexQuery *query, const char *may_have)
{
    int32 blamed = -1;
    int32 mismatches = 0;

    for (int32 i = 0; i < query->window_count && mismatches <= query->k; i++) {
        const OpkmQueryWindow window = query->windows[i];
        if (window.offset > blamed && !may_have[window.code_number]) {
            blamed = window.offset + query->length - 1;
            mismatches++;
        }
    }
    return mismatches <= query->k;
}

bool opkm_query_filters(const OpkmIndexQuery *query)
{
    static const char has_none[OPKM_QUERY_WINDOWS_MOST] = {0};

    return !opkm_query_admits(query, has_none);
}

static OpkmIndexQuery *empty_query(int64 length, int64 k)
{
    OpkmIndexQuery *const query = palloc(sizeof *query);

    if (length < OPKM_INDEX_LENGTH_LEAST || length > OPKM_SHAPE_LENGTH_MOST || k < 0 ||
        k > PG_INT32_MAX)
        ereport(
            ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("no index query has length %lld and k %lld", (long long)length, (long long)k));
    *query = (OpkmIndexQuery){.length = (int32)length, .k = (int32)k};
    return query;
}

/* The code of each window of the pattern, or OPKM_NO_SHAPE where that leaves some order open. */
static const int64_t *code_pattern(OpkmPatternContent pattern, int32 length)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);
    int64_t *const codes = palloc(sizeof *codes * (size_t)pattern.keys.count);

    opkm_code_shapes(&host, (OpkmShapeForm){.length = length, .step = 1}, opkm_simd_allowed(),
                     pattern.keys, codes);
    for (int32 offset = 0; pattern.rule && offset + length <= pattern.keys.count; offset++) {
        if (!opkm_rule_orders(pattern.rule, (opkm_position_bit(length) - 1) << offset))
            codes[offset] = OPKM_NO_SHAPE;
    }
    return codes;
}

OpkmIndexQuery *opkm_query_for(Datum pattern, Oid collation, int32 k, int32 length, int32 density)
{
    opkm_require_not_negative("k", k);

    OpkmIndexQuery *const query = empty_query(length, k);
    const OpkmPatternContent content = opkm_read_pattern(DatumGetArrayTypeP(pattern), collation);
    const int32 windows = content.keys.count - length + 1;

    if (windows <= 0)
        return query;

    const int64_t *const codes = code_pattern(content, length);
    const int64 wanted = Min(density * ((int64)k + 1), OPKM_QUERY_WINDOWS_MOST);
    int64 usable = 0;

    for (int32 offset = 0; offset < windows; offset++)
        usable += codes[offset] != OPKM_NO_SHAPE;

    /* Spread evenly, from the first to the last. */
    for (int32 offset = 0, passed = 0; offset < windows; offset++) {
        if (codes[offset] != OPKM_NO_SHAPE &&
            passed++ * (wanted - 1) >= query->window_count * (usable - 1))
            opkm_query_add(query, offset, codes[offset]);
    }
    return opkm_query_filters(query) ? query : empty_query(length, k);
}

Datum opkm_query_to_array(const OpkmIndexQuery *query)
{
    Datum elements[HEAD_SIZE + 2 * OPKM_QUERY_WINDOWS_MOST] = {
        [HEAD_LENGTH] = Int64GetDatum(query->length), [HEAD_K] = Int64GetDatum(query->k)};
    int count = HEAD_SIZE;

    for (int32 i = 0; i < query->window_count; i++) {
        elements[count++] = Int64GetDatum(query->windows[i].offset);
        elements[count++] = Int64GetDatum(query->codes[query->windows[i].code_number]);
    }
    return PointerGetDatum(
        construct_array(elements, count, INT8OID, sizeof(int64), true, TYPALIGN_DOUBLE));
}

static void require_well_formed(bool is_well_formed)
{
    if (!is_well_formed)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("index query is malformed"),
                errhint("Search with opkm_contains, which uses the index by itself."));
}

OpkmIndexQuery *opkm_query_from_array(Datum array)
{
    ArrayType *const flat = DatumGetArrayTypeP(array);
    const int64 *const elements = (const int64 *)ARR_DATA_PTR(flat);
    const int count = ARR_NDIM(flat) == 1 && !array_contains_nulls(flat) ? ARR_DIMS(flat)[0] : 0;

    require_well_formed(count >= HEAD_SIZE && count % 2 == 0 &&
                        count <= HEAD_SIZE + 2 * OPKM_QUERY_WINDOWS_MOST);

    OpkmIndexQuery *const query = empty_query(elements[HEAD_LENGTH], elements[HEAD_K]);
    for (int i = HEAD_SIZE; i < count; i += 2) {
        require_well_formed(elements[i] > (i > HEAD_SIZE ? elements[i - 2] : -1) &&
                            elements[i] < OPKM_MAX_PATTERN_LENGTH && elements[i + 1] >= 0);
        opkm_query_add(query, (int32)elements[i], elements[i + 1]);
    }
    return query;
}

Datum opkm_index_query(PG_FUNCTION_ARGS)
{
    return opkm_query_to_array(
        opkm_query_for(PG_GETARG_DATUM(0), opkm_argument_collation(fcinfo, 0), PG_GETARG_INT32(1),
                       PG_GETARG_INT32(2), BLIND_DENSITY));
}

/* The index's operator, as it is without an index. No plan for opkm_contains calls this. */
Datum opkm_index_admits(PG_FUNCTION_ARGS)
{
    const OpkmIndexQuery *const query = opkm_query_from_array(PG_GETARG_DATUM(1));
    OpkmShapeReader shapes = opkm_shape_reader_start(
        opkm_open_first_argument(fcinfo, opkm_argument_collation(fcinfo, 0)),
        (OpkmShapeForm){.length = query->length, .step = 1});
    char has[OPKM_QUERY_WINDOWS_MOST + 1] = {0};

    while (opkm_read_shapes(&shapes)) {
        for (int32 i = 0; i < shapes.count; i++)
            has[code_number(query, shapes.codes[i])] = true;
    }
    PG_RETURN_BOOL(opkm_query_admits(query, has));
}
