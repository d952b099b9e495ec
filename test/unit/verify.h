/* Holds the matcher to known distances. The property tests and the fuzzer share this. */
#ifndef TEST_VERIFY_H
#define TEST_VERIFY_H

#include "core/opkm.h"
#include "series.h"

typedef struct Case {
    Series text; /* for a rule of several columns, one after another */
    Series pattern;
    const int32_t *distances; /* of every window */
    const OpkmRule *rule;     /* if there is one, the pattern gives only the length */
} Case;

/* A case with the brute force's distances. */
Case case_of(Series text, Series pattern);

OpkmScanner *scanner_for(Series pattern);

/* Some rows of each column. */
Series rows_of(Series text, int32_t columns, int32_t first, int32_t count);

/* One way of searching. The text is fed in blocks of `block_windows`. */
void verify_search(OpkmScanner *scanner, Case test, OpkmSearch search, OpkmKeyWidth width,
                   int32_t block_windows);

/* Both engines, each instruction set that the CPU has, and both key widths. */
void verify_every_path(Case test, int32_t k, int32_t block_windows);

/* The distance of one window, and the positions that explain it. */
void verify_explanation(Case test, int32_t start);

#endif
