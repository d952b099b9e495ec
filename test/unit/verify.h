/*
 * Checks the scanner's answers against known distances. The unit tests and the fuzzers share this.
 */
#ifndef TEST_VERIFY_H
#define TEST_VERIFY_H

#include "core/opkm.h"
#include "series.h"

/* A text and a pattern, with the right answers. */
typedef struct Case {
    Series text; /* for a rule of several columns, one after another */
    Series pattern;
    const int32_t *distances; /* of every window */
    const OpkmRule *rule;     /* if there is one, the pattern gives only the length */
} Case;

/* Returns a case with the brute force's distances. */
Case case_of(Series text, Series pattern);

/* Compiles a pattern, which must have a position that is no wildcard. */
OpkmScanner *scanner_for(Series pattern);

/* Returns `count` rows from `first` on, of each column of the text. */
Series rows_of(Series text, int32_t columns, int32_t first, int32_t count);

/*
 * Checks one search, with the text fed in blocks of `block_windows`. Returns the OpkmStrategy bits
 * of all that ran.
 */
uint32_t verify_search(OpkmScanner *scanner, Case test, OpkmSearch search, OpkmKeyWidth width,
                       int32_t block_windows);

/*
 * Checks both engines, on each instruction set that the CPU has and with both key widths. The fast
 * path chooses its strategies. Returns those that it used in every one of these searches.
 */
uint32_t verify_every_path(Case test, int32_t k, int32_t block_windows);

/*
 * Checks a search with the strategies `forced`, on each instruction set that the CPU has, and that
 * they are what ran. All use the one scanner, so none may rely on what another left behind. Returns
 * the strategies that ran in every search.
 */
uint32_t verify_forced(OpkmScanner *scanner, Case test, int32_t k, uint32_t forced,
                       int32_t block_windows);

/* Checks the distance of one window, and the positions that are said to explain it. */
void verify_explanation(Case test, int32_t start);

#endif
