/* The types that the core's layers and its caller share: the host, keys, searches and batches. */
#ifndef OPKM_KEYS_H
#define OPKM_KEYS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define OPKM_MAX_PATTERN_LENGTH 1000000

/*
 * What the core needs from its caller. Either callback may leave by longjmp, and a scanner stays
 * usable if one does. The core frees nothing: the caller drops the whole arena.
 */
typedef struct OpkmHost {
    void *(*allocate)(void *arena, size_t bytes); /* 8-byte aligned, never NULL */
    void (*poll)(void); /* checks for interrupts, every few milliseconds */
    void *arena;
} OpkmHost;

/* ---- Keys ---- */

/* The size of a key. Each value is the number of bytes. */
typedef enum OpkmKeyWidth { OPKM_KEY_32 = 4, OPKM_KEY_64 = 8 } OpkmKeyWidth;

/* A sequence of signed integers that compare as the values they stand for. */
typedef struct OpkmKeys {
    const void *values;
    const bool *missing; /* a flag per key, or NULL for none; in a pattern, the wildcards */
    int32_t count;
    OpkmKeyWidth width;
} OpkmKeys;

/* The instruction sets that have a kernel, in order of vector width. */
typedef enum OpkmSimd { OPKM_SIMD_OFF, OPKM_SIMD_NEON, OPKM_SIMD_AVX2, OPKM_SIMD_AVX512 } OpkmSimd;

/* ---- Searches ---- */

/* AUTO lets the scanner choose. SIGNATURE runs the paper's algorithm alone: see scanner.c. */
typedef enum OpkmEngine { OPKM_ENGINE_AUTO, OPKM_ENGINE_SIGNATURE } OpkmEngine;

/*
 * The fast path's strategies, as bits of a set; engines/fast_path.c compares them. They affect only
 * speed, and are public so that the core's tests can force each one and see which ones ran.
 */
typedef enum OpkmStrategy {
    OPKM_FILTER = 1 << 0,
    OPKM_LANES = 1 << 1,
    OPKM_PILES = 1 << 2,
    OPKM_PAIR_PLANES = 1 << 3,
    OPKM_SINGLE_CHECKS = 1 << 4,
    OPKM_SIGNATURE_RUN = 1 << 5 /* only reported: the signature engine ran instead */
} OpkmStrategy;

typedef struct OpkmSearch {
    int32_t k; /* the greatest distance to report */
    OpkmEngine engine;
    OpkmSimd simd;    /* the widest allowed */
    bool starts_only; /* the caller reads no distances, so k may be reported in their place */

    /*
     * 0 lets the fast path choose. A test may name one strategy that applies to the pattern and k,
     * with or without OPKM_FILTER. That strategy then scans every stretch, with no budget.
     */
    uint8_t forced;
} OpkmSearch;

typedef struct OpkmOccurrence {
    int32_t start; /* offset in the block */
    int32_t distance;
} OpkmOccurrence;

/* The result of one opkm_scan(), and its place in the block. Zero it before each new block. */
typedef struct OpkmBatch {
    OpkmOccurrence *occurrences; /* ascending; valid until the scanner's next scan */
    int32_t count;
    int32_t scanned;     /* how many of the block's windows are done */
    uint32_t strategies; /* the OpkmStrategy bits of what ran for this batch */
} OpkmBatch;

/* ---- Sorting ---- */

/* A key to sort by, and whatever the caller needs to find its value again. */
typedef struct OpkmPair {
    int64_t key;
    int64_t payload;
} OpkmPair;

/* Sorts by key, in place and in linear time. Not stable. */
void opkm_sort_pairs(const OpkmHost *host, OpkmPair *pairs, int32_t count);

/* Writes each key's dense rank, from 1, or 0 if it is missing. Returns the highest rank. */
int32_t opkm_dense_ranks(const OpkmHost *host, OpkmKeys keys, int32_t *ranks);

#endif
