/*
 * The window functions opkm_match_start and opkm_match_end. They read a block of rows ahead, scan
 * it, and answer from what they found until the current row catches up.
 */
#include "value_stream.h"

#include "windowapi.h"

PG_FUNCTION_INFO_V1(opkm_match_start);
PG_FUNCTION_INFO_V1(opkm_match_end);

enum { ARG_VALUE, ARG_PATTERN, ARG_K };

typedef struct Partition {
    OpkmValueStream stream;
    int32 next_found;
    bool is_read;
} Partition;

static NullableDatum current_argument(WindowObject window, int index)
{
    NullableDatum argument;

    argument.value = WinGetFuncArgCurrent(window, index, &argument.isnull);
    return argument;
}

static Partition *current_partition(FunctionCallInfo fcinfo)
{
    const WindowObject window = PG_WINDOW_OBJECT();

    if (!WindowObjectIsValid(window))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("window function called outside a window"));

    Partition *const partition = WinGetPartitionLocalMemory(window, sizeof *partition);
    OpkmGroupSearch *const search = &partition->stream.search;

    if (!search->call) {
        /* The partition's own memory comes from a context that ends with it. */
        *search = opkm_group_search_start(
            opkm_column_call_of(fcinfo, ARG_VALUE), GetMemoryChunkContext(partition),
            current_argument(window, ARG_PATTERN), current_argument(window, ARG_K));
        partition->stream.wants_distances = true;
    } else if (search->call->arguments_can_change) {
        opkm_group_search_confirm(search, current_argument(window, ARG_PATTERN),
                                  current_argument(window, ARG_K));
    }
    return partition;
}

static void read_block(Partition *partition, WindowObject window, int64 current_row)
{
    OpkmValueStream *const stream = &partition->stream;
    const int32 block_length = opkm_stream_block_length(stream);

    stream->found.count = partition->next_found = 0;
    while (stream->count < block_length) {
        /* Counted from the current row, a position fits an int however long the partition is. */
        const int ahead = (int)(opkm_stream_rows(stream) - current_row);
        bool is_null;
        const Datum value = WinGetFuncArgInPartition(window, ARG_VALUE, ahead, WINDOW_SEEK_CURRENT,
                                                     false, &is_null, &partition->is_read);
        if (partition->is_read)
            break;
        opkm_stream_add(stream, value, is_null);
    }
    WinSetMarkPosition(window, opkm_stream_rows(stream) - 1);
    opkm_stream_flush(stream);
}

static Datum distance_at_current_row(FunctionCallInfo fcinfo, bool row_is_end)
{
    Partition *const partition = current_partition(fcinfo);
    const OpkmPairList *const found = &partition->stream.found;
    const int32 length = partition->stream.search.pattern_length;
    const int64 row = WinGetCurrentPosition(PG_WINDOW_OBJECT());
    const int64 start = row_is_end ? row - length + 1 : row;

    if (!partition->is_read && start + length > opkm_stream_rows(&partition->stream))
        read_block(partition, PG_WINDOW_OBJECT(), row);
    if (partition->next_found < found->count && found->pairs[partition->next_found].key == start)
        PG_RETURN_INT32((int32)found->pairs[partition->next_found++].payload);
    PG_RETURN_NULL();
}

Datum opkm_match_start(PG_FUNCTION_ARGS)
{
    return distance_at_current_row(fcinfo, false);
}

Datum opkm_match_end(PG_FUNCTION_ARGS)
{
    return distance_at_current_row(fcinfo, true);
}
