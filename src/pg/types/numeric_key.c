#include "numeric_key.h"

/*
 * A numeric is a 16-bit header, a 16-bit weight unless the header holds it, and digits of base
 * 10000 with no zeros at either end. The first digit counts 10000^weight.
 */
#define FORM_BITS 0xC000
#define FORM_LONG_NEGATIVE 0x4000
#define FORM_SHORT 0x8000
#define FORM_SPECIAL 0xC000
#define SPECIAL_IS_INFINITE 0x1000
#define NEGATIVE_IF_SHORT_OR_SPECIAL 0x2000
#define SHORT_WEIGHT_SIGN 0x0040
#define SHORT_WEIGHT_BITS 0x003F
#define DIGIT_BASE 10000

/* A key is a decimal float: the weight, and then the first four digits. */
#define KEY_DIGITS 4
#define KEY_PER_WEIGHT INT64CONST(10000000000000000)
#define MAX_KEY_WEIGHT 400

static inline int16 word_at(const char *words, size_t index)
{
    int16 word;

    memcpy(&word, words + index * sizeof word, sizeof word);
    return word;
}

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
 * Nearly all numerics are in the short form, with no more digits than a key holds. Their keys are
 * made without a branch, since signs and counts of digits vary too much to be predicted.
 */
static inline bool is_usual(const char *words, size_t digit_count)
{
    return digit_count <= KEY_DIGITS && (word_at(words, 0) & FORM_BITS) == FORM_SHORT;
}

/* `digits` has one in every 16 bits, the first lowest, and zeros after the last. */
static inline int64 usual_key(const char *words, size_t digit_count, uint64 digits)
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

    return (magnitude ^ negative) - negative;
}

/* The `digit_count` digits that end at `end`, in one load of 8 bytes. Nonsense if there is none. */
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

/* The same from loads that stay within the numeric. */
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

        if (likely(is_usual(words, digit_count))) {
            keys[i] = usual_key(words, digit_count, digits_within(words, digit_count));
            missing[i] = false;
        } else {
            const OpkmNumericKey rough = opkm_numeric_key(numerics[i]);
            keys[i] = rough.key;
            missing[i] = rough.is_nan;
            block.any_missing |= rough.is_nan;
            block.all_exact &= rough.is_exact;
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
        if (likely(is_usual(words, digit_count))) {
            keys[i] = usual_key(words, digit_count, digits_before(element + size, digit_count));
        } else {
            const OpkmNumericKey rough = opkm_numeric_key(PointerGetDatum(element));
            if (!rough.is_exact)
                return NULL;
            keys[i] = rough.is_nan ? OPKM_NAN_KEY : rough.key;
            *any_nan |= rough.is_nan;
        }
        element += INTALIGN(size);
    }
    return element;
}
