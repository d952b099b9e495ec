/* What every file of the SQL layer starts from: PostgreSQL, the core, and the bridge between. */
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

_Static_assert(sizeof(Datum) == sizeof(int64), "opkm needs a 64-bit server");

/* Lets the core allocate in `context`, and be cancelled. */
OpkmHost opkm_host_in(MemoryContext context);

/* An array that may pass the 1 GB limit of palloc. */
void *opkm_allocate(MemoryContext context, int64 count, size_t element_size);

#endif
