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

/* Compares 64 consecutive keys at a time, into a word with a bit for each. */

#define CACHE_LINE_BYTES 64
#define PREFETCH_BYTES_AHEAD 4096

/* A word's keys, and those that they are compared with. */
#define WORD_REACH (64 + OPKM_MAX_SPAN)

typedef struct PaddedKeys {
    union {
        int32_t narrow[WORD_REACH];
        int64_t wide[WORD_REACH];
    } values;
    bool missing[WORD_REACH];
} PaddedKeys;

KERNEL_INLINE const char *prefetch_lines(const char *address, int32_t lines)
{
#pragma GCC unroll 8
    for (int32_t line = 0; line < lines; line++, address += CACHE_LINE_BYTES)
        __builtin_prefetch(address);
    return address;
}

/* The word's keys, and `span` more. Near the end of the text, that takes a padded copy. */
KERNEL_INLINE OpkmKeys keys_of_word(OpkmKeys text, int32_t word, int32_t span, PaddedKeys *padded)
{
    const OpkmKeys rest = opkm_keys_slice(text, word * 64, text.count - word * 64);
    const size_t reach = 64 + (size_t)span;

    prefetch_lines((const char *)rest.values + PREFETCH_BYTES_AHEAD, (int32_t)text.width);
    if (__builtin_expect(rest.count >= 64 + span, 1))
        return rest;
    memcpy(memset(&padded->values, 0, reach * text.width), rest.values,
           (size_t)rest.count * text.width);
    if (text.missing)
        memcpy(memset(padded->missing, 0, reach), rest.missing, (size_t)rest.count);
    return (OpkmKeys){&padded->values, text.missing ? padded->missing : NULL, 64 + span,
                      text.width};
}

/* Bit i: whether the step from key first + i to that `span` later in `other` is of this kind. */
KERNEL_INLINE uint64_t step_bits(OpkmKeys keys, OpkmKeys other, int32_t first, int32_t span,
                                 OpkmStep kind)
{
    const OpkmKeyWidth width = keys.width;
    const Vector from = load_keys(opkm_key_address(keys, first), width);
    const Vector to =
        load_keys(opkm_key_address(other, first) + (ptrdiff_t)span * (ptrdiff_t)width, width);

    if (kind == OPKM_TIE)
        return mask_bits(equal(from, to, width), width);
    return mask_bits(kind == OPKM_RISE ? less(from, to, width) : less(to, from, width), width);
}

/* Bit i is flag i. The product shifts each of eight bytes' low bits into the top byte. */
KERNEL_INLINE uint64_t packed_flags(const uint8_t flags[64])
{
    uint64_t word = 0;

#pragma GCC unroll 8
    for (int32_t first = 0; first < 64; first += 8) {
        uint64_t bytes = 0;
#pragma GCC unroll 8
        for (int32_t i = 0; i < 8; i++)
            bytes |= (uint64_t)flags[first + i] << 8 * i;
        word |= bytes * UINT64_C(0x0102040810204080) >> 56 << first;
    }
    return word;
}

/* The step bits of all of the first 64 keys. */
KERNEL_INLINE uint64_t step_word_to(OpkmKeys keys, OpkmKeys other, int32_t span, OpkmStep kind)
{
    uint64_t word = 0;

    /* Clang, and GCC from 12 on, vectorize this form. Plain x86-64 cannot for 64-bit keys. */
    if (lane_count(keys.width) == 1 && keys.width == OPKM_KEY_32) {
        uint8_t flags[64];
        for (int32_t bit = 0; bit < 64; bit++)
            flags[bit] = (uint8_t)step_bits(keys, other, bit, span, kind);
        return packed_flags(flags);
    }

#pragma GCC unroll 16
    for (int32_t bit = 64 - lane_count(keys.width); bit >= 0; bit -= lane_count(keys.width))
        word = (word << lane_count(keys.width)) + step_bits(keys, other, bit, span, kind);
    return word;
}

KERNEL_INLINE uint64_t step_word(OpkmKeys keys, int32_t span, OpkmStep kind)
{
    return step_word_to(keys, keys, span, kind);
}

/* Bit i: whether key i is present. Flags are bytes whatever the keys' width. */
KERNEL_INLINE uint64_t present_word(const bool *missing)
{
    const OpkmKeyWidth width = OPKM_KEY_32;
    uint64_t word = 0;

#pragma GCC unroll 8
    for (int32_t bit = 0; bit < 64; bit += lane_count(width))
        word |=
            mask_bits(equal(load_flags(missing + bit, width), broadcast(0, width), width), width)
            << bit;
    return word;
}

/* A vector of a plane's bits, from `bit` of `word` on. */
KERNEL_INLINE Bits bits_from(const uint64_t *plane, int32_t word, int32_t bit)
{
    return load_bits(plane + word) >> bit | load_bits(plane + word + 1) << 1 << (63 - bit);
}

_Static_assert(OPKM_STRETCH_WINDOWS == 64 * 64, "one word must sum up a stretch's bitmap");

/* A bit for each word of a stretch's bitmap that has one. Testing each would mispredict often. */
KERNEL_INLINE uint64_t occupied_words(const uint64_t *bitmap)
{
    const OpkmKeyWidth width = OPKM_KEY_64;
    uint64_t empty = 0;

#pragma GCC unroll 8
    for (int32_t word = 0; word < 64; word += WORDS_PER_VECTOR)
        empty |=
            mask_bits(equal(load_keys(bitmap + word, width), broadcast(0, width), width), width)
            << word;
    return ~empty;
}
