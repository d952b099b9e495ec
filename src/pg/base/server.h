/*
 * The first include of every file in the SQL layer. It brings in postgres.h, the server headers
 * that nearly every file needs, and the core's public API. It also declares the "host": the
 * callbacks through which the core, which knows nothing of PostgreSQL, uses the server.
 */
#ifndef OPKM_SERVER_H
#define OPKM_SERVER_H

#include "postgres.h"

#include "catalog/pg_type.h"
#include "fmgr.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/memutils.h"
#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

#include "core/opkm.h"

/* Keys and 8-byte values are passed as Datums, by value. */
_Static_assert(sizeof(Datum) == sizeof(int64), "opkm needs a 64-bit server");

/* Returns a host that allocates in `context`, and checks for interrupts. */
OpkmHost opkm_host_in(MemoryContext context);

/* Allocates an uninitialized array in `context`. It may exceed palloc's limit of 1 GB. */
void *opkm_allocate(MemoryContext context, int64 count, size_t element_size);

#endif
