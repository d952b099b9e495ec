/*
 * The window functions opkm_match_start, opkm_match_end and opkm_match_number. They read a block of
 * rows ahead, scan it, and answer from what they found until the current row catches up.
 */
#include "value_stream.h"
#include "window_rows.h"

PG_FUNCTION_INFO_V1(opkm_match_start);
PG_FUNCTION_INFO_V1(opkm_match_end);
PG_FUNCTION_INFO_V1(opkm_match_number);

enum { ARG_VALUE, ARG_PATTERN, ARG_K, ARG_OVERLAP };

typedef struct Partition {
    OpkmValueStream stream;
    Datum overlap;
    int64 matches_passed;
    bool is_read;
} Partition;

static OpkmOverlap numbering_overlap(Datum label)
{
    const OpkmOverlap overlap = opkm_overlap_named(label);

    if (overlap == OPKM_OVERLAP_ALL)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("overlap must not be \"all\", since a row would have several numbers"),
                errhint("Use \"first\", \"best\" or \"merge\". opkm_match_start marks them all."));
    return overlap;
}

static void start_partition(Partition *partition, FunctionCallInfo fcinfo, WindowObject window)
{
    OpkmColumnCall *const call = opkm_column_call_of(fcinfo, ARG_VALUE);
    OpkmOverlap overlap = OPKM_OVERLAP_ALL;

    if (!call->row_context)
        call->row_context =
            AllocSetContextCreate(fcinfo->flinfo->fn_mcxt, "opkm row", ALLOCSET_DEFAULT_SIZES);
    if (PG_NARGS() > ARG_OVERLAP) {
        partition->overlap = opkm_required_argument(window, ARG_OVERLAP, "overlap");
        overlap = numbering_overlap(partition->overlap);
    }

    /* The partition's own memory comes from a context that ends with it. */
    partition->stream =
        opkm_stream_start(opkm_group_search_start(call, GetMemoryChunkContext(partition),
                                                  opkm_current_argument(window, ARG_PATTERN),
                                                  opkm_current_argument(window, ARG_K)),
                          overlap);
    partition->stream.wants_distances = overlap == OPKM_OVERLAP_ALL || overlap == OPKM_OVERLAP_BEST;
}

static Partition *current_partition(FunctionCallInfo fcinfo)
{
    const WindowObject window = opkm_window_of(fcinfo);
    Partition *const partition = WinGetPartitionLocalMemory(window, sizeof *partition);
    const OpkmGroupSearch *const search = &partition->stream.search;

    if (!search->call) {
        start_partition(partition, fcinfo, window);
    } else if (search->call->arguments_can_change) {
        opkm_group_search_confirm(search, opkm_current_argument(window, ARG_PATTERN),
                                  opkm_current_argument(window, ARG_K));
        if (PG_NARGS() > ARG_OVERLAP &&
            opkm_required_argument(window, ARG_OVERLAP, "overlap") != partition->overlap)
            opkm_report_changed_argument("overlap");
    }
    return partition;
}

static void read_block(Partition *partition, WindowObject window)
{
    OpkmValueStream *const stream = &partition->stream;
    const OpkmReadAhead reading = opkm_read_ahead_start(window, stream->search.call->row_context);
    NullableDatum value;

    while (!partition->is_read && !opkm_stream_is_full(stream)) {
        partition->is_read = !opkm_read_ahead(&reading, opkm_stream_rows(stream), &value);
        if (!partition->is_read)
            opkm_stream_add(stream, value);
    }
    opkm_stream_flush(stream);
    if (partition->is_read && stream->chooser)
        opkm_chooser_finish(stream->chooser, opkm_queue_sink(&stream->found));
    opkm_read_ahead_stop(&reading);
}

static Datum distance_at_current_row(FunctionCallInfo fcinfo, bool row_is_end)
{
    Partition *const partition = current_partition(fcinfo);
    OpkmMatchQueue *const found = &partition->stream.found;
    const int64 row = WinGetCurrentPosition(PG_WINDOW_OBJECT());
    const int64 end = row_is_end ? row : row + partition->stream.search.pattern->length - 1;

    if (!partition->is_read && end >= opkm_stream_rows(&partition->stream))
        read_block(partition, PG_WINDOW_OBJECT());
    if (!opkm_queue_is_empty(found) && opkm_queue_front(found)->end == end)
        PG_RETURN_INT32(opkm_queue_take(found).distance);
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

typedef enum Cover { COVER_UNKNOWN, COVERED, UNCOVERED } Cover;

static Cover cover_of(Partition *partition, int64 row)
{
    OpkmValueStream *const stream = &partition->stream;
    const OpkmChooser *const chooser = stream->chooser;

    while (!opkm_queue_is_empty(&stream->found)) {
        const OpkmMatch *const match = opkm_queue_front(&stream->found);
        if (match->end >= row)
            return match->start <= row ? COVERED : UNCOVERED;
        opkm_queue_take(&stream->found);
        partition->matches_passed++;
    }
    if (!partition->is_read && row >= stream->first_row)
        return COVER_UNKNOWN;
    if (chooser->pending_count == 0 || chooser->pending[0].start > row)
        return UNCOVERED;

    /* A streak is certain to be kept, so there is no need to wait for its end. */
    return chooser->overlap == OPKM_OVERLAP_MERGE ? COVERED : COVER_UNKNOWN;
}

Datum opkm_match_number(PG_FUNCTION_ARGS)
{
    Partition *const partition = current_partition(fcinfo);
    const int64 row = WinGetCurrentPosition(PG_WINDOW_OBJECT());
    Cover cover;

    while ((cover = cover_of(partition, row)) == COVER_UNKNOWN)
        read_block(partition, PG_WINDOW_OBJECT());
    if (cover == UNCOVERED)
        PG_RETURN_NULL();
    PG_RETURN_INT64(partition->matches_passed + 1);
}
