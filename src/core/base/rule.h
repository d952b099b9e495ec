/*
 * A rule is a pattern that fixes only some of the order, such as "< > <", "a < b > c, a < c" or
 * "low[2] > high[1]". This header has the parsed form, and the questions that can be asked of it.
 *
 * A rule relates positions. Each position is a cell of the window: a row and a column. A rule that
 * is written without cells has one column. There are at most 64 positions, so a set of positions is
 * a uint64_t with a bit for each.
 *
 * A cell may also be compared with a number, as in "5 < x[1] < x[2]". That is a bound on the cell,
 * and not a position: it is never ignored. A cell that breaks a stated or implied bound costs one,
 * as a missing cell does. The core does not know which keys stand for which numbers, so its caller
 * translates the bounds into a range of keys for each block (OpkmKeyRange).
 */
#ifndef OPKM_RULE_H
#define OPKM_RULE_H

#include "decimal.h"
#include "keys.h"

/* The maximum number of rows, and of positions. */
#define OPKM_MAX_RULE_LENGTH 64

/* Bit j of at_most[i] means i <= j. Bit j of below[i] means i < j, and is set in at_most[i] too. */
typedef struct OpkmOrder {
    uint64_t at_most[OPKM_MAX_RULE_LENGTH];
    uint64_t below[OPKM_MAX_RULE_LENGTH];
} OpkmOrder;

/* A name in the rule's text. For an unnamed position, the size is 0. */
typedef struct OpkmName {
    const char *start;
    int32_t size;
} OpkmName;

/* A place in the window. Rows and columns count from 0, and columns are in order of name. */
typedef struct OpkmCell {
    int32_t row;
    int32_t column;
} OpkmCell;

/* How a cell must compare with a number. */
typedef enum OpkmBoundKind {
    OPKM_ABOVE,
    OPKM_AT_LEAST,
    OPKM_AT_MOST,
    OPKM_BELOW,
    OPKM_BOUND_KINDS
} OpkmBoundKind;

/*
 * A cell's tightest bound of each kind. Strict bounds are kept apart from the others because, on a
 * float column, two different numbers can round to one, and then the strict bound is the tighter.
 */
typedef struct OpkmBounds {
    OpkmDecimal of[OPKM_BOUND_KINDS];
} OpkmBounds;

/*
 * The keys that keep a cell's bounds, both ends included. For a rule with bounds, a block or window
 * has 64-bit keys, and its last column is followed by a range for each position. Only the ranges of
 * positions that are their own range_owner are read.
 */
typedef struct OpkmKeyRange {
    int64_t min;
    int64_t max;
} OpkmKeyRange;

/* Positions are in order of row, and then column. With one column, position i is row i. */
typedef struct OpkmRule {
    int32_t length; /* the number of rows, m */
    int32_t columns;
    int32_t positions;
    bool has_cells;    /* written as name[row], so a position's name is that of its column */
    uint64_t related;  /* the positions that are in some relation; the others are wildcards */
    OpkmOrder stated;  /* the relations as written, except those of a position to itself */
    OpkmOrder implied; /* the stated relations and all that follow from them, likewise */
    OpkmName names[OPKM_MAX_RULE_LENGTH];
    OpkmCell cells[OPKM_MAX_RULE_LENGTH];

    uint64_t bounded; /* the positions that have a stated or implied bound */
    OpkmBounds stated_bounds[OPKM_MAX_RULE_LENGTH];

    /* For a bounded position, the first one in the same column with the same implied bounds. */
    uint8_t range_owner[OPKM_MAX_RULE_LENGTH];
} OpkmRule;

typedef enum OpkmRuleErrorKind {
    OPKM_RULE_OK,
    OPKM_RULE_STRAY_CHARACTER,     /* a < b; */
    OPKM_RULE_JOINED_OPERATORS,    /* a <> b */
    OPKM_RULE_JOINED_NAMES,        /* a b < c */
    OPKM_RULE_EMPTY_CHAIN,         /* a < b, */
    OPKM_RULE_BAD_ROW,             /* a[x] */
    OPKM_RULE_ROW_UNDER_ONE,       /* a[0] */
    OPKM_RULE_MIXES_CELLS,         /* a[1] < b */
    OPKM_RULE_NUMBER_WITHOUT_CELL, /* a < 5 */
    OPKM_RULE_BAD_SHAPE,           /* a{1,x} */
    OPKM_RULE_NUMBER_OUT_OF_RANGE, /* a[1] < 1e10000 */
    OPKM_RULE_ROW_TOO_HIGH,        /* a[65] */
    OPKM_RULE_TOO_LONG,            /* 65 positions */
    OPKM_RULE_CONTRADICTS,         /* a < b <= a */
    OPKM_RULE_BOUNDS_CONFLICT,     /* 5 < a[1] < 3; `lower` is a position that no value fits */
    OPKM_RULE_HAS_NO_RELATION      /* a, b */
} OpkmRuleErrorKind;

typedef struct OpkmRuleError {
    OpkmRuleErrorKind kind;
    int32_t offset; /* for a syntax error, its place in the text; all before it is ASCII */
    int32_t lower;  /* for a contradiction, two positions: lower < upper is stated, */
    int32_t upper;  /* and upper <= lower is implied */
} OpkmRuleError;

/* Parses `size` bytes of text into `rule`, whose names and numbers then point into the text. */
OpkmRuleError opkm_rule_parse(const char *text, int32_t size, OpkmRule *rule);

/* The parser's last step: given the positions and relations as written, fills in the rest. */
OpkmRuleError opkm_rule_complete(OpkmRule *rule);

/* Replaces one of the bounds by `number` if that is tighter. `number` may be empty. */
void opkm_tighten_bound(OpkmBounds *bounds, OpkmBoundKind kind, OpkmDecimal number);

/* Returns the bounds that the rule states or implies for a position. It reads the rule's text. */
OpkmBounds opkm_rule_bounds(const OpkmRule *rule, int32_t position);

/* Returns the position with this name in a rule without cells, or -1. */
int32_t opkm_rule_position(const OpkmRule *rule, OpkmName name);

/* Returns whether the rule implies one of <, = and > for every pair of these positions. */
bool opkm_rule_orders(const OpkmRule *rule, uint64_t positions);

/*
 * Returns a bit for `column` and for each column that is compared with it, directly or through
 * others. Returns 0 if the column has only wildcards.
 */
uint64_t opkm_rule_related_columns(const OpkmRule *rule, int32_t column);

/*
 * Returns the rule as an array pattern of m keys. Keys compare as the rule says only within a set
 * of positions for which opkm_rule_orders holds. In "a < b > c", a and c get equal keys though they
 * are unrelated. A rule of several columns does not order rows, so it is all wildcards.
 */
OpkmKeys opkm_rule_keys(const OpkmHost *host, const OpkmRule *rule);

/* Compares two names as strcmp does, ignoring the case of ASCII letters. */
int opkm_compare_names(OpkmName a, OpkmName b);

static inline bool opkm_is_lower_bound(OpkmBoundKind kind)
{
    return kind == OPKM_ABOVE || kind == OPKM_AT_LEAST;
}

static inline bool opkm_is_strict_bound(OpkmBoundKind kind)
{
    return kind == OPKM_ABOVE || kind == OPKM_BELOW;
}

static inline char opkm_ascii_lower(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

static inline uint64_t opkm_position_bit(int32_t position)
{
    return UINT64_C(1) << position;
}

static inline bool opkm_has_position(uint64_t positions, int32_t position)
{
    return positions >> position & 1;
}

#endif
