/*
 * The matcher's public interface: blocks of integer keys go in, occurrences come out.
 * The core is plain C. Its caller supplies memory and a way to be interrupted.
 */
#ifndef OPKM_H
#define OPKM_H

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

/* The widest instruction set that this CPU has, up to `widest_allowed`. */
OpkmSimd opkm_simd_choose(OpkmSimd widest_allowed);

/*
 * Turns IEEE floats into keys of the same width, in `keys`, which may be `floats.values` itself.
 * If there is a NaN, the result's flags are in `missing`, which may be `floats.missing` itself.
 */
OpkmKeys opkm_keys_from_floats(OpkmKeys floats, OpkmSimd simd, void *keys, bool *missing);

/* ---- Scanning ---- */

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

/* A compiled pattern and its working memory, which is O(m log m) whatever the text's length. */
typedef struct OpkmScanner OpkmScanner;

/* Returns NULL if the pattern has nothing but wildcards. Keeps neither argument. */
OpkmScanner *opkm_scanner_create(const OpkmHost *host, OpkmKeys pattern);

/*
 * Scans some more of the windows that lie wholly in `block`, or returns false if none is left.
 *
 * A stream is a series of blocks that overlap by m - 1 keys. Keys are compared only within a
 * block, so each block may have a width and a key mapping of its own, and streams may share a
 * scanner. The search may change between calls.
 */
bool opkm_scan(OpkmScanner *scanner, const OpkmSearch *search, OpkmKeys block, OpkmBatch *batch);

/* How many windows a block should hold for its overlap to cost little. */
int32_t opkm_block_windows(int32_t pattern_length);

/*
 * The distance of one window of m keys, in O(m log m). Unless `ignored` is NULL, its m flags
 * receive one smallest set of positions to ignore, which depends on the two shapes alone.
 */
int32_t opkm_window_distance(OpkmScanner *scanner, OpkmKeys window, bool *ignored);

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
