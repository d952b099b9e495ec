/*
 * What opkm knows about the SQL type of a series or pattern: how its values are stored, converted
 * and compared.
 *
 * The core compares only keys, which are integers. A value becomes a key in two steps:
 *
 * 1. opkm_convert_value prepares a by-reference value: it detoasts it, or parses it into a numeric.
 *    A by-value Datum needs no conversion.
 * 2. The key buffer (key_buffer.h) turns a block of converted values into keys.
 *
 * A type's kind selects what each step does:
 *
 *     kind      SQL types                 converted value         key
 *     INTEGER   integers, dates, times    unchanged               the value itself
 *     FLOAT     float4, float8            unchanged               its bits, rearranged to sort
 *     NUMERIC   numeric                   detoasted               its leading digits, or its rank
 *     STRING    text, varchar, char       a numeric               as for NUMERIC
 *     JSON      jsonb                     see opkm_convert_json   as for NUMERIC, or else its rank
 *     CELLS     a row, under a rule       the cells, packed       one for each cell: see cells/
 *     OTHER     any with a btree order    detoasted               its rank in the block
 *
 * Adding a type
 *
 * Any type with a default btree operator class already works, as OTHER. A type needs code only to
 * be faster than sorting each block, or to be ordered differently from its own operators.
 *
 * - If it is a signed integer of 2, 4 or 8 bytes, passed by value and ordered as one (money, say),
 *   add its OID to the integers in kind_of, in value_type.c. Nothing else needs to change.
 * - If it needs keys of its own, add a kind, return that from kind_of, and make the keys in
 *   opkm_keys_from_datums. They may be approximate, as numeric's are: key_buffer.c then breaks
 *   their ties by comparing the values.
 * - If its values must be parsed first, also add the kind to opkm_type_needs_conversion and
 *   opkm_convert_value, and choose the converted values' sort order in init_type.
 * - If a new kind holds numbers, opkm_numeric_of must return them, for swings (turns/) and for
 *   rules that mix columns of several types (cells/). Otherwise, make
 *   opkm_type_holds_numbers return false for the kind.
 *
 * Then add sample values to test/pgtap/types.sql, and a row to "Types" in docs/reference.md. Users
 * store results, so the order of a type that already works must not change.
 */
#ifndef OPKM_VALUE_TYPE_H
#define OPKM_VALUE_TYPE_H

#include "number_strings.h"

#include "access/tupmacs.h"
#include "utils/sortsupport.h"

typedef enum OpkmTypeKind {
    OPKM_TYPE_INTEGER,
    OPKM_TYPE_FLOAT,
    OPKM_TYPE_NUMERIC,
    OPKM_TYPE_STRING,
    OPKM_TYPE_JSON,
    OPKM_TYPE_CELLS,
    OPKM_TYPE_OTHER
} OpkmTypeKind;

typedef struct OpkmCellReader OpkmCellReader;

typedef struct OpkmValueType {
    Oid oid;           /* may be a domain */
    OpkmTypeKind kind; /* that of the base type */
    int16 length;      /* typlen, typbyval and typalign */
    bool by_value;
    char alignment;
    SortSupportData order; /* compares converted values, so for STRING it is numeric's */

    /* Only for OPKM_TYPE_CELLS, which the layer above implements: see cells/cell_reader.h. */
    OpkmCellReader *cells;
    Datum (*pack_cells)(OpkmCellReader *cells, Datum row);
} OpkmValueType;

/* Returns the type without its `order`: enough to store and convert values, but not to compare. */
OpkmValueType opkm_stored_type(Oid oid);

/*
 * Fills in `type` for the values of a series or pattern, with its sort support in `context`. Raises
 * an error if the type has no ordering.
 */
void opkm_value_type_init(OpkmValueType *type, Oid oid, Oid collation, MemoryContext context);

/* Like opkm_value_type_init, for a row key. Strings and jsonb keep their own order, as OTHER. */
void opkm_row_key_type_init(OpkmValueType *type, Oid oid, Oid collation, MemoryContext context);

