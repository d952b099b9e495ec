/* What the benchmark measures opkm by, other than rival searches. */
#include "series.h"

#include "utils/memutils.h"

PG_MODULE_MAGIC;

PG_FUNCTION_INFO_V1(bench_vector_sum);
PG_FUNCTION_INFO_V1(bench_idle_step);
PG_FUNCTION_INFO_V1(bench_allocated_bytes);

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
