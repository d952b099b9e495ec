/* An int[] argument as plain C arrays. It is read in place unless it has NULLs. */
#ifndef BENCH_SERIES_H
#define BENCH_SERIES_H

#include "postgres.h"

#include "fmgr.h"
#include "utils/array.h"
#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

typedef struct Series {
    const int32 *values;
    const bool *nulls; /* NULL if there is no bitmap */
    int32 count;
} Series;

static inline bool is_null(Series series, int32 position)
{
    return series.nulls && series.nulls[position];
}

static inline Series series_argument(FunctionCallInfo fcinfo, int index)
{
    AnyArrayType *const given = PG_GETARG_ANY_ARRAY_P(index);
    ArrayType *const array = VARATT_IS_EXPANDED_HEADER(given) && given->xpn.fvalue
                                 ? given->xpn.fvalue
                                 : PG_GETARG_ARRAYTYPE_P(index);
    const int32 count = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
    const int32 *stored = (const int32 *)ARR_DATA_PTR(array);
    const uint8 *const bitmap = ARR_NULLBITMAP(array);

    if (!bitmap)
        return (Series){stored, NULL, count};

    int32 *const values = palloc(sizeof(int32) * (size_t)count);
    bool *const nulls = palloc((size_t)count);
    for (int32 i = 0; i < count; i++) {
        nulls[i] = !(bitmap[i >> 3] >> (i & 7) & 1);
        values[i] = nulls[i] ? 0 : *stored++;
    }
    return (Series){values, nulls, count};
}

#endif
