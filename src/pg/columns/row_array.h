/* Writes a group's values straight into an array, where construct_md_array would go over them
 * twice. */
#ifndef OPKM_ROW_ARRAY_H
#define OPKM_ROW_ARRAY_H

#include "row_group.h"

/* In order of key, and in the current context. The group must have a row. */
ArrayType *opkm_array_of_values(OpkmRowGroup *group);

#endif
