/*
 * The window functions opkm_turn and opkm_turn_delay.
 *
 * Whether a row is a turn depends on later rows. So while the current row is an extreme that the
 * turn finder follows, these functions feed it the rows ahead. They stop as soon as a later row
 * confirms or replaces that extreme, and add each row once. When a row confirms a turn, all rows
 * before it are decided and the reading stops. So only the latest turn need be remembered.
 */
#include "turn_finder.h"

#include "pg/base/arguments.h"
#include "pg/columns/window_rows.h"

PG_FUNCTION_INFO_V1(opkm_turn);
PG_FUNCTION_INFO_V1(opkm_turn_delay);

enum { ARG_VALUE, ARG_SWING, ARG_RELATIVE, ARG_LOW };

/* What is the same for all partitions. It is kept in fn_extra. */
typedef struct CallSite {
    OpkmValueType type;
    MemoryContext row_context; /* reset before each row that is read */
    bool has_low;
    bool arguments_can_change; /* whether the arguments after `value` may differ between rows */
} CallSite;

/* The partition's local memory, which starts as all zero. */
typedef struct Partition {
    OpkmTurnFinder finder;
    float8 current_swing; /* the current row's */
    OpkmTurn latest;      /* the finder's latest result */
    bool is_fully_read;
} Partition;

static CallSite *get_call_site(FunctionCallInfo fcinfo)
{
    const MemoryContext context = fcinfo->flinfo->fn_mcxt;

    if (!fcinfo->flinfo->fn_extra) {
        CallSite *const site = MemoryContextAlloc(context, sizeof *site);
        opkm_value_type_init(&site->type, get_fn_expr_argtype(fcinfo->flinfo, ARG_VALUE),
                             PG_GET_COLLATION(), context);
        site->row_context = AllocSetContextCreate(context, "opkm row", ALLOCSET_DEFAULT_SIZES);
        site->has_low = PG_NARGS() > ARG_LOW;
        site->arguments_can_change = opkm_arguments_can_change(fcinfo, ARG_SWING);
        fcinfo->flinfo->fn_extra = site;
    }
    return fcinfo->flinfo->fn_extra;
}

/* Checks the current row's `swing` and `relative`. In the first row, also starts the finder. */
static void read_arguments(Partition *partition, CallSite *site, WindowObject window)
{
    const float8 swing = DatumGetFloat8(opkm_required_argument(window, ARG_SWING, "swing"));
    const bool is_relative = DatumGetBool(opkm_required_argument(window, ARG_RELATIVE, "relative"));

    if (!partition->finder.type)
        partition->finder =
            opkm_finder_start(&site->type, swing, is_relative, GetMemoryChunkContext(partition));
    else if (is_relative != partition->finder.is_relative)
        opkm_report_changed_argument("relative");
    partition->current_swing = opkm_finder_check_swing(&partition->finder, swing);
}

/*
 * Gives each extreme the swing of its own row, before the next row is measured against it.
 *
 * An extreme is usually the current row, whose swing is at hand. But before the first turn the
 * finder follows two extremes, and the second can be a row ahead. Its swing is fetched while that
 * row is still the last one read.
 */
static void update_swings(Partition *partition, const OpkmReadAhead *reading)
{
    OpkmTurnFinder *const finder = &partition->finder;

    for (size_t i = 0; i < lengthof(finder->extremes); i++) {
        OpkmExtreme *const extreme = &finder->extremes[i];
        const int64 row = extreme->turn.position;

        Assert(row == OPKM_NO_POSITION || row >= reading->current_row);
        if (row == reading->current_row) {
            extreme->swing.size = partition->current_swing;
        } else if (row > reading->current_row && row == finder->row_count - 1) {
            const NullableDatum swing = opkm_read_again(reading, row, ARG_SWING);
            opkm_require_not_null("swing", swing);
            extreme->swing.size = opkm_finder_check_swing(finder, DatumGetFloat8(swing.value));
        }
    }
}

