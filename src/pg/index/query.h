/*
 * An index query: what the index is asked in order to find the candidates for a pattern.
 *
 * In this folder, a window is as many consecutive positions as the index's `length`, and not m.
 *
 * A query lists some windows of the pattern, each with its index key (keys.h). A row that contains
 * the pattern exactly has all of these keys, and a mismatch can spoil only the windows that cover
 * its position. So a row is a candidate if k positions can cover all the windows that it lacks.
 * That holds for any subset of the windows: leaving one out lets in more candidates, but never
 * loses an occurrence. A window may list several keys, of which the row needs one.
 *
 * In SQL a query is a bigint[], the right operand of @~>. It holds the index's `length` and k, and
 * then for each window its first and last position, its number of keys, and the keys. At length 3
 * and k = 0, the pattern {10, 30, 20, 20} gives {3,0, 0,2,1,12, 1,3,1,1}.
 */
#ifndef OPKM_INDEX_QUERY_H
#define OPKM_INDEX_QUERY_H

#include "keys.h"

/* Only the two short windows (see query.c) have more than one key. */
#define OPKM_MAX_QUERY_WINDOWS 128
#define OPKM_MAX_WINDOW_KEYS (2 * OPKM_MAX_SHAPE_LENGTH)
#define OPKM_MAX_QUERY_KEYS (OPKM_MAX_QUERY_WINDOWS + 2 * OPKM_MAX_WINDOW_KEYS)

/*
 * A query's density is how many windows it takes for each of the k + 1 parts into which mismatches
 * can cut the pattern. This one is for a query made without statistics, where further windows cost
 * GIN more than they save. It is an estimate, to which the benchmark's "subquery" rows are
 * sensitive. It also fixes the results of opkm_index_query.
 */
#define OPKM_DEFAULT_DENSITY 4

typedef struct OpkmQueryWindow {
    int32 first; /* positions in the pattern, from 0 */
    int32 last;
    int32 key_count;
    uint8 key_numbers[OPKM_MAX_WINDOW_KEYS]; /* subscripts of the query's `keys` */
} OpkmQueryWindow;

typedef struct OpkmIndexQuery {
    int32 length; /* of the index's shapes */
    int32 k;
    bool is_partial; /* the pattern is a rule that leaves some window open; only for estimates */
    int32 window_count;
    int32 key_count;
    OpkmQueryWindow windows[OPKM_MAX_QUERY_WINDOWS]; /* in order of first, and of last */
    int64 keys[OPKM_MAX_QUERY_KEYS];                 /* distinct */
} OpkmIndexQuery;

/* What a query is made from: the arguments of opkm_contains, and the form of the index. */
typedef struct OpkmQuerySource {
    Datum pattern;     /* an array, or text if is_rule_text */
    bool is_rule_text; /* the pattern is the argument of opkm_rule */
    Oid collation;     /* of the pattern */
    int32 k;
    int32 length;    /* of the index's shapes */
    bool holds_rows; /* the elements of the indexed arrays are composite */
} OpkmQuerySource;

/* Returns a query without windows, which admits every row. Queries are palloc'd. */
OpkmIndexQuery *opkm_query_create(int32 length, int32 k);

/*
 * Returns the query for a search. A bad pattern or k is no error here, since another condition may
 * keep every row from opkm_contains. It gives a query that admits every row, and so opkm_contains
 * raises the error exactly if a row reaches it.
 */
OpkmIndexQuery *opkm_query_for(const OpkmQuerySource *source, int32 density);

/* Convert to and from the SQL form. A malformed array gives NULL. */
Datum opkm_query_to_array(const OpkmIndexQuery *query);
OpkmIndexQuery *opkm_query_from_array(Datum array);

/* Append a window, and a key to the last window. There must be room, and windows must ascend. */
void opkm_query_add_window(OpkmIndexQuery *query, int32 first, int32 last);
void opkm_query_add_key(OpkmIndexQuery *query, int64 key);

/* Returns whether a row is a candidate. has_key[i] is 0 if the row lacks the query's keys[i]. */
bool opkm_query_admits(const OpkmIndexQuery *query, const char *has_key);

/* Returns whether the query rules out a row with none of its keys. If not, it rules out none. */
bool opkm_query_filters(const OpkmIndexQuery *query);

#endif
