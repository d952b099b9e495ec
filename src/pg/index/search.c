/* GIN's side of a search. It looks up the query's keys, and then one that stands for any. */
#include "query.h"

#include "access/gin.h"

PG_FUNCTION_INFO_V1(opkm_gin_extract_query);
PG_FUNCTION_INFO_V1(opkm_gin_consistent);

_Static_assert(GIN_FALSE == 0, "opkm_query_admits reads GIN's values as they are");

Datum opkm_gin_extract_query(PG_FUNCTION_ARGS)
{
    OpkmIndexQuery *const query = opkm_query_from_array(PG_GETARG_DATUM(0));
    int32 *const key_count = (int32 *)PG_GETARG_POINTER(1);
    Pointer **const extra = (Pointer **)PG_GETARG_POINTER(4);
    Datum *const keys = palloc(sizeof *keys * (size_t)(query->key_count + 1));
    const bool filters =
        query->length == opkm_index_length(PG_GET_OPCLASS_OPTIONS()) && opkm_query_filters(query);

    /* GIN would find all rows by reading the whole index. One list of them is far sooner read. */
    if (!filters)
        query->window_count = query->key_count = 0;
    for (int32 i = 0; i < query->key_count; i++)
        keys[i] = Int64GetDatum(query->keys[i]);
    keys[query->key_count] = Int64GetDatum(filters ? OPKM_KEY_ANY_SHAPE : OPKM_KEY_EVERY_ROW);
    *key_count = query->key_count + 1;
    *extra = palloc0(sizeof **extra * (size_t)*key_count);
    **extra = (Pointer)query;
    PG_RETURN_POINTER(keys);
}

/* The ternary form, from which GIN derives the other. Every candidate is rechecked. */
Datum opkm_gin_consistent(PG_FUNCTION_ARGS)
{
    const GinTernaryValue *const has = (const GinTernaryValue *)PG_GETARG_POINTER(0);
    const OpkmIndexQuery *const query = *(const OpkmIndexQuery **)PG_GETARG_POINTER(4);
    const bool is_candidate = has[query->key_count] != GIN_FALSE ||
                              (query->window_count > 0 && opkm_query_admits(query, has));

    PG_RETURN_GIN_TERNARY_VALUE(is_candidate ? GIN_MAYBE : GIN_FALSE);
}
