/*
 * The compiled patterns of one call in a query. The first few megabytes of them stay for good;
 * after that, each new one replaces the one before.
 */
#ifndef OPKM_PATTERN_CACHE_H
#define OPKM_PATTERN_CACHE_H

#include "pg/cells/cell_reader.h"
#include "pg/base/query_cache.h"
#include "stored_rule.h"

#define OPKM_PATTERN_BUCKETS 256

typedef struct OpkmCompiledPattern {
    OpkmStoredForm stored; /* only to know it again by: TOAST data may be gone by then */
    OpkmStoredForm value;  /* the same, unless that is a pointer to TOAST */
    OpkmScanner *scanner;
    OpkmCellReader *cells; /* NULL unless it is a rule with cells */
    int32 length;
    int32 max_distance; /* a k that admits every window */
    bool is_rule;
    bool stays; /* otherwise it is valid only until the cache's next use */
    struct OpkmCompiledPattern *next_in_bucket;
} OpkmCompiledPattern;

typedef struct OpkmPatternCache {
    Oid collation;
    MemoryContext staying_context;
    MemoryContext passing_context;
    const OpkmCompiledPattern *latest;
    const OpkmCompiledPattern *passing;
    OpkmCompiledPattern *buckets[OPKM_PATTERN_BUCKETS];
} OpkmPatternCache;

typedef struct OpkmPatternContent {
    OpkmKeys keys;
    const OpkmRule *rule; /* NULL if the keys say it all */
} OpkmPatternContent;

/* Refuses a pattern that is empty, too long or all wildcards. Allocates in the current context. */
OpkmPatternContent opkm_read_pattern(ArrayType *pattern, Oid collation);

void opkm_pattern_cache_init(OpkmPatternCache *cache, Oid collation, MemoryContext parent);

const OpkmCompiledPattern *opkm_pattern_cache_get(OpkmPatternCache *cache, OpkmStoredForm stored);

/* A pattern that lasts as long as `context`. Its scanner is to be had from opkm_held_scanner. */
const OpkmCompiledPattern *opkm_pattern_hold(const OpkmCompiledPattern *pattern,
                                             MemoryContext context);
OpkmScanner *opkm_held_scanner(OpkmPatternCache *cache, const OpkmCompiledPattern *held);

#endif
