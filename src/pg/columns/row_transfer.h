/*
 * Moves a group's rows between processes. Each worker sorts its own and sends its stores as they
 * are, so the leader has only to merge. The bytes pass within one server and are never stored.
 */
#ifndef OPKM_ROW_TRANSFER_H
#define OPKM_ROW_TRANSFER_H

#include "row_group.h"

#include "lib/stringinfo.h"

void opkm_group_send(OpkmRowGroup *group, StringInfo out);

/* Adds the rows that were sent to those that the group has. */
void opkm_group_receive(OpkmRowGroup *group, StringInfo in);

/* Copies the next bytes to aligned memory in the current context, with room to read a log from. */
char *opkm_take_bytes(StringInfo in, int32 size);

#endif
