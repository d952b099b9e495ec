/* Decides how an array is fetched, and fetches its slices from the TOAST table. */
#include "array_source.h"

#include "access/detoast.h"
#include "utils/rel.h"

/*
 * Each slice costs a descent of the TOAST index. This size makes that negligible, and still fits a
 * CPU's second-level cache. The null bitmap has one bit for each 4 bytes of an int[].
 */
#define DATA_SLICE_BYTES ((size_t)256 * 1024)
#define HEAD_SLICE_BYTES (DATA_SLICE_BYTES / 32)

/* The cached item for an array that is compressed or out of line. */
typedef struct CachedArray {
    const struct varlena *flat; /* NULL until the array has been detoasted whole */
    bool was_sliced;
} CachedArray;

static bool is_worth_slicing(OpkmStoredForm stored)
{
    struct varatt_external pointer;

    if (!VARATT_IS_EXTERNAL_ONDISK(stored))
        return false;
    VARATT_EXTERNAL_GET_POINTER(pointer, stored);
    return !VARATT_EXTERNAL_IS_COMPRESSED(pointer) && (size_t)pointer.va_rawsize > DATA_SLICE_BYTES;
}

static const struct varlena *detoast_in(MemoryContext context, OpkmStoredForm stored)
{
    const MemoryContext caller = MemoryContextSwitchTo(context);
    const struct varlena *const flat = PG_DETOAST_DATUM(PointerGetDatum(stored));

    MemoryContextSwitchTo(caller);
    return flat;
}

static void *start_cached_array(OpkmCacheLabel label pg_attribute_unused(),
                                const void *argument pg_attribute_unused())
{
    return palloc0(sizeof(CachedArray));
}

void opkm_source_open(OpkmArraySource *source, OpkmStoredForm array, OpkmCacheSlot *cached)
{
    MemoryContextReset(source->context);
    memset(source->slices, 0, sizeof source->slices);
    source->stored = array;
    source->cached = cached;
    source->is_sliced = false;
    if (opkm_is_toasted(array)) {
        source->flat = NULL;
        source->size = toast_raw_datum_size(PointerGetDatum(array));
        return;
    }
    source->flat = (const char *)array;
    source->size = VARHDRSZ + VARSIZE_ANY_EXHDR(array);
    if (VARATT_IS_SHORT(array)) {
        char *const copy = (char *)source->short_copy;

        SET_VARSIZE(copy, source->size);
        memcpy(copy + VARHDRSZ, VARDATA_SHORT(array), source->size - VARHDRSZ);
        source->flat = copy;
    }
}

/* Gets the flat array, from the cache if possible, or else decides to read it in slices. */
static void fetch(OpkmArraySource *source, bool may_slice)
{
    const OpkmStoredForm stored = source->stored;
    CachedArray uncached = {0};
    CachedArray *array = &uncached;
    MemoryContext context = source->context;

    if (source->cached) {
        array = opkm_cache_pin(source->cached, (OpkmCacheLabel){.source = stored},
                               start_cached_array, NULL);
        context = GetMemoryChunkContext(array);
    }

    /* An array that comes a second time is likely to come often, so it is then fetched whole. */
    if (!array->flat && (!may_slice || array->was_sliced || !is_worth_slicing(stored)))
        array->flat = detoast_in(context, stored);
    source->flat = (const char *)array->flat;
    source->is_sliced = array->was_sliced = !array->flat;
}

ArrayType *opkm_source_whole(OpkmArraySource *source)
{
    if (!source->flat)
        fetch(source, false);
    return (ArrayType *)source->flat;
}

static bool holds_table_of(const EState *query, OpkmStoredForm stored)
{
    struct varatt_external pointer;

    VARATT_EXTERNAL_GET_POINTER(pointer, stored);
    for (Index i = 0; query && i < query->es_range_table_size; i++) {
        const Relation table = query->es_relations[i];
        if (table && table->rd_rel->reltoastrelid == pointer.va_toastrelid)
            return true;
    }
    return false;
}

void opkm_source_keep_readable(OpkmArraySource *source, const EState *query)
{
    if (!source->flat &&
        !(VARATT_IS_EXTERNAL(source->stored) && holds_table_of(query, source->stored)))
        fetch(source, false);
}

static void fetch_slice(OpkmArraySource *source, OpkmArrayPart part, size_t offset, size_t length)
{
    OpkmSlice *const slice = &source->slices[part];

    /*
     * PostgreSQL counts a slice's offset from after the varlena header, and puts a header of its
     * own before the slice. So byte i of the result is byte start + i of the array, but for that
     * header.
     */
    const size_t start = MAXALIGN_DOWN(Max(offset, VARHDRSZ) - VARHDRSZ);
    const size_t usual = part == OPKM_PART_DATA ? DATA_SLICE_BYTES : HEAD_SLICE_BYTES;

    /*
     * The slice holds a whole number of reads of this length, so that few bytes are fetched twice.
     */
    const size_t end = Min(offset + length * Max(usual / length, 1), source->size);

    if (slice->bytes)
        pfree(slice->bytes);
    *slice = (OpkmSlice){0};

    const MemoryContext caller = MemoryContextSwitchTo(source->context);
    char *const bytes = (char *)PG_DETOAST_DATUM_SLICE(PointerGetDatum(source->stored), start,
                                                       end - start - VARHDRSZ);
    MemoryContextSwitchTo(caller);
    *slice = (OpkmSlice){bytes, start, end};
}

const char *opkm_source_bytes(OpkmArraySource *source, OpkmArrayPart part, size_t offset,
                              size_t length, size_t *available)
{
    const OpkmSlice *const slice = &source->slices[part];

    Assert(offset <= source->size);
    if (!source->flat && !source->is_sliced)
        fetch(source, true);
    if (source->flat) {
        *available = source->size - offset;
        return source->flat + offset;
    }
    if (!slice->bytes || offset < slice->start + VARHDRSZ ||
        Min(offset + length, source->size) > slice->end)
        fetch_slice(source, part, offset, length);
    *available = slice->end - offset;
    return slice->bytes + (offset - slice->start);
}
