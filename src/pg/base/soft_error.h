/*
 * An error as a value, for code whose caller decides whether to raise it. The index needs this: it
 * reads a pattern before any row is searched, when a bad pattern must not be an error yet.
 * PostgreSQL has its own soft errors only from version 16 on, and catching errors is not safe
 * without a subtransaction.
 */
#ifndef OPKM_SOFT_ERROR_H
#define OPKM_SOFT_ERROR_H

#include "server.h"

/*
 * The zero value means success. The strings are in the context that was current when it was made.
 */
typedef struct OpkmError {
    int sqlstate;
    const char *message;
    const char *detail; /* may be NULL */
    const char *hint;   /* may be NULL */
} OpkmError;

#define OPKM_NO_ERROR ((OpkmError){0})

static inline _Noreturn void opkm_raise(OpkmError error)
{
    ereport(ERROR, errcode(error.sqlstate), errmsg_internal("%s", error.message),
            error.detail ? errdetail_internal("%s", error.detail) : 0,
            error.hint ? errhint("%s", error.hint) : 0);
}

static inline void opkm_raise_if_error(OpkmError error)
{
    if (error.sqlstate)
        opkm_raise(error);
}

#endif
