#include "array_source.h"

#include "access/detoast.h"
#include "utils/rel.h"

/* Large enough to make light of the index descent that each slice costs; small enough to cache. */
#define DATA_SLICE_BYTES ((size_t)256 * 1024)
#define HEAD_SLICE_BYTES (DATA_SLICE_BYTES / 32)

void opkm_source_init(OpkmArraySource *source, MemoryContext parent)
{
    *source = (OpkmArraySource){
        .context = AllocSetContextCreate(parent, "opkm array", ALLOCSET_DEFAULT_SIZES)};
}

static bool is_worth_slicing(OpkmStoredForm stored)
{
    struct varatt_external pointer;

    if (!VARATT_IS_EXTERNAL_ONDISK(stored))
        return false;
    VARATT_EXTERNAL_GET_POINTER(pointer, stored);
    return !VARATT_EXTERNAL_IS_COMPRESSED(pointer) && (size_t)pointer.va_rawsize > DATA_SLICE_BYTES;
}

void opkm_source_open(OpkmArraySource *source, Datum array)
{
    const OpkmStoredForm given = (OpkmStoredForm)DatumGetPointer(array);
    const bool seen = source->stored && opkm_same_stored_form(source->stored, given);

    if (seen && source->flat)
        return;
    *source = (OpkmArraySource){.context = source->context};
    MemoryContextReset(source->context);

    const MemoryContext caller = MemoryContextSwitchTo(source->context);
    const OpkmStoredForm stored = opkm_stored_form(array);

    /* An array that comes a second time is likely to come often: then it is worth keeping whole. */
    if (seen || !is_worth_slicing(stored))
        source->flat = (const char *)PG_DETOAST_DATUM(PointerGetDatum(stored));
    source->size = source->flat ? VARSIZE(source->flat) : toast_raw_datum_size(array);
    if (VARATT_IS_EXTENDED(stored))
        source->stored = opkm_copy_stored_form(stored, source->context);
    MemoryContextSwitchTo(caller);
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

void opkm_source_secure(OpkmArraySource *source, const EState *query)
{
    if (source->flat || holds_table_of(query, source->stored))
        return;

    const MemoryContext caller = MemoryContextSwitchTo(source->context);
    source->flat = (const char *)PG_DETOAST_DATUM(PointerGetDatum(source->stored));
    MemoryContextSwitchTo(caller);
}

static void fetch_slice(OpkmArraySource *source, OpkmArrayPart part, size_t offset, size_t length)
{
    OpkmSlice *const slice = &source->slices[part];

    /* A slice has a header as long as the array's, so it stands for the array from `start` on. */
    const size_t start = MAXALIGN_DOWN(Max(offset, VARHDRSZ) - VARHDRSZ);
    const size_t usual = part == OPKM_PART_DATA ? DATA_SLICE_BYTES : HEAD_SLICE_BYTES;

    /* A whole number of reads like this one, so that little is left to be fetched twice. */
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
