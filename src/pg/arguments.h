/* What a function can learn of its arguments from the expressions that give them. */
#ifndef OPKM_ARGUMENTS_H
#define OPKM_ARGUMENTS_H

#include "server.h"

/*
 * An argument's own collation. The call's is a blend of all arguments', and fits none for certain.
 * InvalidOid if it cannot be known, which a comparison that needs one reports.
 */
Oid opkm_argument_collation(FunctionCallInfo fcinfo, int index);

/* Whether an argument from `first` on may differ between the rows of a group or partition. */
bool opkm_arguments_can_change(FunctionCallInfo fcinfo, int first);

#endif
