/*
 * The bytes of an array argument, fetched as cheaply as its storage allows.
 *
 * An array in memory is read where it lies. A large one that is stored out of line and uncompressed
 * is fetched in slices, so a search needs little memory and can stop early. Any other is detoasted
 * whole, into the query's cache, so that a join with many patterns detoasts it only once.
 * Nothing is fetched until it is asked for, since the caller may find all that it needs in the
 * cache.
 */
#ifndef OPKM_ARRAY_SOURCE_H
#define OPKM_ARRAY_SOURCE_H

#include "pg/base/query_cache.h"

#include "nodes/execnodes.h"

/*
 * The head (header and null bitmap) and the data are read side by side, so each has its own slice.
 */
typedef enum OpkmArrayPart { OPKM_PART_HEAD, OPKM_PART_DATA, OPKM_PARTS } OpkmArrayPart;

typedef struct OpkmSlice {
    char *bytes;
    size_t start; /* offsets in the flat array */
    size_t end;
} OpkmSlice;

typedef struct OpkmArraySource {
    MemoryContext context; /* holds copies and slices, and is emptied for each new array */
    OpkmStoredForm stored;
    OpkmCacheSlot *cached;
    size_t size;      /* of the flat array */
    const char *flat; /* the whole array, once it has been fetched */
    bool is_sliced;   /* whether it is being read in slices instead */
    OpkmSlice slices[OPKM_PARTS];

    /* An array with a short header is copied here, to align it without an allocation. */
    int64 short_copy[(VARHDRSZ + VARATT_SHORT_MAX) / sizeof(int64) + 1];
} OpkmArraySource;

static inline bool opkm_is_toasted(OpkmStoredForm stored)
{
    return VARATT_IS_EXTERNAL(stored) || VARATT_IS_COMPRESSED(stored);
}

/*
 * Starts on another array, which must outlive the reading. The array may be left pinned in
 * `cached`, a slot of kind OPKM_CACHED_ARRAY. Pass NULL to do without the cache.
 */
void opkm_source_open(OpkmArraySource *source, OpkmStoredForm array, OpkmCacheSlot *cached);

/* Returns the whole array, and fetches it if need be. */
ArrayType *opkm_source_whole(OpkmArraySource *source);

/*
 * Makes it safe to go on reading after a row has been returned. By then another statement may have
 * truncated or dropped the array's table. So this fetches the whole array now, unless the running
 * `query` holds that table open. `query` may be NULL.
 */
void opkm_source_keep_readable(OpkmArraySource *source, const EState *query);

/*
 * Returns the array's bytes from `offset` on, aligned as in a flat array. Sets `available` to at
 * least `length`, or to all that is left. The varlena header must not be read. The bytes are valid
 * until the next call for the same part.
 */
const char *opkm_source_bytes(OpkmArraySource *source, OpkmArrayPart part, size_t offset,
                              size_t length, size_t *available);

#endif
