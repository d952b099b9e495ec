/*
 * Checks for support functions, such as an operator's estimator or an index's callbacks. SQL lets a
 * user attach one to an object that it was not written for, where its `internal` arguments point to
 * something else. So a support function checks who calls it, and on behalf of which function.
 */
#ifndef OPKM_CALLERS_H
#define OPKM_CALLERS_H

#include "server.h"

/*
 * Returns whether `function` is implemented by the C function named `symbol`. That is how opkm
 * recognizes its own functions, whose OIDs, schema and SQL names differ between databases.
 */
bool opkm_function_is(Oid function, const char *symbol);

/*
 * Raises an error unless the server itself called the running function, with `argument_count`
 * arguments of which the first is a non-null pointer. A call from an expression or as a part of an
 * aggregate fails. A support function that takes or returns `internal` must check this first.
 */
void opkm_require_call_by_server(FunctionCallInfo fcinfo, int argument_count);

#endif
