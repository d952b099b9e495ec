/*
 * The window functions opkm_turn and opkm_turn_delay. They read ahead just until the current row is
 * decided. A turn found on the way is the only one, since the row that made it known lies beyond
 * it.
 */
#include "turn_finder.h"

#include "pg/base/arguments.h"
#include "pg/columns/window_rows.h"

PG_FUNCTION_INFO_V1(opkm_turn);
PG_FUNCTION_INFO_V1(opkm_turn_delay);

enum { ARG_VALUE, ARG_SWING, ARG_RELATIVE, ARG_LOW };

typedef struct Call {
    OpkmValueType type;
    MemoryContext row_context;
    bool has_low;
    bool arguments_can_change;
} Call;

typedef struct Partition {
    OpkmTurnFinder finder;
    OpkmSwing swing; /* the current row's */
    OpkmTurn latest;
    bool is_read;
} Partition;

static Call *call_of(FunctionCallInfo fcinfo)
{
    const MemoryContext context = fcinfo->flinfo->fn_mcxt;

    if (!fcinfo->flinfo->fn_extra) {
        Call *const call = MemoryContextAlloc(context, sizeof *call);
        opkm_value_type_init(&call->type, get_fn_expr_argtype(fcinfo->flinfo, ARG_VALUE),
                             PG_GET_COLLATION(), context);
        call->row_context = AllocSetContextCreate(context, "opkm row", ALLOCSET_DEFAULT_SIZES);
        call->has_low = PG_NARGS() > ARG_LOW;
        call->arguments_can_change = opkm_arguments_can_change(fcinfo, ARG_SWING);
        fcinfo->flinfo->fn_extra = call;
    }
    return fcinfo->flinfo->fn_extra;
}

/* Starts the partition with the current row's arguments, or checks those of a later row. */
static void take_arguments(Partition *partition, Call *call, WindowObject window)
{
    const float8 swing = DatumGetFloat8(opkm_required_argument(window, ARG_SWING, "swing"));
    const bool is_relative = DatumGetBool(opkm_required_argument(window, ARG_RELATIVE, "relative"));

    if (!partition->finder.type) {
        partition->finder =
            opkm_finder_start(&call->type, swing, is_relative, GetMemoryChunkContext(partition));
        partition->swing = partition->finder.extremes[0].swing;
        partition->latest.position = OPKM_NOWHERE;
    } else if (is_relative != partition->swing.is_relative) {
        opkm_report_changed_argument("relative");
    }
    opkm_swing_resize(&partition->swing, swing);
}

/*
 * Gives each extreme the swing of its row, before the next row is measured against it. Reading goes
 * on only while the current row is an extreme, so only before the first turn is one ahead of that.
 */
static void take_swings(Partition *partition, const OpkmReadAhead *reading)
{
    OpkmTurnFinder *const finder = &partition->finder;

    for (int highest = 0; highest <= 1; highest++) {
        OpkmExtreme *const extreme = &finder->extremes[highest];
        const int64 row = extreme->turn.position;

        if (row == reading->current_row) {
            opkm_swing_resize(&extreme->swing, partition->swing.size);
        } else if (row > reading->current_row && row == finder->count - 1) {
            const NullableDatum swing = opkm_read_again(reading, row, ARG_SWING);
            opkm_require_not_null("swing", swing);
            opkm_swing_resize(&extreme->swing, DatumGetFloat8(swing.value));
        }
    }
}

static inline OpkmRowValue value_in_next_row(const OpkmTurnFinder *finder, NullableDatum given)
{
    /* Else each comparison and subtraction would unpack it anew. */
    if (!given.isnull && finder->type->kind == OPKM_TYPE_NUMERIC)
        return (OpkmRowValue){given, PointerGetDatum(PG_DETOAST_DATUM(given.value))};
    return (OpkmRowValue){given,
                          given.isnull || finder->type->by_value
                              ? given.value
                              : opkm_convert_row_value(finder->type, given.value, finder->count)};
}

static OpkmTurn add_with_low(OpkmTurnFinder *finder, const OpkmReadAhead *reading,
                             NullableDatum given)
{
    if (!given.isnull)
        given.value = opkm_copy_value(finder->type, given.value, reading->scratch);

    const OpkmRowValue high = value_in_next_row(finder, given);
    const OpkmRowValue low =
        value_in_next_row(finder, opkm_read_again(reading, finder->count, ARG_LOW));
    return opkm_finder_add_range(finder, &high, &low, "in row", finder->count + 1);
}

static void read_until_decided(Partition *partition, const Call *call, WindowObject window)
{
    const OpkmReadAhead reading = opkm_read_ahead_start(window, call->row_context);
    OpkmTurnFinder *const finder = &partition->finder;

    do {
        NullableDatum given;

        if (call->arguments_can_change)
            take_swings(partition, &reading);
        partition->is_read = !opkm_read_ahead(&reading, finder->count, &given);
        if (partition->is_read) {
            partition->latest = opkm_finder_finish(finder);
        } else if (call->has_low) {
            partition->latest = add_with_low(finder, &reading, given);
        } else {
            const OpkmRowValue value = value_in_next_row(finder, given);
            partition->latest = opkm_finder_add(finder, &value);
        }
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
