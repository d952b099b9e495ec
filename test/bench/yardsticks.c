/* What the benchmark measures opkm by, other than rival searches, and a quick source of walks. */
#include "series.h"

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "utils/memutils.h"

PG_MODULE_MAGIC;

PG_FUNCTION_INFO_V1(bench_vector_sum);
PG_FUNCTION_INFO_V1(bench_idle_step);
PG_FUNCTION_INFO_V1(bench_allocated_bytes);
PG_FUNCTION_INFO_V1(bench_walk);

/* The cost of reading the array once. */
Datum bench_vector_sum(PG_FUNCTION_ARGS)
{
    const Series text = series_argument(fcinfo, 0);
    uint32 sum = 0;

    for (int32 i = 0; i < text.count; i++)
        sum += (uint32)text.values[i];
    PG_RETURN_INT32((int32)sum);
}

Datum bench_idle_step(PG_FUNCTION_ARGS)
{
    (void)fcinfo;
    PG_RETURN_INT32(0);
}

Datum bench_allocated_bytes(PG_FUNCTION_ARGS)
{
    (void)fcinfo;
    PG_RETURN_INT64((int64)MemoryContextMemAllocated(TopMemoryContext, true));
}

/* The walk with this number and length, in steps from -1000 to 1000. */
Datum bench_walk(PG_FUNCTION_ARGS)
{
    const int32 length = PG_GETARG_INT32(1);
    Datum *const values = palloc(sizeof *values * (size_t)length);
    int32 value = 0;

    for (int32 i = 0; i < length; i++) {
        value += (int32)(hash_bytes_uint32_extended((uint32)i, PG_GETARG_UINT32(0)) % 2001) - 1000;
        values[i] = Int32GetDatum(value);
    }
    PG_RETURN_ARRAYTYPE_P(
        construct_array(values, length, INT4OID, sizeof value, true, TYPALIGN_INT));
}
