/* What all loops make of a CPU's primitives, which kernel/template.h lists. */

/* A vector as plain bits, on which C's operators work. */
typedef uint64_t Bits __attribute__((vector_size(VECTOR_BYTES)));

#define WORDS_PER_VECTOR (VECTOR_BYTES / 8)

KERNEL_INLINE Bits load_bits(const void *address)
{
    Bits bits;

    memcpy(&bits, address, sizeof bits);
    return bits;
}

KERNEL_INLINE bool any_bit(Bits bits)
{
    return is_nonzero((Vector)bits);
}

KERNEL_INLINE int32_t lane_value(const Vector *counts, int32_t lane, OpkmKeyWidth width)
{
    const size_t lane_bytes = sizeof(Vector) / (size_t)lane_count(width);
    int32_t narrow;
    int64_t wide;

    if (lane_bytes == sizeof narrow) {
        memcpy(&narrow, (const char *)counts + lane_bytes * (size_t)lane, sizeof narrow);
        return narrow;
    }
    memcpy(&wide, (const char *)counts + lane_bytes * (size_t)lane, sizeof wide);
    return (int32_t)wide;
}

/* Fixes the width as a constant, for the compiler to specialise all that the keys are passed to. */
KERNEL_INLINE OpkmKeys with_width(OpkmKeys keys, OpkmKeyWidth width)
{
    keys.width = width;
    return keys;
}
