/*
 * A rule as a SQL value. This is a stored format: users keep such values in tables and views.
 *
 * It is an array with an element for each row of the window. The element lists the relations of
 * that row's positions to earlier ones, or just their names. So 'a < b > c' is {a,a<b,b>c}. The
 * array is as long as any other pattern of m positions, and its elements, joined by commas, are the
 * rule again. Bounds follow the relations, and a shape is stored as the chain that it is short for.
 *
 * The element type is refcursor, which is text under another name. It has no ordering, so no array
 * of values can be mistaken for a rule. It is built in and has no collation, so postgres_fdw ships
 * it. Before PostgreSQL 17, an array of a type of our own would be shipped only if it were added to
 * the extension, and that makes ALTER EXTENSION SET SCHEMA fail.
 */
#ifndef OPKM_STORED_RULE_H
#define OPKM_STORED_RULE_H

#include "pg/base/soft_error.h"

#define OPKM_RULE_ELEMENT_TYPE REFCURSOROID

static inline bool opkm_is_rule(const ArrayType *pattern)
{
    return ARR_ELEMTYPE(pattern) == OPKM_RULE_ELEMENT_TYPE;
}

/* Turns the text of a rule into the stored form, as opkm_rule does, in the current context. */
OpkmError opkm_make_stored_rule(Datum rule_text, ArrayType **stored);

/* Parses a stored rule of at most one dimension. The rule's names are in the current context. */
OpkmError opkm_parse_stored_rule(ArrayType *stored, OpkmRule *rule);

#endif
