/*
 * The support functions through which GIN uses opkm_ops. They declare the option `length`, turn an
 * array into index keys (keys.h), list the keys that a query (query.h) looks up, and decide from
 * the keys that a row has whether it is a candidate.
 *
 * Only a superuser can put these functions into another operator class. Like GIN's built-in
 * support functions, they therefore trust the types of their arguments.
 */
#include "runtime_operand.h"

#include "access/gin.h"
#include "access/reloptions.h"
#include "pg/base/callers.h"

PG_FUNCTION_INFO_V1(opkm_gin_options);
PG_FUNCTION_INFO_V1(opkm_gin_extract_value);
PG_FUNCTION_INFO_V1(opkm_gin_extract_query);
PG_FUNCTION_INFO_V1(opkm_gin_consistent);

_Static_assert(GIN_FALSE == 0, "opkm_query_admits reads GIN's ternary values as they are");

/* What extractQuery passes to triConsistent, as the extra data of the first key. */
typedef struct ExtraData {
    const OpkmIndexQuery *query;
    bool has_runtime_operand;
} ExtraData;

/* GIN's options function: declares `length`. */
Datum opkm_gin_options(PG_FUNCTION_ARGS)
{
    opkm_require_call_by_server(fcinfo, 1);

    local_relopts *const options = (local_relopts *)PG_GETARG_POINTER(0);

    init_local_reloptions(options, sizeof(OpkmIndexOptions));
    add_local_int_reloption(options, "length", "length of the shapes that the index holds",
                            OPKM_DEFAULT_INDEX_LENGTH, OPKM_MIN_INDEX_LENGTH, OPKM_MAX_SHAPE_LENGTH,
                            offsetof(OpkmIndexOptions, length));
    PG_RETURN_VOID();
}

/* Sorts the codes and removes duplicates. Returns how many are left. */
static int32 sort_distinct(OpkmPair *codes, int32 count)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);
    int32 distinct = 0;

    opkm_sort_pairs(&host, codes, count);
    for (int32 i = 0; i < count; i++) {
        if (distinct == 0 || codes[i].key != codes[distinct - 1].key)
            codes[distinct++] = codes[i];
    }
    return distinct;
}

/*
 * Reads the rest of the array only for its errors, so that the index holds no array that a search
 * would reject. Integers and floats cannot be invalid.
 */
static void check_remaining_elements(OpkmShapeReader *shapes)
{
    while (!opkm_type_is_direct(shapes->array->type) && opkm_read_shapes(shapes))
        CHECK_FOR_INTERRUPTS();
}

/*
 * Fills `codes` with the array's distinct shape codes, in order, and returns their number. Stops
 * collecting once that is over OPKM_MAX_ROW_SHAPES.
 */
static int32 collect_codes(OpkmShapeReader *shapes, OpkmPair *codes, int32 capacity)
{
    int32 count = 0;

    while (opkm_read_shapes(shapes)) {
        if (count + shapes->count > capacity) {
            count = sort_distinct(codes, count);
            if (count > OPKM_MAX_ROW_SHAPES) {
                check_remaining_elements(shapes);
                return count;
            }
        }
        Assert(count + shapes->count <= capacity);
        for (int32 i = 0; i < shapes->count; i++)
            codes[count++] = (OpkmPair){.key = shapes->codes[i]};
    }
    return sort_distinct(codes, count);
}

/* GIN's extractValue: returns an array's index keys. They ascend, which makes GIN's sort cheap. */
Datum opkm_gin_extract_value(PG_FUNCTION_ARGS)
{
    opkm_require_call_by_server(fcinfo, 3);

    const OpkmShapeForm form = {.length = opkm_index_length(PG_GET_OPCLASS_OPTIONS()), .step = 1};
    int32 *const key_count = (int32 *)PG_GETARG_POINTER(1);
    OpkmShapeReader shapes =
        opkm_shape_reader_start(opkm_open_first_argument(fcinfo, PG_GET_COLLATION()), form);
    const int32 capacity = Min(shapes.windows, 2 * OPKM_MAX_ROW_SHAPES);
    OpkmPair *const codes = palloc(sizeof *codes * (size_t)capacity);
    const int32 count = collect_codes(&shapes, codes, capacity);
    Datum *const keys = palloc(sizeof *keys * (size_t)(count + 1));

    opkm_close_first_argument(fcinfo);
    *key_count = 0;
    if (count > OPKM_MAX_ROW_SHAPES)
        keys[(*key_count)++] = Int64GetDatum(OPKM_KEY_ANY_SHAPE);
    keys[(*key_count)++] = Int64GetDatum(OPKM_KEY_EVERY_ROW);
    for (int32 i = 0; count <= OPKM_MAX_ROW_SHAPES && i < count; i++)
        keys[(*key_count)++] = Int64GetDatum(codes[i].key);
    PG_RETURN_POINTER(keys);
}

