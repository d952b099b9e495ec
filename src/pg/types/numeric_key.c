/*
 * Keys are read straight from numeric's on-disk format. That format is private to PostgreSQL's
 * numeric.c, but cannot change, since pg_upgrade reuses data files.
 *
 * After its varlena header, a numeric is a sequence of 16-bit words:
 *
 *     short form     a header with the sign and the weight, then the digits
 *     long form      a header with the sign, then the weight, then the digits
 *     special form   only a header, for NaN or an infinity
 *
 * The digits are in base 10000, with no zeros at either end, so equal numbers have equal digits and
 * 0 has none. The first digit counts 10000^weight.
 *
 * A key is laid out like a float: the weight plus MAX_KEY_WEIGHT, followed by the first four
 * digits. A negative number has the negated key. For example:
 *
 *     number    weight   digits      key
 *     20.15        0     20, 1500    400 0020 1500 0000 0000
 *     -0.5        -1     5000       -399 5000 0000 0000 0000
 *
 * A key is inexact if there are more than four digits, or if the weight is out of range. Numbers
 * whose weight is too low share the key 1. Those whose weight is too high are called huge, and
 * share the key just below infinity's, which is PG_INT64_MAX.
 */
#include "numeric_key.h"

/* The bits of a numeric's header word. */
#define FORM_BITS 0xC000
#define FORM_LONG_NEGATIVE 0x4000
#define FORM_SHORT 0x8000
#define FORM_SPECIAL 0xC000
#define SPECIAL_IS_INFINITE 0x1000
#define NEGATIVE_IF_SHORT_OR_SPECIAL 0x2000
#define SHORT_WEIGHT_SIGN 0x0040
#define SHORT_WEIGHT_BITS 0x003F
#define DIGIT_BASE 10000

/* An exact key is under (2 * MAX_KEY_WEIGHT + 1) * KEY_PER_WEIGHT, which fits an int64. */
#define KEY_DIGITS 4
#define KEY_PER_WEIGHT INT64CONST(10000000000000000) /* DIGIT_BASE ^ KEY_DIGITS */
#define MAX_KEY_WEIGHT 400

/* After a short varlena header, the words are not aligned. */
static inline int16 word_at(const char *words, size_t index)
{
    int16 word;

    memcpy(&word, words + index * sizeof word, sizeof word);
    return word;
}

/* Returns the key of a finite number's absolute value. */
static OpkmNumericKey magnitude_key(int32 weight, const char *digits, size_t digit_count)
{
    int64 leading = 0;

    if (digit_count == 0)
        return (OpkmNumericKey){.key = 0, .is_exact = true};
    if (weight < -MAX_KEY_WEIGHT)
        return (OpkmNumericKey){.key = 1};
    if (weight > MAX_KEY_WEIGHT)
        return (OpkmNumericKey){.key = PG_INT64_MAX - 1};
    for (size_t i = 0; i < KEY_DIGITS; i++)
        leading = leading * DIGIT_BASE + (i < digit_count ? word_at(digits, i) : 0);
    return (OpkmNumericKey){.key = (weight + MAX_KEY_WEIGHT) * KEY_PER_WEIGHT + leading,
                            .is_exact = digit_count <= KEY_DIGITS};
}

OpkmNumericKey opkm_numeric_key(Datum numeric)
{
    const struct varlena *const stored = (const struct varlena *)DatumGetPointer(numeric);
    const char *const words = VARDATA_ANY(stored);
    const size_t word_count = VARSIZE_ANY_EXHDR(stored) / sizeof(int16);
    const int32 header = (uint16)word_at(words, 0);
    bool negative = header & NEGATIVE_IF_SHORT_OR_SPECIAL;
    OpkmNumericKey result;

    Assert(!VARATT_IS_EXTERNAL(stored) && !VARATT_IS_COMPRESSED(stored));
    switch (header & FORM_BITS) {
    case FORM_SHORT:
        result = magnitude_key((header & SHORT_WEIGHT_BITS) - (header & SHORT_WEIGHT_SIGN),
                               words + sizeof(int16), word_count - 1);
        break;
    case FORM_SPECIAL:
        result = (OpkmNumericKey){
            .key = PG_INT64_MAX, .is_exact = true, .is_nan = !(header & SPECIAL_IS_INFINITE)};
        break;
    default:
        negative = (header & FORM_BITS) == FORM_LONG_NEGATIVE;
        result = magnitude_key(word_at(words, 1), words + 2 * sizeof(int16), word_count - 2);
    }
    if (negative)
        result.key = -result.key;
    return result;
}

Datum opkm_numeric_infinity(bool negative)
{
    const uint16 header =
        FORM_SPECIAL | SPECIAL_IS_INFINITE | (negative ? NEGATIVE_IF_SHORT_OR_SPECIAL : 0);
    struct varlena *const stored = palloc(VARHDRSZ + sizeof header);

    SET_VARSIZE(stored, VARHDRSZ + sizeof header);
    memcpy(VARDATA(stored), &header, sizeof header);
    return PointerGetDatum(stored);
}

