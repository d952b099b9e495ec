/* Where the positions of a rule lie in a window of one column or several. */
#ifndef OPKM_RULE_CELLS_H
#define OPKM_RULE_CELLS_H

#include "rule.h"
#include "support.h"

/* Some rows of a block whose columns follow each other, `stride` keys apart. */
typedef struct OpkmColumns {
    OpkmKeys first;
    int32_t stride;
} OpkmColumns;

/* The rows of a block from `row` on. */
static inline OpkmColumns opkm_columns_from(OpkmKeys block, int32_t row)
{
    return (OpkmColumns){opkm_keys_slice(block, row, block.count - row), block.count};
}

static inline OpkmKeys opkm_column(OpkmColumns columns, int32_t column)
{
    return opkm_keys_slice(columns.first, column * columns.stride, columns.first.count);
}

/* Room for a window's keys by position. */
typedef struct OpkmGathered {
    int64_t keys[OPKM_MAX_RULE_LENGTH];
    bool missing[OPKM_MAX_RULE_LENGTH];
} OpkmGathered;

/* The keys of the window that starts in `row`, by position of the rule. */
OpkmKeys opkm_gather_window(const OpkmRule *rule, OpkmColumns text, int32_t row,
                            OpkmGathered *room);

/* Compares as ASCII does, whatever the case. */
static inline int opkm_compare_names(OpkmName a, OpkmName b)
{
    for (int32_t i = 0; i < a.size && i < b.size; i++) {
        if (opkm_ascii_lower(a.start[i]) != opkm_ascii_lower(b.start[i]))
            return opkm_ascii_lower(a.start[i]) - opkm_ascii_lower(b.start[i]);
    }
    return a.size - b.size;
}

/*
 * For a rule whose cells have a name and a row, in any order: numbers its columns by name, and its
 * positions by row and column. So nothing depends on the order in which it was written.
 */
void opkm_rule_arrange_cells(OpkmRule *rule);

#endif
