/*
 * Vector helpers that all loops share, built on the primitives that kernel/template.h lists. The
 * second half builds planes: it compares 64 keys at a time, into a word with a bit for each.
 *
 * Like every NAME_loop.h, this file is compiled once for each kernel, and so has no include guard.
 */

/* A vector as plain bits, on which C's operators work. */
typedef uint64_t Bits __attribute__((vector_size(VECTOR_BYTES)));

#define WORDS_PER_VECTOR (VECTOR_BYTES / 8)

/* Returns how many keys a vector holds. The portable kernel's holds one of either width. */
KERNEL_INLINE int32_t lane_count(OpkmKeyWidth width)
{
    return VECTOR_BYTES == 8 ? 1 : (width == OPKM_KEY_32 ? VECTOR_BYTES / 4 : WORDS_PER_VECTOR);
}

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

/* Returns the count in one lane. */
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

/* Returns the keys with a constant width, so that inlined callees are specialized for it. */
KERNEL_INLINE OpkmKeys with_width(OpkmKeys keys, OpkmKeyWidth width)
{
    keys.width = width;
    return keys;
}

/* ---- Planes ---- */

#define CACHE_LINE_BYTES 64

/* One page ahead, since a CPU's own prefetcher may stop at the end of a page. */
#define PREFETCH_BYTES_AHEAD 4096

/* The keys that one word of a plane can depend on: its own 64, and a span more. */
#define WORD_REACH (64 + OPKM_MAX_SPAN)

typedef struct PaddedKeys {
    union {
        int32_t narrow[WORD_REACH];
        int64_t wide[WORD_REACH];
    } values;
    bool missing[WORD_REACH];
} PaddedKeys;

/* Prefetches cache lines, and returns the address after the last. Any address is allowed. */
KERNEL_INLINE const char *prefetch_lines(const char *address, int32_t lines)
{
#pragma GCC unroll 8
    for (int32_t line = 0; line < lines; line++, address += CACHE_LINE_BYTES)
        __builtin_prefetch(address);
    return address;
}

/*
 * Returns the 64 keys of a word of a plane, and `span` more. Near the end of the text they are a
 * copy in `padded`, filled up with zeros, so that whole vectors can be loaded.
 */
KERNEL_INLINE OpkmKeys keys_of_word(OpkmKeys text, int32_t word, int32_t span, PaddedKeys *padded)
{
    const OpkmKeys rest = opkm_keys_slice(text, word * 64, text.count - word * 64);
    const size_t reach = 64 + (size_t)span;

    OPKM_ASSERT(rest.count > 0 && span <= OPKM_MAX_SPAN);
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

/*
 * Returns for each lane i whether the step from keys[first + i] to other[first + i + span]
 * is of the given kind. Missing keys are compared like any others.
 */
KERNEL_INLINE Mask step_mask(OpkmKeys keys, OpkmKeys other, int32_t first, int32_t span,
                             OpkmStep kind)
{
    const OpkmKeyWidth width = keys.width;
    const Vector from = load_keys(opkm_key_address(keys, first), width);
    const Vector to =
        load_keys(opkm_key_address(other, first) + (ptrdiff_t)span * (ptrdiff_t)width, width);

    if (kind == OPKM_TIE)
        return equal(from, to, width);
    return kind == OPKM_RISE ? less(from, to, width) : less(to, from, width);
}

/* Packs 32 flags into bits. The product moves the low bits of eight bytes into its top byte. */
KERNEL_INLINE uint64_t packed_flags(const uint8_t flags[32])
{
    uint64_t bits = 0;

#pragma GCC unroll 4
    for (int32_t first = 0; first < 32; first += 8) {
        uint64_t bytes = 0;
#pragma GCC unroll 8
        for (int32_t i = 0; i < 8; i++)
            bytes |= (uint64_t)flags[first + i] << 8 * i;
        bits |= bytes * UINT64_C(0x0102040810204080) >> 56 << first;
    }
    return bits;
}

/* Returns step_mask() for the 32 keys from `first` on, as a bit for each. */
KERNEL_INLINE uint64_t step_half_word(OpkmKeys keys, OpkmKeys other, int32_t first, int32_t span,
                                      OpkmStep kind)
{
    const int32_t lanes = lane_count(keys.width);

#ifdef KERNEL_PACKS_MASKS
    const int32_t vectors = 32 / lanes;
    Mask masks[32 / WORDS_PER_VECTOR];

#pragma GCC unroll 8
    for (int32_t i = 0; i < vectors; i++)
        masks[i] = step_mask(keys, other, first + i * lanes, span, kind);
    return packed_mask_bits(masks, keys.width);
#else
    uint64_t bits = 0;

    /* Clang, and GCC from 12 on, vectorize this form. Plain x86-64 cannot for 64-bit keys. */
    if (lanes == 1 && keys.width == OPKM_KEY_32) {
        uint8_t flags[32];
        for (int32_t bit = 0; bit < 32; bit++)
            flags[bit] =
                (uint8_t)mask_bits(step_mask(keys, other, first + bit, span, kind), keys.width);
        return packed_flags(flags);
    }

#pragma GCC unroll 16
    for (int32_t bit = 32 - lanes; bit >= 0; bit -= lanes)
        bits = (bits << lanes) +
               mask_bits(step_mask(keys, other, first + bit, span, kind), keys.width);
    return bits;
#endif
}

/* The same for the first 64 keys. */
KERNEL_INLINE uint64_t step_word_to(OpkmKeys keys, OpkmKeys other, int32_t span, OpkmStep kind)
{
    const uint64_t low = step_half_word(keys, other, 0, span, kind);

    return low | step_half_word(keys, other, 32, span, kind) << 32;
}

/* The same within one sequence of keys. */
KERNEL_INLINE uint64_t step_word(OpkmKeys keys, int32_t span, OpkmStep kind)
{
    return step_word_to(keys, keys, span, kind);
}

/* Returns a bit for each of 64 keys that is not missing. */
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

/* Returns a vector of a plane's bits, from `bit` of `word` on. It reads one word past them. */
KERNEL_INLINE Bits bits_from(const uint64_t *plane, int32_t word, int32_t bit)
{
    OPKM_ASSERT(bit >= 0 && bit < 64);
    return load_bits(plane + word) >> bit | load_bits(plane + word + 1) << 1 << (63 - bit);
}

_Static_assert(OPKM_STRETCH_WINDOWS == 64 * 64, "one word must sum up a stretch's bitmap");

/*
 * Returns a bit for each nonzero word of a stretch's bitmap. A loop over these bits avoids a branch
 * for each word, which would often be mispredicted.
 */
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