/*
 * The loops below have a shortcut for a compact numeric: one in the short form, with no more digits
 * than a key holds. That covers nearly all real data. The shortcut computes the same key as
 * opkm_numeric_key without a branch, since signs and digit counts vary too much to be predicted.
 *
 * `digit_count` is the number of words after the header word, which is right for the short form.
 */
static inline bool is_compact(const char *words, size_t digit_count)
{
    return digit_count <= KEY_DIGITS && (word_at(words, 0) & FORM_BITS) == FORM_SHORT;
}

/*
 * Returns a compact numeric's key. `digits` has a digit in each 16 bits, the first in the lowest,
 * and zeros after the last. One multiplication joins both pairs of digits, and another the pairs.
 */
static inline int64 compact_key(const char *words, size_t digit_count, uint64 digits)
{
    const uint64 every_second = UINT64CONST(0x0000FFFF0000FFFF);
    const uint64 pairs = (digits & every_second) * DIGIT_BASE + (digits >> 16 & every_second);
    const int64 leading =
        (int64)((pairs & PG_UINT32_MAX) * DIGIT_BASE * DIGIT_BASE + (pairs >> 32));
    const int64 header = (uint16)word_at(words, 0);
    const int64 weight = (header & SHORT_WEIGHT_BITS) - (header & SHORT_WEIGHT_SIGN);
    const int64 negative = -(int64)((header & NEGATIVE_IF_SHORT_OR_SPECIAL) != 0);
    const int64 magnitude =
        ((weight + MAX_KEY_WEIGHT) * KEY_PER_WEIGHT + leading) & -(int64)(digit_count > 0);

    /* `negative` is 0 or all ones, so this negates the magnitude or leaves it alone. */
    return (magnitude ^ negative) - negative;
}

/*
 * Loads the digits for compact_key in one read of the 8 bytes before the numeric's `end`, which can
 * start before the numeric does. Without digits, returns garbage that compact_key ignores.
 */
static inline uint64 digits_before(const char *end, size_t digit_count)
{
    uint64 digits;

    memcpy(&digits, end - sizeof digits, sizeof digits);
#ifdef WORDS_BIGENDIAN
    digits =
        digits << 48 | (digits & 0xFFFF0000) << 16 | (digits >> 16 & 0xFFFF0000) | digits >> 48;
#endif
    return digits >> (KEY_DIGITS - digit_count) % KEY_DIGITS * 16;
}

/* Like digits_before, but reads nothing outside the numeric, which need not lie in an array. */
static inline uint64 digits_within(const char *words, size_t digit_count)
{
    const uint64 digits = (uint64)(uint16)word_at(words, digit_count > 0) |
                          (uint64)(uint16)word_at(words, Min(digit_count, 2)) << 16 |
                          (uint64)(uint16)word_at(words, Min(digit_count, 3)) << 32 |
                          (uint64)(uint16)word_at(words, digit_count) << 48;

    return digits & PG_UINT64_MAX >> (KEY_DIGITS - digit_count) % KEY_DIGITS * 16;
}

OpkmNumericBlock opkm_numeric_keys(const Datum *numerics, const bool *nulls, int32 count,
                                   int64 *keys, bool *missing)
{
    OpkmNumericBlock block = {.all_exact = true};

    for (int32 i = 0; i < count; i++) {
        CHECK_FOR_INTERRUPTS();
        if (nulls && nulls[i]) {
            keys[i] = 0;
            block.any_missing = missing[i] = true;
            continue;
        }

        const struct varlena *const stored = (const struct varlena *)DatumGetPointer(numerics[i]);
        const char *const words = VARDATA_ANY(stored);
        const size_t digit_count = VARSIZE_ANY_EXHDR(stored) / sizeof(int16) - 1;

        if (likely(is_compact(words, digit_count))) {
            keys[i] = compact_key(words, digit_count, digits_within(words, digit_count));
            missing[i] = false;
        } else {
            const OpkmNumericKey general = opkm_numeric_key(numerics[i]);
            keys[i] = general.key;
            missing[i] = general.is_nan;
            block.any_missing |= general.is_nan;
            block.all_exact &= general.is_exact;
        }
    }
    return block;
}

const char *opkm_stored_numeric_keys(const char *element, const char *end, const bool *nulls,
                                     int32 count, int64 *keys, bool *any_nan)
{
    for (int32 i = 0; i < count; i++) {
        CHECK_FOR_INTERRUPTS();
        if (nulls && nulls[i]) {
            keys[i] = 0;
            continue;
        }
        if (unlikely(end - element < VARHDRSZ || !VARATT_IS_4B_U(element)))
            return NULL;

        const size_t size = VARSIZE_4B(element);
        const size_t digit_count = (size - VARHDRSZ) / sizeof(int16) - 1;
        const char *const words = element + VARHDRSZ;

        if (unlikely(size > (size_t)(end - element)))
            return NULL;
        if (likely(is_compact(words, digit_count))) {
            keys[i] = compact_key(words, digit_count, digits_before(element + size, digit_count));
        } else {
            const OpkmNumericKey general = opkm_numeric_key(PointerGetDatum(element));
            if (!general.is_exact)
                return NULL;
            keys[i] = general.is_nan ? OPKM_NAN_KEY : general.key;
            *any_nan |= general.is_nan;
        }
        element += INTALIGN(size);
    }
    return element;
}
