/*
 * The core's public API for searching: compile a pattern into a scanner, feed it blocks of integer
 * keys, and read the occurrences in batches. base/keys.h defines the types.
 *
 *     OpkmScanner *scanner = opkm_scanner_create(&host, pattern);
 *
 *     for (OpkmBatch batch = {0}; opkm_scan(scanner, &search, block, &batch);)
 *         report(batch.occurrences, batch.count);
 *
 * The text is the series that is searched, and m is the pattern's length. A window is m consecutive
 * keys of the text. Its distance is the fewest positions to ignore for the rest to be ordered as
 * the pattern's are. An occurrence is a window whose distance is at most k. docs/contributing.md
 * has a glossary of the other terms.
 *
 * The core is plain C and knows nothing of PostgreSQL. Its caller, the host, supplies memory and a
 * check for interrupts.
 */
#ifndef OPKM_H
#define OPKM_H

#include "base/rule.h"

/* A compiled pattern and its working memory, which is O(m log m) whatever the text's length. */
typedef struct OpkmScanner OpkmScanner;

/*
 * Compiles a pattern, whose missing keys are wildcards. Returns NULL if it has nothing but
 * wildcards. The scanner keeps no pointer to either argument.
 */
OpkmScanner *opkm_scanner_create(const OpkmHost *host, OpkmKeys pattern);

/*
 * Compiles a rule. If the rule has several columns, a block or window holds `count` keys of each,
 * one column after another, and a distance can be more than m. If the rule has
 * bounds, key ranges follow the columns: see OpkmKeyRange.
 */
OpkmScanner *opkm_scanner_for_rule(const OpkmHost *host, const OpkmRule *rule);

/*
 * Scans the next of the windows that lie wholly in `block`, and replaces the batch's occurrences
 * with theirs. A batch may be empty. Returns false, with an empty batch, if no window was left.
 *
 * A long text is fed as blocks that overlap by m - 1 keys. Keys are compared only within a block,
 * so each block may have its own key width and its own mapping from values to keys, and several
 * texts may share a scanner. The search may change between calls.
 */
bool opkm_scan(OpkmScanner *scanner, const OpkmSearch *search, OpkmKeys block, OpkmBatch *batch);

/* Returns how many windows a block should hold for its overlap to cost little. */
int32_t opkm_block_windows(int32_t pattern_length);

/*
 * Returns the distance of one window of m keys, in O(m log m). Unless `ignored` is NULL, its m
 * flags receive the rows of one smallest set of positions to ignore. Which set that is depends only
 * on the shapes of the window and the pattern.
 */
int32_t opkm_window_distance(OpkmScanner *scanner, OpkmKeys window, bool *ignored);

/*
 * Converts IEEE floats to keys of the same width, with each NaN a missing value. The result's keys
 * are written to `keys`, and if there is a NaN, its flags to `missing`. These two may be
 * `floats.values` and `floats.missing` themselves.
 */
OpkmKeys opkm_keys_from_floats(OpkmKeys floats, OpkmSimd simd, void *keys, bool *missing);

/* Returns the widest instruction set that this CPU has, up to `widest_allowed`. */
OpkmSimd opkm_simd_choose(OpkmSimd widest_allowed);

#endif
