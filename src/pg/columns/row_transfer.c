/* The form: the tally, the number of stores, and for each part of each store its size and bytes. */
#include "row_transfer.h"

#include "libpq/pqformat.h"

void opkm_group_send(OpkmRowGroup *group, StringInfo out)
{
    const List *const stores = opkm_group_stores(group);

    pq_sendbytes(out, (const char *)&group->tally, sizeof group->tally);
    pq_sendint32(out, (uint32)list_length(stores));
    for (int i = 0; i < list_length(stores); i++) {
        const OpkmRowStore *const store = list_nth(stores, i);
        for (OpkmRowPart part = 0; part < OPKM_ROW_PARTS; part++) {
            const OpkmBuffer *const rows = &store->parts[part];
            pq_sendint32(out, (uint32)rows->size);
            if (rows->size > 0)
                pq_sendbytes(out, rows->bytes, (int)rows->size);
        }
    }
}

char *opkm_take_bytes(StringInfo in, int32 size)
{
    const char *const bytes = pq_getmsgbytes(in, size);

    return memcpy(palloc((size_t)size + OPKM_LOG_REACH), bytes, (size_t)size);
}

static OpkmRowStore *receive_store(StringInfo in)
{
    OpkmRowStore *const store = palloc0(sizeof *store);

    for (OpkmRowPart part = 0; part < OPKM_ROW_PARTS; part++) {
        const int32 size = (int32)pq_getmsgint(in, sizeof size);
        if (size != 0)
            store->parts[part] =
                (OpkmBuffer){.bytes = opkm_take_bytes(in, size), .size = (size_t)size};
    }
    return store;
}

void opkm_group_receive(OpkmRowGroup *group, StringInfo in)
{
    OpkmRowTally tally;

    pq_copymsgbytes(in, (char *)&tally, sizeof tally);
    opkm_group_count(group, tally);

    const MemoryContext caller = MemoryContextSwitchTo(group->context);
    for (uint32 left = pq_getmsgint(in, sizeof left); left > 0; left--)
        group->sorted = lappend(group->sorted, receive_store(in));
    MemoryContextSwitchTo(caller);
}
