/* For the functions that SQL attaches to other objects, and so can attach to the wrong ones. */
#ifndef OPKM_CALLERS_H
#define OPKM_CALLERS_H

#include "server.h"

/* Whether this C symbol implements the function, whose name, schema and OID can be any. */
bool opkm_function_is(Oid function, const char *symbol);

/*
 * For a function whose first argument is `internal`, or that returns that. Refuses a call from an
 * expression or an aggregate, and one with another number of arguments.
 */
void opkm_require_call_by_server(FunctionCallInfo fcinfo, int argument_count);

#endif
