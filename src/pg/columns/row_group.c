#include "row_group.h"

void opkm_group_refuse_size(const OpkmRowGroup *group)
{
    const char *const aggregate = group->kind->state.aggregate;

    ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
            errmsg("a group is too large for %s", aggregate),
            errdetail("%s holds a group in memory, up to %d bytes: %d rows of fixed-width keys and "
                      "values.",
                      aggregate, OPKM_MAX_GROUP_BYTES, OPKM_MAX_GROUP_BYTES / OPKM_ROW_BYTES),
            errhint("%s", group->kind->hint_if_too_large));
}

void opkm_group_split_log(OpkmRowGroup *group)
{
    OpkmRowStore *const full = opkm_store_split(&group->open, group->types, group->context);
    const MemoryContext caller = MemoryContextSwitchTo(group->context);

    group->sorted = lappend(group->sorted, full);
    MemoryContextSwitchTo(caller);
}

List *opkm_group_stores(OpkmRowGroup *group)
{
    opkm_store_sort(&group->open, group->types);
    return lcons(&group->open, list_copy(group->sorted));
}
