/*
 * The bytes of an array, fetched as cheaply as its storage allows: in place, in slices, or
 * detoasted once however often the same stored array comes.
 */
#ifndef OPKM_ARRAY_SOURCE_H
#define OPKM_ARRAY_SOURCE_H

#include "pg/base/query_cache.h"

#include "nodes/execnodes.h"

/* The parts of an array that are read side by side, each through a slice of its own. */
typedef enum OpkmArrayPart { OPKM_PART_HEAD, OPKM_PART_DATA, OPKM_PARTS } OpkmArrayPart;

typedef struct OpkmSlice {
    char *bytes;
    size_t start; /* offsets in the flat array */
    size_t end;
} OpkmSlice;

typedef struct OpkmArraySource {
    MemoryContext context; /* holds all below; emptied for each new array */
    OpkmStoredForm stored; /* of the last array that needed detoasting */
    const char *flat;      /* NULL if the array is read in slices */
    size_t size;
    OpkmSlice slices[OPKM_PARTS];
} OpkmArraySource;

void opkm_source_init(OpkmArraySource *source, MemoryContext parent);

/* The array must outlive the reading. */
void opkm_source_open(OpkmArraySource *source, Datum array);

/*
 * For a reader that returns rows in between, when other statements may truncate or drop the array's
 * table. Fetches all of it now, unless the running `query` holds that table open. `query` may be
 * NULL.
 */
void opkm_source_secure(OpkmArraySource *source, const EState *query);

/*
 * The array from `offset` on, aligned as in a flat array: at least `length` bytes, or all that is
 * left. The varlena header is not to be read. Valid until the next call for the same part.
 */
const char *opkm_source_bytes(OpkmArraySource *source, OpkmArrayPart part, size_t offset,
                              size_t length, size_t *available);

#endif
