/*
 * The queue is a growing array with a moving front. Once half of the array has been taken, the next
 * append moves the rest to the start. So a queue that is never quite empty still stays small, and a
 * match costs amortized constant time.
 */
#include "match_queue.h"

#include "access/parallel.h"
#include "access/xact.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"

/* A statement warns of no more calls than this. */
#define MAX_WARNED_CALLS 8

/* The server's MaxArraySize, which older minor releases keep out of their headers. */
#define MAX_ARRAY_LENGTH ((int64)(MaxAllocSize / sizeof(Datum)))

void opkm_queue_add(OpkmMatchQueue *queue, OpkmMatch match)
{
    OpkmBuffer *const matches = &queue->matches;

    if (queue->taken > 0 && 2 * queue->taken >= matches->size) {
        matches->size -= queue->taken;
        Assert(matches->size <= queue->taken); /* so the copy does not overlap */
        memcpy(matches->bytes, matches->bytes + queue->taken, matches->size);
        queue->taken = 0;
    }
    opkm_buffer_add(matches, queue->context, &match, sizeof match);
}

static void add_from_chooser(void *queue, OpkmMatch match)
{
    opkm_queue_add(queue, match);
}

OpkmMatchSink opkm_queue_sink(OpkmMatchQueue *queue)
{
    return (OpkmMatchSink){add_from_chooser, queue};
}

OpkmOverlap opkm_overlap_from_enum(Datum label)
{
    static const char *const names[] = {[OPKM_OVERLAP_ALL] = "all",
                                        [OPKM_OVERLAP_FIRST] = "first",
                                        [OPKM_OVERLAP_BEST] = "best",
                                        [OPKM_OVERLAP_MERGE] = "merge",
                                        [OPKM_OVERLAP_STREAK] = "streak"};

    /* An enum value's OID differs between databases, so its label identifies it. */
    const char *const name = DatumGetCString(DirectFunctionCall1(enum_out, label));

    for (size_t overlap = 0; overlap < lengthof(names); overlap++) {
        if (strcmp(name, names[overlap]) == 0)
            return (OpkmOverlap)overlap;
    }
    ereport(
        ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
        errmsg(
            "overlap must be \"all\", \"first\", \"best\", \"merge\" or \"streak\", but is \"%s\"",
            name));
}

/* Calls are told apart by their place in the text, which a call's copies for partitions share. */
static bool is_first_warning(int location)
{
    static TimestampTz statement;
    static int warned[MAX_WARNED_CALLS];
    static int count;

    if (statement != GetCurrentStatementStartTimestamp())
        count = 0;
    statement = GetCurrentStatementStartTimestamp();
    for (int i = 0; i < count; i++) {
        if (warned[i] == location)
            return false;
    }
    if (count == MAX_WARNED_CALLS)
        return false;
    warned[count++] = location;
    return true;
}

void opkm_warn_if_merge_is_futile(FunctionCallInfo fcinfo, OpkmOverlap overlap,
                                  int32 pattern_length)
{
    /* A parallel worker leaves the warning to a leader that runs the same plan. */
    if (overlap == OPKM_OVERLAP_MERGE && pattern_length == 1 &&
        !(IsParallelWorker() && parallel_leader_participation) &&
        is_first_warning(exprLocation(fcinfo->flinfo->fn_expr)))
        ereport(WARNING, errcode(ERRCODE_WARNING),
                errmsg("overlap \"merge\" never joins the occurrences of a pattern of one row"),
                errhint("Use \"streak\" to join occurrences on consecutive rows."));
}

void opkm_require_fits_in_array(int64 length)
{
    if (length > MAX_ARRAY_LENGTH)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("there are more occurrences than an array can hold (%lld)",
                       (long long)MAX_ARRAY_LENGTH),
                errhint("opkm_match_start and opkm_match_end report them row by row."));
}
