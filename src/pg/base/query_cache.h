/*
 * A varlena as it was handed to us: plain, short, compressed, or a pointer to TOAST. Equal bytes
 * there mean equal values, which lets a cache know a value again without detoasting it.
 */
#ifndef OPKM_STORED_FORM_H
#define OPKM_STORED_FORM_H

#include "server.h"

typedef const struct varlena *OpkmStoredForm;

/* A pointer into memory says nothing of what is there, so that is replaced by the flat value. */
static inline OpkmStoredForm opkm_stored_form(Datum array)
{
    struct varlena *const given = (struct varlena *)DatumGetPointer(array);

    if (!VARATT_IS_EXTERNAL(given) || VARATT_IS_EXTERNAL_ONDISK(given))
        return given;
    if (VARATT_IS_EXTERNAL_EXPANDED(given)) {
        const ExpandedArrayHeader *const expanded = (ExpandedArrayHeader *)DatumGetEOHP(array);
        if (expanded->fvalue)
            return (OpkmStoredForm)expanded->fvalue;
    }
    return pg_detoast_datum(given);
}

static inline bool opkm_same_stored_form(OpkmStoredForm a, OpkmStoredForm b)
{
    return a == b || (VARSIZE_ANY(a) == VARSIZE_ANY(b) && memcmp(a, b, VARSIZE_ANY(a)) == 0);
}

static inline OpkmStoredForm opkm_copy_stored_form(OpkmStoredForm form, MemoryContext context)
{
    return memcpy(MemoryContextAlloc(context, VARSIZE_ANY(form)), form, VARSIZE_ANY(form));
}

#endif
