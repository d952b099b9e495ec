/* How the values of a SQL type are ordered. */
#ifndef OPKM_VALUE_TYPE_H
#define OPKM_VALUE_TYPE_H

#include "pg/server.h"

#include "utils/sortsupport.h"

typedef enum OpkmTypeKind {
    OPKM_TYPE_INTEGER, /* ordered as its bits are: the integers, dates and times */
    OPKM_TYPE_FLOAT,
    OPKM_TYPE_NUMERIC,
    OPKM_TYPE_STRING, /* read as numeric */
    OPKM_TYPE_OTHER
} OpkmTypeKind;

typedef struct OpkmValueType {
    Oid oid;
    OpkmTypeKind kind;
    int16 length;
    bool by_value;
    char alignment;
    SortSupportData order; /* for a string, that of numeric */
} OpkmValueType;

/* For the values of a text or pattern. Refuses a type with no ordering. */
void opkm_value_type_init(OpkmValueType *type, Oid oid, Oid collation, MemoryContext context);

/* For keys that order rows: the same, but strings stay strings. */
void opkm_key_type_init(OpkmValueType *type, Oid oid, Oid collation, MemoryContext context);

/* Whether values become keys one by one, with no comparison. */
static inline bool opkm_type_is_direct(const OpkmValueType *type)
{
    return type->kind == OPKM_TYPE_INTEGER || type->kind == OPKM_TYPE_FLOAT;
}

static inline int opkm_compare_values(OpkmValueType *type, Datum a, Datum b)
{
    CHECK_FOR_INTERRUPTS();
    return ApplySortComparator(a, false, b, false, &type->order);
}

/* A detoasted copy in `context` of a value that is passed by reference. */
Datum opkm_copy_value(const OpkmValueType *type, Datum value, MemoryContext context);

/*
 * Makes a value fit to keep: a string is read as numeric, and what is passed by reference is
 * copied to `context`. Returns false for a string that is no number.
 */
bool opkm_keep_value(const OpkmValueType *type, Datum *value, MemoryContext context);

/* `place` completes "... is not a number", as in "at position 3 of the text". */
_Noreturn void opkm_refuse_string(Datum string, const char *place);

#endif
