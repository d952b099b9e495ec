/*
 * The code for rows that come in order. A key is written as the change in its step from the key
 * before, so keys at a steady pace take one byte. The lowest bit of that byte says whether the
 * value is null, and the highest bit of each byte whether another follows. Then comes the value, if
 * any.
 */
#ifndef OPKM_ROW_LOG_H
#define OPKM_ROW_LOG_H

#include "row_store.h"

#define OPKM_LOG_MORE 0x80
#define OPKM_LOG_ROW_BYTES_MOST (10 + sizeof(int64))

/* A wide value's offset is under 1 GB, so that fits four bytes too. */
static inline bool opkm_log_is_narrow(const OpkmValueType *type)
{
    return !type->by_value || type->length < (int16)sizeof(int64);
}

/* Returns the end of what it wrote. */
static inline char *opkm_log_write(char *out, OpkmKeyTrend *trend, bool is_narrow, OpkmPair row,
                                   bool is_null)
{
    const uint64 step = (uint64)row.key - (uint64)trend->key;
    const uint64 change = step - trend->step;
    const uint64 folded = change << 1 ^ -(change >> 63); /* small, whichever its sign */
    const int32 narrow = (int32)row.payload;
    uint64 byte = folded % 64 * 2 + is_null;

    *trend = (OpkmKeyTrend){row.key, step};
    for (uint64 rest = folded / 64; rest > 0; rest /= OPKM_LOG_MORE) {
        *out++ = (char)(byte | OPKM_LOG_MORE);
        byte = rest % OPKM_LOG_MORE;
    }
    *out++ = (char)byte;
    if (is_null)
        return out;
    if (is_narrow)
        return (char *)memcpy(out, &narrow, sizeof narrow) + sizeof narrow;
    return (char *)memcpy(out, &row.payload, sizeof row.payload) + sizeof row.payload;
}

/* Returns the end of what it read. */
static inline const char *opkm_log_read(const char *in, OpkmKeyTrend *trend, bool is_narrow,
                                        OpkmPair *row, bool *is_null)
{
    uint64 byte = (uint8)*in++;
    uint64 folded = byte % OPKM_LOG_MORE / 2;
    int32 narrow;

    *is_null = byte % 2;
    for (int shift = 6; byte >= OPKM_LOG_MORE; shift += 7) {
        byte = (uint8)*in++;
        folded |= byte % OPKM_LOG_MORE << shift;
    }
    trend->step += folded >> 1 ^ -(folded & 1);
    trend->key = (int64)((uint64)trend->key + trend->step);
    *row = (OpkmPair){.key = trend->key};
    if (*is_null)
        return in;
    if (is_narrow) {
        memcpy(&narrow, in, sizeof narrow);
        row->payload = narrow;
        return in + sizeof narrow;
    }
    memcpy(&row->payload, in, sizeof row->payload);
    return in + sizeof row->payload;
}

#endif