/*
 * Returns the query in a bigint[] operand. If that is malformed, or made for another `length`,
 * every row becomes a candidate. The operator then rechecks the rows, and raises any error.
 */
static OpkmIndexQuery *query_in_array(Datum array, int32 length)
{
    OpkmIndexQuery *const query = opkm_query_from_array(array);

    return query && query->length == length ? query : opkm_query_create(length, 0);
}

/*
 * GIN's extractQuery: returns the query's keys, and after them one special key that makes any row
 * that has it a candidate. Returns no keys, and so finds no row, if the pattern or k is NULL.
 */
Datum opkm_gin_extract_query(PG_FUNCTION_ARGS)
{
    opkm_require_call_by_server(fcinfo, 7);

    const Datum operand = PointerGetDatum(PG_DETOAST_DATUM(PG_GETARG_DATUM(0)));
    const int32 length = opkm_index_length(PG_GET_OPCLASS_OPTIONS());
    int32 *const key_count = (int32 *)PG_GETARG_POINTER(1);
    Pointer **const extra_data = (Pointer **)PG_GETARG_POINTER(4);
    const bool is_runtime = opkm_is_runtime_operand(operand);
    OpkmIndexQuery *const query =
        is_runtime ? opkm_runtime_query(operand, length) : query_in_array(operand, length);

    *key_count = 0;
    if (!query)
        PG_RETURN_POINTER(NULL);

    Datum *const keys = palloc(sizeof *keys * (size_t)(query->key_count + 1));
    ExtraData *const extra = palloc(sizeof *extra);
    const bool filters = opkm_query_filters(query);

    /* GIN_SEARCH_MODE_ALL would read the whole index. OPKM_KEY_EVERY_ROW is one posting list. */
    if (!filters)
        query->window_count = query->key_count = 0;
    for (int32 i = 0; i < query->key_count; i++)
        keys[i] = Int64GetDatum(query->keys[i]);
    keys[query->key_count] = Int64GetDatum(filters ? OPKM_KEY_ANY_SHAPE : OPKM_KEY_EVERY_ROW);
    *key_count = query->key_count + 1;
    *extra = (ExtraData){query, is_runtime};
    *extra_data = palloc0(sizeof **extra_data * (size_t)*key_count);
    (*extra_data)[0] = (Pointer)extra;
    PG_RETURN_POINTER(keys);
}

/*
 * GIN's triConsistent, from which GIN derives the Boolean form. It answers for the operator @~>,
 * and not for opkm_contains, which stays in the plan as a filter.
 *
 * A row that the special key lets in needs a recheck only where the query names the operator. With
 * a run-time operand under OR, a recheck would call opkm_contains ahead of the other conditions.
 */
Datum opkm_gin_consistent(PG_FUNCTION_ARGS)
{
    opkm_require_call_by_server(fcinfo, 7);

    const GinTernaryValue *const has_key = (const GinTernaryValue *)PG_GETARG_POINTER(0);
    const ExtraData *const extra = *(const ExtraData **)PG_GETARG_POINTER(4);
    const OpkmIndexQuery *const query = extra->query;

    Assert(PG_GETARG_INT32(3) == query->key_count + 1);

    const bool has_special_key = has_key[query->key_count] != GIN_FALSE;
    if (!has_special_key && (query->window_count == 0 || !opkm_query_admits(query, has_key)))
        PG_RETURN_GIN_TERNARY_VALUE(GIN_FALSE);

    const bool is_certain = (extra->has_runtime_operand || !has_special_key) &&
                            !memchr(has_key, GIN_MAYBE, (size_t)query->key_count + 1);
    PG_RETURN_GIN_TERNARY_VALUE(is_certain ? GIN_TRUE : GIN_MAYBE);
}