/* Converts a value of the row that the finder takes next. */
static inline OpkmTurnInput convert_input(const OpkmTurnFinder *finder, NullableDatum original)
{
    if (original.isnull || finder->type->by_value)
        return (OpkmTurnInput){original, original.value};

    /* Expand a short header once, or each of numeric's functions would copy the value to do so. */
    if (finder->type->kind == OPKM_TYPE_NUMERIC)
        return (OpkmTurnInput){original, PointerGetDatum(PG_DETOAST_DATUM(original.value))};
    return (OpkmTurnInput){original,
                           opkm_convert_row_value(finder->type, original.value, finder->row_count)};
}

/* Fetches the low of the row whose high was just read, and adds both to the finder. */
static OpkmTurn add_high_and_low(OpkmTurnFinder *finder, const OpkmReadAhead *reading,
                                 NullableDatum original_high)
{
    /* Fetching the low can free the tuple that the high points into. */
    if (!original_high.isnull)
        original_high.value = opkm_copy_value(finder->type, original_high.value, reading->scratch);

    const OpkmTurnInput high = convert_input(finder, original_high);
    const OpkmTurnInput low =
        convert_input(finder, opkm_read_again(reading, finder->row_count, ARG_LOW));
    return opkm_finder_add_range(finder, &high, &low, "in row", finder->row_count + 1);
}

/* Feeds rows to the finder until it knows whether the current row is a turn. */
static void read_until_decided(Partition *partition, const CallSite *site, WindowObject window)
{
    const OpkmReadAhead reading = opkm_read_ahead_start(window, site->row_context);
    OpkmTurnFinder *const finder = &partition->finder;

    Assert(finder->row_count >= reading.current_row);
    do {
        NullableDatum value;

        if (site->arguments_can_change)
            update_swings(partition, &reading);
        partition->is_fully_read = !opkm_read_ahead(&reading, finder->row_count, &value);
        if (partition->is_fully_read) {
            partition->latest = opkm_finder_finish(finder);
        } else if (site->has_low) {
            partition->latest = add_high_and_low(finder, &reading, value);
        } else {
            const OpkmTurnInput input = convert_input(finder, value);
            partition->latest = opkm_finder_add(finder, &input);
        }
    } while (!partition->is_fully_read && opkm_finder_is_undecided(finder, reading.current_row));
    opkm_read_ahead_stop(&reading);
}

/* Returns the turn at the current row, or NULL if the row is not a turn. */
static const OpkmTurn *turn_at_current_row(FunctionCallInfo fcinfo)
{
    const WindowObject window = opkm_window_of(fcinfo);
    Partition *const partition = WinGetPartitionLocalMemory(window, sizeof *partition);
    CallSite *const site = get_call_site(fcinfo);
    const int64 row = WinGetCurrentPosition(window);

    if (!partition->finder.type || site->arguments_can_change)
        read_arguments(partition, site, window);
    if (!partition->is_fully_read && opkm_finder_is_undecided(&partition->finder, row))
        read_until_decided(partition, site, window);
    return partition->latest.position == row ? &partition->latest : NULL;
}

/* opkm_turn(value, swing, relative [, low]) returns 1 for a peak, -1 for a trough, or NULL. */
Datum opkm_turn(PG_FUNCTION_ARGS)
{
    const OpkmTurn *const turn = turn_at_current_row(fcinfo);

    if (!turn)
        PG_RETURN_NULL();
    PG_RETURN_INT32(turn->sign);
}

/* opkm_turn_delay, with the same arguments, returns how many rows later a turn is confirmed. */
Datum opkm_turn_delay(PG_FUNCTION_ARGS)
{
    const OpkmTurn *const turn = turn_at_current_row(fcinfo);

    if (!turn || turn->known_at == OPKM_NO_POSITION)
        PG_RETURN_NULL();
    PG_RETURN_INT64(turn->known_at - turn->position);
}
