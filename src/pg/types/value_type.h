/* How the values of a SQL type are ordered. */
#ifndef OPKM_VALUE_TYPE_H
#define OPKM_VALUE_TYPE_H

#include "number_strings.h"

#include "access/tupmacs.h"
#include "utils/sortsupport.h"

typedef enum OpkmTypeKind {
    OPKM_TYPE_INTEGER, /* ordered as its bits are: the integers, dates and times */
    OPKM_TYPE_FLOAT,
    OPKM_TYPE_NUMERIC,
    OPKM_TYPE_STRING, /* read as numeric */
    OPKM_TYPE_JSON,   /* read as a number where it stands for one */
    OPKM_TYPE_CELLS,  /* a row, read as the cells that a rule relates */
    OPKM_TYPE_OTHER
} OpkmTypeKind;

typedef struct OpkmCellReader OpkmCellReader;

typedef struct OpkmValueType {
    Oid oid;
    OpkmTypeKind kind;
    int16 length;
    bool by_value;
    char alignment;
    SortSupportData order; /* for a string, that of numeric */

    /* Only for OPKM_TYPE_CELLS, which the layer above implements: see cells/cell_reader.h. */
    OpkmCellReader *cells;
    Datum (*pack_cells)(OpkmCellReader *cells, Datum row);
} OpkmValueType;

/* How values are stored and read, for those that are not compared as they are. */
OpkmValueType opkm_stored_type(Oid oid);

/* For the values of a text or pattern. Refuses a type with no ordering. */
void opkm_value_type_init(OpkmValueType *type, Oid oid, Oid collation, MemoryContext context);

/* For keys that order rows: the same, but strings and JSON keep their own order. */
void opkm_row_key_type_init(OpkmValueType *type, Oid oid, Oid collation, MemoryContext context);

/* Whether values are numbers, or are read as such. Dates and times are not. */
bool opkm_type_holds_numbers(const OpkmValueType *type);

/* Whether values become keys one by one, with no comparison. */
static inline bool opkm_type_is_direct(const OpkmValueType *type)
{
    return type->kind == OPKM_TYPE_INTEGER || type->kind == OPKM_TYPE_FLOAT;
}

/* Whether values say something other than what their type's own order takes them for. */
static inline bool opkm_type_needs_conversion(const OpkmValueType *type)
{
    return type->kind == OPKM_TYPE_STRING || type->kind == OPKM_TYPE_JSON ||
           type->kind == OPKM_TYPE_CELLS;
}

/* Compares strings or JSON by keys where those decide: PostgreSQL 13 cannot order infinities. */
int opkm_compare_converted(OpkmValueType *type, Datum a, Datum b);

static inline int opkm_compare_values(OpkmValueType *type, Datum a, Datum b)
{
    CHECK_FOR_INTERRUPTS();
    if (opkm_type_needs_conversion(type))
        return opkm_compare_converted(type, a, b);
    return ApplySortComparator(a, false, b, false, &type->order);
}

/*
 * Readies a value that is passed by reference for comparing: detoasts it, reads a string or
 * JSON as a number, and packs a row's cells. Returns 0 for a string that is none. Allocates in the
 * current context.
 */
Datum opkm_convert_value(const OpkmValueType *type, Datum value);

/* The same for an element, or a row counted from 0. Both refuse a string that is no number. */
Datum opkm_convert_element(const OpkmValueType *type, Datum value, const char *argument,
                           int32 subscript);
Datum opkm_convert_row_value(const OpkmValueType *type, Datum value, int64 row);

/* A copy in `context` of a value that has been read. */
Datum opkm_copy_value(const OpkmValueType *type, Datum value, MemoryContext context);

/* For a message: a value as it was given, not as read. */
const char *opkm_value_text(const OpkmValueType *type, Datum value);

/* A value that is passed by value, with the sign of a narrow integer extended. */
static inline int64 opkm_integer_of(const OpkmValueType *type, Datum value)
{
    if (type->length == sizeof(int32))
        return DatumGetInt32(value);
    return type->length == sizeof(int16) ? DatumGetInt16(value) : (int64)value;
}

static inline float8 opkm_float_of(const OpkmValueType *type, Datum value)
{
    return type->length == sizeof(float4) ? DatumGetFloat4(value) : DatumGetFloat8(value);
}

/* The numeric in a value that has been read, or 0 if it has none. */
static inline Datum opkm_numeric_of(const OpkmValueType *type, Datum value)
{
    if (type->kind == OPKM_TYPE_JSON)
        return opkm_json_number(value);
    return type->kind == OPKM_TYPE_NUMERIC || type->kind == OPKM_TYPE_STRING ? value : 0;
}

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
