/*
 * Patterns. A pattern argument is an array of values or a stored rule. It is read into keys or a
 * parsed rule, compiled into the core's scanner, and kept in the query's cache.
 */
#ifndef OPKM_PG_PATTERN_H
#define OPKM_PG_PATTERN_H

#include "pg/base/query_cache.h"
#include "pg/cells/cell_reader.h"
#include "stored_rule.h"

/* ---- Reading. These allocate in the current context. ---- */

typedef struct OpkmPatternContent {
    OpkmKeys keys;        /* for a rule, those of opkm_rule_keys */
    const OpkmRule *rule; /* NULL for an array of values */
} OpkmPatternContent;

/*
 * Raises an error for a bad pattern: one that is empty, too long, all wildcards, and so on.
 * The keys may point into `pattern`.
 */
OpkmPatternContent opkm_read_pattern(ArrayType *pattern, Oid collation);

/*
 * Like opkm_read_pattern, for an array and for the argument of opkm_rule, but a bad pattern gives
 * NULL. The comparison function of the element type can still raise an error.
 */
const OpkmPatternContent *opkm_try_pattern(Datum array, Oid collation);
const OpkmPatternContent *opkm_try_rule(Datum rule_text);

/* ---- Compiling ---- */

typedef struct OpkmCompiledPattern {
    OpkmStoredForm stored; /* for recognition only: a TOAST pointer's data may be gone by now */
    OpkmStoredForm value;  /* the same, but fetched if `stored` is a TOAST pointer */
    OpkmScanner *scanner;
    OpkmCellReader *cells; /* NULL unless the pattern is a rule with cells */
    int32 length;
    int32 max_distance; /* a k that admits every window */
    bool is_rule;
} OpkmCompiledPattern;

/* A call site's access to the compiled patterns in the query's cache. */
typedef struct OpkmPatternSlot {
    OpkmCacheSlot cached;
    Oid collation;
    bool type_can_change; /* ALTER TYPE can change how the same bytes are ordered */
} OpkmPatternSlot;

/*
 * Returns the compiled pattern, pinned until opkm_cache_unpin(&slot->cached). If it is not cached,
 * it is compiled from `value`, which is `stored` itself or a fetched copy.
 */
const OpkmCompiledPattern *opkm_pin_pattern(OpkmPatternSlot *slot, OpkmStoredForm stored,
                                            OpkmStoredForm value);

#endif