/* Returns whether the values are numbers, or are converted to numbers. Dates and times are not. */
bool opkm_type_holds_numbers(const OpkmValueType *type);

/*
 * Returns whether the type is "direct": each key follows from its value alone, and so is the same
 * in every block. That holds for integers and floats.
 */
static inline bool opkm_type_is_direct(const OpkmValueType *type)
{
    return type->kind == OPKM_TYPE_INTEGER || type->kind == OPKM_TYPE_FLOAT;
}

/* Returns whether opkm_convert_value does more than detoast. */
static inline bool opkm_type_needs_conversion(const OpkmValueType *type)
{
    return type->kind == OPKM_TYPE_STRING || type->kind == OPKM_TYPE_JSON ||
           type->kind == OPKM_TYPE_CELLS;
}

/*
 * Returns a non-null value in the form that is compared: see the table above. For a string that is
 * not a number, returns 0. The result is `value` itself, or is in the current memory context.
 */
Datum opkm_convert_value(const OpkmValueType *type, Datum value);

/* Like opkm_convert_value, but a bad string raises an error that names `row`, counted from 0. */
Datum opkm_convert_row_value(const OpkmValueType *type, Datum value, int64 row);

/* The part of opkm_compare_values for strings and jsonb. */
int opkm_compare_converted(OpkmValueType *type, Datum a, Datum b);

/* Compares two converted, non-null values as qsort expects, and checks for interrupts. */
static inline int opkm_compare_values(OpkmValueType *type, Datum a, Datum b)
{
    Assert(type->order.comparator);
    CHECK_FOR_INTERRUPTS();
    if (opkm_type_needs_conversion(type))
        return opkm_compare_converted(type, a, b);
    return ApplySortComparator(a, false, b, false, &type->order);
}

/* Returns a copy of a non-null value, converted or not, in `context`. */
Datum opkm_copy_value(const OpkmValueType *type, Datum value, MemoryContext context);

/* Prints an unconverted value for a message. */
const char *opkm_value_text(const OpkmValueType *type, Datum value);

/* Returns a by-value Datum as an int64, with the sign of a 2-byte or 4-byte integer extended. */
static inline int64 opkm_integer_of(const OpkmValueType *type, Datum value)
{
    if (type->length == sizeof(int32))
        return DatumGetInt32(value);
    return type->length == sizeof(int16) ? DatumGetInt16(value) : (int64)value;
}

/* Returns a float4 or float8 Datum as a float8. */
static inline float8 opkm_float_of(const OpkmValueType *type, Datum value)
{
    Assert(type->kind == OPKM_TYPE_FLOAT);
    return type->length == sizeof(float4) ? DatumGetFloat4(value) : DatumGetFloat8(value);
}

/* Returns the numeric that a converted value is or contains, or 0 if there is none. */
static inline Datum opkm_numeric_of(const OpkmValueType *type, Datum value)
{
    if (type->kind == OPKM_TYPE_JSON)
        return opkm_json_number(value);
    return type->kind == OPKM_TYPE_NUMERIC || type->kind == OPKM_TYPE_STRING ? value : 0;
}

/* PG_DETOAST_DATUM_PACKED for a value of any type, with no call if the value is already plain. */
static inline Datum opkm_detoasted(const OpkmValueType *type, Datum value)
{
    const char *const bytes = DatumGetPointer(value);

    if (type->length == -1 && unlikely(VARATT_IS_EXTERNAL(bytes) || VARATT_IS_COMPRESSED(bytes)))
        return PointerGetDatum(PG_DETOAST_DATUM_PACKED(value));
    return value;
}

/* Returns a value's size in bytes, as datumGetSize does, but inline. */
static inline size_t opkm_datum_size(const OpkmValueType *type, Datum value)
{
    return att_addlength_pointer((size_t)0, type->length, DatumGetPointer(value));
}

/*
 * memcpy for a value's bytes. Most numerics have 4 to 8, which two overlapping moves copy faster.
 */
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
