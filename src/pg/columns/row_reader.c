#include "row_reader.h"

void opkm_rows_open(OpkmRowReader *reader, OpkmRowGroup *group)
{
    reader->group = group;
    reader->merge = opkm_merge_start(opkm_group_stores(group), group->types);
    reader->count = 0;
}

static _Noreturn void refuse_second(const OpkmRowGroup *group, Datum key)
{
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("key %s occurs more than once in a group", opkm_group_key_text(group, key)),
            errhint("%s", group->kind->hint_if_key_repeats));
}

static inline void put(OpkmRowReader *reader, int32 index, OpkmRow row)
{
    reader->keys[index] = row.key;
    reader->values[index] = row.value.value;
    reader->nulls[index] = row.value.isnull;
}

/* The keys of a log rise, so the last run needs no comparison. Returns the new count. */
static int32 read_lone_log(OpkmRowReader *reader, int32 count)
{
    OpkmRowRun *const run = reader->merge.current;
    const uint64 key_base = opkm_store_base(run->store, reader->merge.types.key);
    const uint64 value_base = opkm_store_base(run->store, reader->merge.types.value);
    const char *const end = run->end;
    const char *next = run->next;
    OpkmLogState log = run->log;

    for (; count < OPKM_ROW_BATCH && next < end; count++) {
        bool is_null;
        next += opkm_log_read(next, &log, &is_null);
        put(reader, count, (OpkmRow){key_base + log.key, {value_base + log.value, is_null}});
    }
    run->next = next;
    run->log = log;
    return count;
}

bool opkm_rows_read(OpkmRowReader *reader)
{
    OpkmRowMerge *const merge = &reader->merge;
    int32 count = 0;

    CHECK_FOR_INTERRUPTS();
    while (count < OPKM_ROW_BATCH && merge->current) {
        put(reader, count++, merge->current->row);
        if (!merge->rival && merge->current->part == OPKM_ROWS_IN_ORDER)
            count = read_lone_log(reader, count);
        opkm_merge_advance(merge);
        if (merge->current && opkm_compare_keys(merge->types.key, reader->keys[count - 1],
                                                merge->current->row.key) == 0)
            refuse_second(reader->group, merge->current->row.key);
    }
    reader->count = count;
    return count > 0;
}
