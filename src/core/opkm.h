/*
 * The matcher's public interface: blocks of integer keys go in, occurrences come out.
 * The core is plain C. Its caller supplies memory and a way to be interrupted.
 */
#ifndef OPKM_H
#define OPKM_H

#include "engines/float_keys.h"
#include "base/rule.h"
#include "kernel/simd.h"

/* A compiled pattern and its working memory, which is O(m log m) whatever the text's length. */
typedef struct OpkmScanner OpkmScanner;

/* Returns NULL if the pattern has nothing but wildcards. Keeps neither argument. */
OpkmScanner *opkm_scanner_create(const OpkmHost *host, OpkmKeys pattern);

/*
 * The same for a rule. If that has several columns, a block or window holds `count` keys of each,
 * one column after another, and a distance can be more than m.
 */
OpkmScanner *opkm_scanner_for_rule(const OpkmHost *host, const OpkmRule *rule);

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
 * receive the rows of one smallest set of positions to ignore, which depends on the two shapes
 * alone.
 */
int32_t opkm_window_distance(OpkmScanner *scanner, OpkmKeys window, bool *ignored);

#endif
