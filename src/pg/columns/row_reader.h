/* Gives a group's rows in order of key, a batch at a time, and refuses a key that occurs twice. */
#ifndef OPKM_ROW_READER_H
#define OPKM_ROW_READER_H

#include "row_group.h"
#include "row_merge.h"

#define OPKM_ROW_BATCH 256

typedef struct OpkmRowReader {
    const OpkmRowGroup *group;
    OpkmRowMerge merge;
    int32 count;
    Datum keys[OPKM_ROW_BATCH];
    Datum values[OPKM_ROW_BATCH]; /* undefined where null */
    bool nulls[OPKM_ROW_BATCH];
} OpkmRowReader;

/* Allocates in the current context. What is read lasts until the group takes another row. */
void opkm_rows_open(OpkmRowReader *reader, OpkmRowGroup *group);

/* Returns false at the end. */
bool opkm_rows_read(OpkmRowReader *reader);

#endif
