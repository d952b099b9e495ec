/*
 * What the index is asked: some windows of the pattern, each with the keys of which a row must have
 * one. A mismatch spoils only the windows that cover it, so a row is a candidate if k positions can
 * cover all windows that it lacks. Any choice of windows loses no occurrence.
 *
 * In SQL it is a bigint[]: the index's length and k, and then for each window its first and last
 * position, its number of keys, and those.
 */
#ifndef OPKM_INDEX_QUERY_H
#define OPKM_INDEX_QUERY_H

#include "keys.h"

#define OPKM_MAX_QUERY_WINDOWS 128
#define OPKM_MAX_WINDOW_KEYS (2 * OPKM_MAX_SHAPE_LENGTH)
#define OPKM_MAX_QUERY_KEYS (OPKM_MAX_QUERY_WINDOWS + 2 * OPKM_MAX_WINDOW_KEYS)

typedef struct OpkmQueryWindow {
    int32 first;
    int32 last;
    int32 key_count;
    uint8 key_numbers[OPKM_MAX_WINDOW_KEYS];
} OpkmQueryWindow;

typedef struct OpkmIndexQuery {
    int32 length; /* of the index's shapes */
    int32 k;
    bool is_partial; /* the pattern has an order that no window shows; only for estimates */
    int32 window_count;
    int32 key_count;
    OpkmQueryWindow windows[OPKM_MAX_QUERY_WINDOWS]; /* in order of first, and of last */
    int64 keys[OPKM_MAX_QUERY_KEYS];                 /* distinct */
} OpkmIndexQuery;

/* All three allocate in the current context. A malformed array gives NULL. */
OpkmIndexQuery *opkm_query_create(int32 length, int32 k);
OpkmIndexQuery *opkm_query_from_array(Datum array);
Datum opkm_query_to_array(const OpkmIndexQuery *query);

_Noreturn void opkm_report_malformed_query(void);

/* Adds a window after the others, and a key to the last window. False if it does not fit there. */
bool opkm_query_add_window(OpkmIndexQuery *query, int64 first, int64 last);
bool opkm_query_add_key(OpkmIndexQuery *query, int64 key);

/* `may_have` has a byte for each of the query's keys, which is 0 if the row lacks it. */
bool opkm_query_admits(const OpkmIndexQuery *query, const char *may_have);

/* Whether a row with none of its keys is ruled out. */
bool opkm_query_filters(const OpkmIndexQuery *query);

#endif
