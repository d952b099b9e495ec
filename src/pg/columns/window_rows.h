/* How a window function reads its arguments, in the current row and in the rows ahead of it. */
#ifndef OPKM_WINDOW_ROWS_H
#define OPKM_WINDOW_ROWS_H

#include "pg/base/arguments.h"

#include "windowapi.h"

/*
 * Setting the window's mark lets the executor drop the rows before it, but is slow if done for
 * every row. An estimate: this spreads the cost, and holds far fewer rows than a block has.
 */
#define OPKM_ROWS_PER_MARK 64

/* Returns the call's window. It is an error to have none, or to say IGNORE or RESPECT NULLS. */
static inline WindowObject opkm_window_of(FunctionCallInfo fcinfo)
{
    const WindowObject window = PG_WINDOW_OBJECT();

    if (!WindowObjectIsValid(window))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("window function called outside a window"));
#if PG_VERSION_NUM >= 190000
    WinCheckAndInitializeNullTreatment(window, false, fcinfo);
#endif
    return window;
}

/* Evaluates argument `index`, counted from 0, in the current row. */
static inline NullableDatum opkm_current_argument(WindowObject window, int index)
{
    NullableDatum argument;

    argument.value = WinGetFuncArgCurrent(window, index, &argument.isnull);
    return argument;
}

/* Like opkm_current_argument, but a NULL raises an error that gives the argument's `name`. */
static inline Datum opkm_required_argument(WindowObject window, int index, const char *name)
{
    const NullableDatum argument = opkm_current_argument(window, index);

    opkm_require_not_null(name, argument);
    return argument.value;
}

/*
 * Reads many rows ahead within one call. The executor frees what an argument's expression allocates
 * only between calls, so each row is evaluated in `scratch`, which is reset before the next. That
 * context is current from opkm_read_ahead_start to opkm_read_ahead_stop.
 */
typedef struct OpkmReadAhead {
    WindowObject window;
    int64 current_row;
    MemoryContext scratch;
    MemoryContext caller;
} OpkmReadAhead;

static inline OpkmReadAhead opkm_read_ahead_start(WindowObject window, MemoryContext scratch)
{
    return (OpkmReadAhead){.window = window,
                           .current_row = WinGetCurrentPosition(window),
                           .scratch = scratch,
                           .caller = MemoryContextSwitchTo(scratch)};
}

/*
 * Sets `value` to the first argument in `row` of the partition, counted from 0, or returns false
 * past the partition's end. Rows must be read in order. The value is valid until the next read.
 */
static inline bool opkm_read_ahead(const OpkmReadAhead *reading, int64 row, NullableDatum *value)
{
    const int64 ahead = row - reading->current_row;
    bool is_past_end;

    if (unlikely(ahead > PG_INT32_MAX))
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("a window function cannot look more than %d rows ahead", PG_INT32_MAX));
    MemoryContextReset(reading->scratch);
    value->value =
        WinGetFuncArgInPartition(reading->window, 0, (int)ahead, WINDOW_SEEK_CURRENT,
                                 row % OPKM_ROWS_PER_MARK == 0, &value->isnull, &is_past_end);
    return !is_past_end;
}

/*
 * Evaluates argument `index` in `row`, which must be the row that was read last. The executor
 * fetches the row again, so a value that was read from it before must have been copied.
 */
static inline NullableDatum opkm_read_again(const OpkmReadAhead *reading, int64 row, int index)
{
    NullableDatum argument;

    argument.value =
        WinGetFuncArgInPartition(reading->window, index, (int)(row - reading->current_row),
                                 WINDOW_SEEK_CURRENT, false, &argument.isnull, NULL);
    return argument;
}

static inline void opkm_read_ahead_stop(const OpkmReadAhead *reading)
{
    MemoryContextSwitchTo(reading->caller);
}

#endif
