/*
 * The code for rows that come in order. A row is two differences, each in as few bytes as it needs:
 * of its key from where the last step would lead, and of its value from the last value. A byte
 * before them gives their sizes. So keys at a steady pace take no room.
 */
#ifndef OPKM_ROW_LOG_H
#define OPKM_ROW_LOG_H

#include "pg/base/server.h"

#include "port/pg_bswap.h"

/* Writing and reading go by whole words, so they reach this far from the start of a row. */
#define OPKM_LOG_REACH (1 + 2 * sizeof(uint64))

/* In place of a value's size. */
#define OPKM_LOG_NULL 15

#ifdef WORDS_BIGENDIAN
#define opkm_low_byte_first(word) pg_bswap64(word)
#else
#define opkm_low_byte_first(word) (word)
#endif

/* Where the writing or reading of a log stands. */
typedef struct OpkmLogState {
    uint64 key;
    uint64 step;
    uint64 value;
} OpkmLogState;

/* Returns the size. The sign goes in the lowest bit, so that -1 is as short as 1. */
static inline int opkm_log_put(char *out, uint64 difference)
{
    const uint64 folded = difference << 1 ^ -(difference >> 63);
    const uint64 word = opkm_low_byte_first(folded);

    memcpy(out, &word, sizeof word);
    return folded == 0 ? 0 : 8 - __builtin_clzll(folded) / 8;
}

static inline uint64 opkm_log_get(const char *in, int size)
{
    uint64 word;

    memcpy(&word, in, sizeof word);

    /* Two shifts, since one by all 64 bits is undefined. */
    const uint64 folded = opkm_low_byte_first(word) & ~(PG_UINT64_MAX << 4 * size << 4 * size);
    return folded >> 1 ^ -(folded & 1);
}

/* Returns how many bytes the row takes. */
static inline size_t opkm_log_write(char *out, OpkmLogState *state, OpkmPair row, bool is_null)
{
    const uint64 step = (uint64)row.key - state->key;
    const uint64 value = is_null ? state->value : (uint64)row.payload;
    const int key_size = opkm_log_put(out + 1, step - state->step);
    const int value_size = opkm_log_put(out + 1 + key_size, value - state->value);

    *out = (char)(key_size << 4 | (is_null ? OPKM_LOG_NULL : value_size));
    *state = (OpkmLogState){(uint64)row.key, step, value};
    return 1 + (size_t)(key_size + value_size);
}

/* Leaves the row in `state`, and returns how many bytes it took. */
static inline size_t opkm_log_read(const char *in, OpkmLogState *state, bool *is_null)
{
    const int key_size = (uint8)*in >> 4;
    const int value_size = (*in & 15) == OPKM_LOG_NULL ? 0 : *in & 15;

    *is_null = (*in & 15) == OPKM_LOG_NULL;
    state->step += opkm_log_get(in + 1, key_size);
    state->key += state->step;
    state->value += opkm_log_get(in + 1 + key_size, value_size);
    return 1 + (size_t)(key_size + value_size);
}

#endif
