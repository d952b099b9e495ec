/*
 * A rule as a SQL value: an array with an element for each position, which holds that position's
 * relations to earlier ones, or just its name. With cells, an element holds that for each cell of
 * one row. Joined by commas, the elements are the rule again.
 *
 * The elements are refcursor, which is text under another name. Having no order, it is no other
 * pattern's type. Being built in and having no collation, it is shipped by postgres_fdw. An array
 * of a type of our own would be shipped before PostgreSQL 17 only if it were added to the
 * extension, and that makes ALTER EXTENSION SET SCHEMA fail.
 */
#ifndef OPKM_STORED_RULE_H
#define OPKM_STORED_RULE_H

#include "pg/base/server.h"

#define OPKM_RULE_ELEMENT_TYPE REFCURSOROID

static inline bool opkm_is_rule(const ArrayType *pattern)
{
    return ARR_ELEMTYPE(pattern) == OPKM_RULE_ELEMENT_TYPE;
}

/* Allocates in the current context. Refuses an array that is no rule. */
const OpkmRule *opkm_read_rule(ArrayType *stored);

#endif
