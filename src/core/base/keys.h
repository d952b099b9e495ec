/* The words that all floors share: the host, keys, searches and occurrences. */
#ifndef OPKM_KEYS_H
#define OPKM_KEYS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define OPKM_MAX_PATTERN_LENGTH 1000000

/*
 * Either callback may leave by longjmp, and a scanner stays usable if one does.
 * The core frees nothing: the caller drops the whole arena.
 */
typedef struct OpkmHost {
    void *(*allocate)(void *arena, size_t bytes); /* 8-byte aligned, never NULL */
    void (*poll)(void);                           /* called every few milliseconds of work */
    void *arena;
} OpkmHost;

/* ---- Keys ---- */

typedef enum OpkmKeyWidth { OPKM_KEY_32 = 4, OPKM_KEY_64 = 8 } OpkmKeyWidth;

/* Signed integers that compare as the values they stand for. */
typedef struct OpkmKeys {
    const void *values;
    const bool *missing; /* NULL if none is; in a pattern, these are the wildcards */
    int32_t count;
    OpkmKeyWidth width;
} OpkmKeys;

/* In order of vector width. */
typedef enum OpkmSimd { OPKM_SIMD_OFF, OPKM_SIMD_NEON, OPKM_SIMD_AVX2, OPKM_SIMD_AVX512 } OpkmSimd;

/* ---- Searches ---- */

typedef enum OpkmEngine { OPKM_ENGINE_AUTO, OPKM_ENGINE_SIGNATURE } OpkmEngine;

typedef struct OpkmSearch {
    int32_t k;
    OpkmEngine engine;
    OpkmSimd simd;    /* the widest allowed */
    bool starts_only; /* the caller reads no distance, so one may be left too high */
} OpkmSearch;

typedef struct OpkmOccurrence {
    int32_t start; /* offset in the block */
    int32_t distance;
} OpkmOccurrence;

/* Zero it before the first scan of a block. */
typedef struct OpkmBatch {
    OpkmOccurrence *occurrences; /* ascending; valid until the scanner's next scan */
    int32_t count;
    int32_t scanned; /* how many of the block's windows are done */
} OpkmBatch;

/* ---- Sorting ---- */

typedef struct OpkmPair {
    int64_t key;
    int64_t payload;
} OpkmPair;

/* Sorts by key, in place and in linear time. Not stable. */
void opkm_sort_pairs(const OpkmHost *host, OpkmPair *pairs, int32_t count);

/* Writes dense ranks from 1, and 0 for missing keys. Returns the highest rank. */
int32_t opkm_dense_ranks(const OpkmHost *host, OpkmKeys keys, int32_t *ranks);

#endif
