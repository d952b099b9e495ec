/* How the window functions read their arguments, in the current row and ahead of it. */
#ifndef OPKM_WINDOW_ROWS_H
#define OPKM_WINDOW_ROWS_H

#include "pg/base/server.h"

#include "windowapi.h"

/* Refuses a call from outside a window, and one with IGNORE NULLS or RESPECT NULLS. */
WindowObject opkm_window_of(FunctionCallInfo fcinfo);

static inline NullableDatum opkm_current_argument(WindowObject window, int index)
{
    NullableDatum argument;

    argument.value = WinGetFuncArgCurrent(window, index, &argument.isnull);
    return argument;
}

/* The same for an argument that must not be null. */
Datum opkm_required_argument(WindowObject window, int index, const char *name);

/*
 * Reads rows ahead within one call. The executor frees what an argument's expression leaves behind
 * only between calls, so each row is evaluated in `scratch`, which is current from start to stop.
 */
typedef struct OpkmReadAhead {
    WindowObject window;
    int64 current_row;
    MemoryContext scratch;
    MemoryContext caller;
} OpkmReadAhead;

OpkmReadAhead opkm_read_ahead_start(WindowObject window, MemoryContext scratch);

/* The first argument in `row`, valid until the next read. Rows must be read in turn. Returns false
 * past the partition's end.
 */
bool opkm_read_ahead(const OpkmReadAhead *reading, int64 row, NullableDatum *value);

/*
 * Another argument in the row that was read last. The executor fetches the row anew, so a value
 * from before must have been copied.
 */
NullableDatum opkm_read_again(const OpkmReadAhead *reading, int64 row, int index);

static inline void opkm_read_ahead_stop(const OpkmReadAhead *reading)
{
    MemoryContextSwitchTo(reading->caller);
}

#endif
