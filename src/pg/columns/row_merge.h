/* Reads the rows of a row store in order of key, a few hundred at a time. */
#ifndef OPKM_ROW_MERGE_H
#define OPKM_ROW_MERGE_H

#include "row_store.h"

#include "lib/binaryheap.h"

/* Rows for each read. An estimate: enough to spread the cost of a call, and 4 kB of stack. */
#define OPKM_MERGE_ROWS 256

typedef struct OpkmSortedRun OpkmSortedRun;

typedef struct OpkmRowMerge {
    const OpkmRowStore *store;
    OpkmSortedRun *current;   /* the run with the least key, or NULL at the end */
    OpkmSortedRun *runner_up; /* the top of the heap, or NULL if that is empty */
    binaryheap *waiting;      /* all unfinished runs but the current one */

    /* The rows of the last read. Datums stay valid until the store takes another row. */
    int32 count;
    Datum keys[OPKM_MERGE_ROWS];
    Datum values[OPKM_MERGE_ROWS]; /* undefined where NULL */
    bool nulls[OPKM_MERGE_ROWS];
} OpkmRowMerge;

/* Starts at the store's least key. Allocates in the current context. */
void opkm_merge_start(OpkmRowMerge *merge, OpkmRowStore *store);

/* Reads the next rows, or returns false at the end. Raises an error if a key occurs twice. */
bool opkm_merge_read(OpkmRowMerge *merge);

#endif
