/* Measures a single window against a rule, for any k, and finds the cells to ignore. */
#ifndef OPKM_RULE_CHECK_H
#define OPKM_RULE_CHECK_H

#include "rule.h"
#include "support.h"

/* Consecutive rows of a block that holds its columns one after another. */
typedef struct OpkmColumns {
    OpkmKeys first; /* the rows of the first column */
    int32_t stride; /* how many keys lie between a row of one column and that row of the next */
} OpkmColumns;

/* Returns the rows of a block from `row` on. */
static inline OpkmColumns opkm_columns_from(OpkmKeys block, int32_t row)
{
    return (OpkmColumns){opkm_keys_slice(block, row, block.count - row), block.count};
}

static inline OpkmKeys opkm_column(OpkmColumns columns, int32_t column)
{
    return opkm_keys_slice(columns.first, column * columns.stride, columns.first.count);
}

/* Returns the key ranges that follow the last of a block's columns, for a rule with bounds. */
static inline const OpkmKeyRange *opkm_key_ranges(OpkmColumns text, int32_t columns)
{
    OPKM_ASSERT(text.first.width == OPKM_KEY_64);
    return (const OpkmKeyRange *)opkm_key_address(opkm_column(text, columns - 1), text.first.count);
}

/* Returns the distance of the window that starts at `row`, or any number over k if it is over k. */
int32_t opkm_rule_check(const OpkmRule *rule, OpkmColumns text, int32_t row, int32_t k);

/* Returns a window's distance, and sets m flags: whether each row holds a cell to ignore. */
int32_t opkm_rule_explain(const OpkmRule *rule, OpkmKeys window, bool *ignored);

#endif
