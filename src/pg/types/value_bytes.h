/* The bytes of a key or value that is passed by reference. Inline, since every row comes by. */
#ifndef OPKM_VALUE_BYTES_H
#define OPKM_VALUE_BYTES_H

#include "value_type.h"

#include "access/tupmacs.h"

/* Fetched, decompressed and flat, but maybe with a short header. Takes a value of any type. */
static inline Datum opkm_detoasted(const OpkmValueType *type, Datum value)
{
    const char *const bytes = DatumGetPointer(value);

    if (type->length == -1 && unlikely(VARATT_IS_EXTERNAL(bytes) || VARATT_IS_COMPRESSED(bytes)))
        return PointerGetDatum(PG_DETOAST_DATUM_PACKED(value));
    return value;
}

static inline size_t opkm_datum_size(const OpkmValueType *type, Datum value)
{
    return att_addlength_pointer((size_t)0, type->length, DatumGetPointer(value));
}

/* Most numerics are so short that two moves which overlap beat a call of memcpy. */
static inline void opkm_copy_bytes(char *out, const char *in, size_t size)
{
    if (size >= sizeof(uint32) && size <= 2 * sizeof(uint32)) {
        memcpy(out, in, sizeof(uint32));
        memcpy(out + size - sizeof(uint32), in + size - sizeof(uint32), sizeof(uint32));
    } else {
        memcpy(out, in, size);
    }
}

#endif
