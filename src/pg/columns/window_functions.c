/*
 * The window functions opkm_match_start, opkm_match_end and opkm_match_number.
 *
 * PostgreSQL calls a window function once for each row, but the scanner is only fast on blocks. So
 * a call that cannot answer yet reads a block of rows ahead into the partition's value stream,
 * which queues the matches. Later calls answer from the front of that queue, until the current row
 * catches up. Each row's value is read once, and the window's frame is ignored.
 */
#include "value_stream.h"
#include "window_rows.h"

PG_FUNCTION_INFO_V1(opkm_match_start);
PG_FUNCTION_INFO_V1(opkm_match_end);
PG_FUNCTION_INFO_V1(opkm_match_number);

enum { ARG_VALUE, ARG_PATTERN, ARG_K, ARG_OVERLAP };

/* The state of one call in one partition. The executor provides it, zeroed. */
typedef struct Partition {
    OpkmValueStream stream;
    Datum overlap;        /* opkm_match_number's argument in the first row */
    int64 matches_passed; /* how many ended before the current row, for opkm_match_number */
    bool is_fully_read;
} Partition;

/* Whether a row lies in a match, as far as the rows that have been read can tell. */
typedef enum Coverage { COVERAGE_UNKNOWN, COVERED, UNCOVERED } Coverage;

static OpkmOverlap numbering_overlap(Datum label)
{
    const OpkmOverlap overlap = opkm_overlap_from_enum(label);

    if (overlap == OPKM_OVERLAP_ALL)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("overlap must not be \"all\", since a row would have several numbers"),
                errhint("Use \"first\", \"best\", \"merge\" or \"streak\". opkm_match_start marks "
                        "them all."));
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

    /* The executor allocated `partition` in a context that it resets when the partition ends. */
    partition->stream =
        opkm_stream_start(opkm_group_search_start(call, GetMemoryChunkContext(partition),
                                                  opkm_current_argument(window, ARG_PATTERN),
                                                  opkm_current_argument(window, ARG_K)),
                          overlap);
    partition->stream.wants_distances = overlap == OPKM_OVERLAP_ALL || overlap == OPKM_OVERLAP_BEST;
    opkm_warn_if_merge_is_futile(fcinfo, overlap, partition->stream.search.pattern->length);
}

/* Returns the partition's state. After the first row, checks that no argument has changed. */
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

/* Reads and scans the next block. At the partition's end, the chooser decides all it still has. */
static void read_block(Partition *partition, WindowObject window)
{
    OpkmValueStream *const stream = &partition->stream;
    const OpkmReadAhead reading = opkm_read_ahead_start(window, stream->search.call->row_context);
    NullableDatum value;

    while (!partition->is_fully_read && !opkm_stream_is_full(stream)) {
        partition->is_fully_read = !opkm_read_ahead(&reading, opkm_stream_rows(stream), &value);
        if (!partition->is_fully_read)
            opkm_stream_add(stream, value);
    }
    opkm_stream_flush(stream);
    if (partition->is_fully_read && stream->chooser)
        opkm_chooser_finish(stream->chooser, opkm_queue_sink(&stream->found));
    opkm_read_ahead_stop(&reading);
}

/* Returns the distance of the occurrence that starts, or ends, at the current row, or else NULL. */
static Datum distance_at_current_row(FunctionCallInfo fcinfo, bool row_is_end)
{
    Partition *const partition = current_partition(fcinfo);
    OpkmMatchQueue *const found = &partition->stream.found;
    const int64 row = WinGetCurrentPosition(PG_WINDOW_OBJECT());
    const int64 end = row_is_end ? row : row + partition->stream.search.pattern->length - 1;

    if (!partition->is_fully_read && end >= opkm_stream_rows(&partition->stream))
        read_block(partition, PG_WINDOW_OBJECT());

    /* Each row takes its own occurrence, so none is left from an earlier row. */
    Assert(opkm_queue_is_empty(found) || opkm_queue_front(found)->end >= end);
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

/*
 * Drops and counts the matches that end before `row`, and then says whether a match covers it.
 * If none is queued, the row may yet be covered by a window that has not been scanned, or by a
 * pending occurrence: one that the chooser holds back because a later one could replace or extend
 * it.
 */
static Coverage coverage_of(Partition *partition, int64 row)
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
    if (!partition->is_fully_read && row >= stream->first_row)
        return COVERAGE_UNKNOWN;
    if (chooser->pending_count == 0 || chooser->pending[0].start > row)
        return UNCOVERED;

    /* A joined match can only grow, so there is no need to wait for its end. */
    return opkm_overlap_joins(chooser->overlap) ? COVERED : COVERAGE_UNKNOWN;
}

Datum opkm_match_number(PG_FUNCTION_ARGS)
{
    Partition *const partition = current_partition(fcinfo);
    const int64 row = WinGetCurrentPosition(PG_WINDOW_OBJECT());
    Coverage coverage;

    while ((coverage = coverage_of(partition, row)) == COVERAGE_UNKNOWN)
        read_block(partition, PG_WINDOW_OBJECT());
    if (coverage == UNCOVERED)
        PG_RETURN_NULL();
    PG_RETURN_INT64(partition->matches_passed + 1);
}
