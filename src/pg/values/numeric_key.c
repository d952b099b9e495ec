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
#define KEY_WEIGHT_MOST 400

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
    if (weight < -KEY_WEIGHT_MOST)
        return (OpkmNumericKey){.key = 1};
    if (weight > KEY_WEIGHT_MOST)
        return (OpkmNumericKey){.key = PG_INT64_MAX - 1};
    for (size_t i = 0; i < KEY_DIGITS; i++)
        leading = leading * DIGIT_BASE + (i < digit_count ? word_at(digits, i) : 0);
    return (OpkmNumericKey){.key = (weight + KEY_WEIGHT_MOST) * KEY_PER_WEIGHT + leading,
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
