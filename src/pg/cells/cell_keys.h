/*
 * Makes the block that the core scans for a rule with cells: a run of keys for each column, and
 * then the key ranges that the rule's numbers stand for.
 */
#ifndef OPKM_CELL_KEYS_H
#define OPKM_CELL_KEYS_H

#include "cell_reader.h"
#include "pg/types/key_buffer.h"

/*
 * Like opkm_keys_from_datums, but also takes packed rows. For those, it returns `count` keys for
 * each of the rule's columns, one column after another, and then the key ranges of its bounds.
 */
OpkmKeys opkm_keys_of_block(OpkmKeyBuffer *buffer, OpkmValueType *type, const Datum *values,
                            const bool *nulls, int32 count);

/*
 * The rest makes a series' keys one column at a time, so that rules on the same series can share
 * them. Such keys must be exact: comparable with those of any other column of the same packed type.
 */

/* Returns whether the columns' types and the rule's numbers allow exact keys. */
bool opkm_cells_can_be_exact(const OpkmCellReader *reader);

/*
 * Returns the exact keys of the reader's column `index`, which is in `group`, or else keys whose
 * `values` is NULL. They are valid until the buffer's next use.
 */
OpkmKeys opkm_column_keys(OpkmKeyBuffer *buffer, const OpkmCellReader *reader,
                          const OpkmCellGroup *group, int32 index, const Datum *rows,
                          const bool *nulls, int32 count);

/* Returns what opkm_keys_of_block would for `count` rows from `first`, given each related column's
 * keys. */
OpkmKeys opkm_keys_from_columns(OpkmKeyBuffer *buffer, const OpkmCellReader *reader,
                                const OpkmKeys *columns, int32 first, int32 count);

#endif
