#include "window_rows.h"

#include "pg/base/arguments.h"

/* A mark lets the executor drop the rows before it. Doing that for every row is slow. */
#define ROWS_PER_MARK 64

WindowObject opkm_window_of(FunctionCallInfo fcinfo)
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

Datum opkm_required_argument(WindowObject window, int index, const char *name)
{
    const NullableDatum argument = opkm_current_argument(window, index);

    opkm_require_not_null(name, argument);
    return argument.value;
}

OpkmReadAhead opkm_read_ahead_start(WindowObject window, MemoryContext scratch)
{
    return (OpkmReadAhead){.window = window,
                           .current_row = WinGetCurrentPosition(window),
                           .scratch = scratch,
                           .caller = MemoryContextSwitchTo(scratch)};
}

bool opkm_read_ahead(const OpkmReadAhead *reading, int64 row, NullableDatum *value)
{
    const int64 ahead = row - reading->current_row;
    bool is_past_end;

    if (unlikely(ahead > PG_INT32_MAX))
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("a window function cannot look more than %d rows ahead", PG_INT32_MAX));
    MemoryContextReset(reading->scratch);
    value->value = WinGetFuncArgInPartition(reading->window, 0, (int)ahead, WINDOW_SEEK_CURRENT,
                                            row % ROWS_PER_MARK == 0, &value->isnull, &is_past_end);
    return !is_past_end;
}

NullableDatum opkm_read_again(const OpkmReadAhead *reading, int64 row, int index)
{
    NullableDatum argument;

    argument.value =
        WinGetFuncArgInPartition(reading->window, index, (int)(row - reading->current_row),
                                 WINDOW_SEEK_CURRENT, false, &argument.isnull, NULL);
    return argument;
}
