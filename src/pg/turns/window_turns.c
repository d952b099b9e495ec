/*
 * The window functions opkm_turn and opkm_turn_delay. They read ahead just until the current row is
 * decided. A turn found on the way is the only one, since the row that made it known lies beyond
 * it.
 */
#include "turn_finder.h"

#include "pg/arguments.h"
#include "pg/columns/window_rows.h"

PG_FUNCTION_INFO_V1(opkm_turn);
PG_FUNCTION_INFO_V1(opkm_turn_delay);

enum { ARG_VALUE, ARG_SWING, ARG_RELATIVE };

typedef struct Call {
    OpkmValueType type;
    MemoryContext row_context;
    bool arguments_can_change;
} Call;

typedef struct Partition {
    OpkmTurnFinder finder;
    OpkmTurn latest;
    bool is_read;
} Partition;

static Call *call_of(FunctionCallInfo fcinfo)
{
    const MemoryContext context = fcinfo->flinfo->fn_mcxt;

    if (!fcinfo->flinfo->fn_extra) {
        Call *const call = MemoryContextAlloc(context, sizeof *call);
        opkm_value_type_init(&call->type, get_fn_expr_argtype(fcinfo->flinfo, ARG_VALUE),
                             opkm_argument_collation(fcinfo, ARG_VALUE), context);
        call->row_context = AllocSetContextCreate(context, "opkm row", ALLOCSET_DEFAULT_SIZES);
        call->arguments_can_change = opkm_arguments_can_change(fcinfo, ARG_SWING);
        fcinfo->flinfo->fn_extra = call;
    }
    return fcinfo->flinfo->fn_extra;
}

/* Starts the partition with the current row's arguments, or holds those to the first row's. */
static void take_arguments(Partition *partition, Call *call, WindowObject window)
{
    const float8 swing = DatumGetFloat8(opkm_required_argument(window, ARG_SWING, "swing"));
    const bool is_relative = DatumGetBool(opkm_required_argument(window, ARG_RELATIVE, "relative"));

    if (!partition->finder.type) {
        partition->finder =
            opkm_finder_start(&call->type, swing, is_relative, GetMemoryChunkContext(partition));
        partition->latest.position = OPKM_NOWHERE;
    } else if (swing != partition->finder.swing.size) {
        opkm_refuse_change("swing");
    } else if (is_relative != partition->finder.swing.is_relative) {
        opkm_refuse_change("relative");
    }
}

static void read_until_decided(Partition *partition, const Call *call, WindowObject window)
{
    const OpkmReadAhead reading = opkm_read_ahead_start(window, call->row_context);
    OpkmTurnFinder *const finder = &partition->finder;

    do {
        NullableDatum value;
        partition->is_read = !opkm_read_ahead(&reading, finder->count, &value);

        const Datum read = value.isnull || call->type.by_value
                               ? value.value
                               : opkm_read_row(&call->type, value.value, finder->count);
        partition->latest =
            partition->is_read ? opkm_finder_finish(finder) : opkm_finder_add(finder, value, read);
    } while (!partition->is_read && opkm_finder_is_undecided(finder, reading.current_row));
    opkm_read_ahead_stop(&reading);
}

/* NULL if the row is no turn. */
static const OpkmTurn *turn_at_current_row(FunctionCallInfo fcinfo)
{
    const WindowObject window = opkm_window_of(fcinfo);
    Partition *const partition = WinGetPartitionLocalMemory(window, sizeof *partition);
    Call *const call = call_of(fcinfo);
    const int64 row = WinGetCurrentPosition(window);

    if (!partition->finder.type || call->arguments_can_change)
        take_arguments(partition, call, window);
    if (!partition->is_read && opkm_finder_is_undecided(&partition->finder, row))
        read_until_decided(partition, call, window);
    return partition->latest.position == row ? &partition->latest : NULL;
}

Datum opkm_turn(PG_FUNCTION_ARGS)
{
    const OpkmTurn *const turn = turn_at_current_row(fcinfo);

    if (!turn)
        PG_RETURN_NULL();
    PG_RETURN_INT32(turn->sign);
}

Datum opkm_turn_delay(PG_FUNCTION_ARGS)
{
    const OpkmTurn *const turn = turn_at_current_row(fcinfo);

    if (!turn || turn->known_at == OPKM_NOWHERE)
        PG_RETURN_NULL();
    PG_RETURN_INT64(turn->known_at - turn->position);
}
