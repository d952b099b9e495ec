/*
 * SQL can put the parts of opkm_ops into any operator class, and an index tells a part neither its
 * class nor the types of its arguments. So they go by the catalog.
 */
#ifndef OPKM_OPERATOR_CLASS_H
#define OPKM_OPERATOR_CLASS_H

#include "pg/base/server.h"

/* Whether the family is made like opkm_ops, whose OID and schema can be any. */
bool opkm_is_own_family(Oid family);

/* For GIN's support function of this number. Refuses a call that may come from another family. */
void opkm_require_own_class(FunctionCallInfo fcinfo, int16 number);

#endif
