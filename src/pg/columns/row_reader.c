#include "row_reader.h"

void opkm_rows_open(OpkmRowReader *reader, OpkmRowGroup *group)
{
    reader->group = group;
    reader->merge = opkm_merge_start(opkm_group_stores(group), group->types);
    reader->count = 0;
}

static _Noreturn void refuse_second(const OpkmRowGroup *group, Datum key)
{
    ereport(
        ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
        errmsg("key %s occurs more than once in a group", opkm_value_text(group->types.key, key)),
        errhint("%s", group->kind->hint_if_key_repeats));
}

static inline void put(OpkmRowReader *reader, int32 index, OpkmRow row)
{
    reader->keys[index] = row.key;
    reader->values[index] = row.value.value;
    reader->nulls[index] = row.value.isnull;
}

/* Whether the current log can be read up to `last_key` without a call of a comparator. */
static inline bool find_clear_stretch(const OpkmRowMerge *merge, int64 *last_key)
{
    const OpkmRowRun *const rival = merge->rival;

    *last_key = rival ? (int64)(rival->row.key - 1) : PG_INT64_MAX;
    return !rival || (merge->types.key->kind == OPKM_TYPE_INTEGER &&
                      merge->current->row.key != rival->row.key);
}

/* Returns the new count. */
static int32 read_log(OpkmRowReader *reader, int32 count, int64 last_key)
{
    OpkmRowRun *const run = reader->merge.current;
    const uint64 key_base = opkm_store_base(run->store, reader->merge.types.key);
    const uint64 value_base = opkm_store_base(run->store, reader->merge.types.value);
    const char *const end = run->end;
    const char *next = run->next;
    OpkmLogState log = run->log;

    for (; count < OPKM_ROW_BATCH && next < end; count++) {
        OpkmLogState ahead = log;
        bool is_null;
        const size_t size = opkm_log_read(next, &ahead, &is_null);

        if ((int64)ahead.key > last_key)
            break;
        log = ahead;
        next += size;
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
        const OpkmRowRun *const run = merge->current;
        const bool is_log = run->part == OPKM_ROWS_IN_ORDER;
        int64 last_key;

        put(reader, count++, run->row);
        if (is_log && find_clear_stretch(merge, &last_key))
            count = read_log(reader, count, last_key);
        opkm_merge_advance(merge);

        /* The keys of one log rise. */
        const OpkmRowRun *const next = merge->current;
        if (next && !(is_log && next == run) &&
            opkm_compare_row_keys(merge->types.key, reader->keys[count - 1], next->row.key) == 0)
            refuse_second(reader->group, next->row.key);
    }
    reader->count = count;
    return count > 0;
}
