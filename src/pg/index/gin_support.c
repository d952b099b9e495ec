/* GIN's side of a search. It looks up the query's keys, and then one that stands for any. */
#include "runtime_operand.h"
#include "operator_class.h"

#include "access/gin.h"

PG_FUNCTION_INFO_V1(opkm_gin_extract_query);
PG_FUNCTION_INFO_V1(opkm_gin_consistent);

_Static_assert(GIN_FALSE == 0, "opkm_query_admits reads GIN's values as they are");

typedef struct Search {
    const OpkmIndexQuery *query;
    bool is_late;
} Search;

/* A malformed one rules out no row, and is left for the operator to refuse. */
static OpkmIndexQuery *given_query(Datum array, int32 length)
{
    OpkmIndexQuery *const query = opkm_query_from_array(array);

    return query && query->length == length ? query : opkm_query_create(length, 0);
}

Datum opkm_gin_extract_query(PG_FUNCTION_ARGS)
{
    opkm_require_own_class(fcinfo, GIN_EXTRACTQUERY_PROC);

    const Datum operand = PointerGetDatum(PG_DETOAST_DATUM(PG_GETARG_DATUM(0)));
    const int32 length = opkm_index_length(PG_GET_OPCLASS_OPTIONS());
    int32 *const key_count = (int32 *)PG_GETARG_POINTER(1);
    Pointer **const extra = (Pointer **)PG_GETARG_POINTER(4);
    const bool is_late = opkm_is_late_operand(operand);
    OpkmIndexQuery *const query =
        is_late ? opkm_late_query(operand, length) : given_query(operand, length);

    *key_count = 0;
    if (!query)
        PG_RETURN_POINTER(NULL);

    Datum *const keys = palloc(sizeof *keys * (size_t)(query->key_count + 1));
    Search *const search = palloc(sizeof *search);
    const bool filters = opkm_query_filters(query);

    /* GIN would find all rows by reading the whole index. One list of them is far sooner read. */
    if (!filters)
        query->window_count = query->key_count = 0;
    for (int32 i = 0; i < query->key_count; i++)
        keys[i] = Int64GetDatum(query->keys[i]);
    keys[query->key_count] = Int64GetDatum(filters ? OPKM_KEY_ANY_SHAPE : OPKM_KEY_EVERY_ROW);
    *key_count = query->key_count + 1;
    *extra = palloc0(sizeof **extra * (size_t)*key_count);
    *search = (Search){query, is_late};
    **extra = (Pointer)search;
    PG_RETURN_POINTER(keys);
}

/*
 * The ternary form, from which GIN derives the other. It answers for the operator: opkm_contains
 * stays in the plan as a filter. Under OR a recheck would call it as well, ahead of its guards.
 */
Datum opkm_gin_consistent(PG_FUNCTION_ARGS)
{
    /* GIN calls this for every row that has a key. */
    if (!fcinfo->flinfo->fn_extra) {
        opkm_require_own_class(fcinfo, GIN_TRICONSISTENT_PROC);
        fcinfo->flinfo->fn_extra = fcinfo->flinfo;
    }

    const GinTernaryValue *const has = (const GinTernaryValue *)PG_GETARG_POINTER(0);
    const Search *const search = *(const Search **)PG_GETARG_POINTER(4);
    const OpkmIndexQuery *const query = search->query;
    const bool has_any = has[query->key_count] != GIN_FALSE;

    if (!has_any && (query->window_count == 0 || !opkm_query_admits(query, has)))
        PG_RETURN_GIN_TERNARY_VALUE(GIN_FALSE);

    const bool is_sure =
        (search->is_late || !has_any) && !memchr(has, GIN_MAYBE, (size_t)query->key_count + 1);
    PG_RETURN_GIN_TERNARY_VALUE(is_sure ? GIN_TRUE : GIN_MAYBE);
}
