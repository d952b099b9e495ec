/*
 * Two decimals are compared in scientific notation: by sign, then by the power of ten of the first
 * nonzero digit, and then digit by digit. So 0.0250e2 is +, 0, "250", and equals 2.5.
 */
#include "decimal.h"

#include "support.h"

typedef struct Scientific {
    int sign;           /* -1, 0 or 1 */
    int32_t exponent;   /* as written, but at most one past the limit */
    int32_t power;      /* of the first nonzero digit */
    const char *digits; /* from the first nonzero one; the point may be among them */
    const char *end;    /* of the digits */
} Scientific;

static const char *skip_sign(const char *next, const char *end)
{
    return next + (next < end && (*next == '-' || *next == '+'));
}

static const char *skip_digits(const char *next, const char *end)
{
    while (next < end && *next >= '0' && *next <= '9')
        next++;
    return next;
}

/* Returns the end of some digits that may have a point before, among or after them. */
static const char *skip_mantissa(const char *next, const char *end)
{
    next = skip_digits(next, end);
    return next < end && *next == '.' ? skip_digits(next + 1, end) : next;
}

OpkmDecimal opkm_decimal_at(const char *start, const char *end)
{
    const char *const mantissa = skip_sign(start, end);
    const char *next = skip_mantissa(mantissa, end);

    if (next == mantissa || (next == mantissa + 1 && *mantissa == '.'))
        return (OpkmDecimal){start, 0};
    if (next < end && (*next == 'e' || *next == 'E')) {
        const char *const exponent = skip_sign(next + 1, end);
        if (skip_digits(exponent, end) > exponent)
            next = skip_digits(exponent, end);
    }
    return (OpkmDecimal){start, (int32_t)(next - start)};
}

static Scientific scientific(OpkmDecimal decimal)
{
    const char *const end = decimal.start + decimal.size;
    const char *const mantissa = skip_sign(decimal.start, end);
    const char *const point = skip_digits(mantissa, end);
    Scientific result = {.sign = *decimal.start == '-' ? -1 : 1,
                         .digits = mantissa,
                         .end = skip_mantissa(mantissa, end)};

    if (*mantissa == 'i' || *mantissa == 'I') {
        result.power = INT32_MAX;
        return result;
    }
    if (result.end < end) {
        for (const char *digit = skip_sign(result.end + 1, end); digit < end; digit++)
            result.exponent =
                opkm_min(10 * result.exponent + *digit - '0', OPKM_MAX_DECIMAL_EXPONENT + 1);
        result.power = result.end[1] == '-' ? -result.exponent : result.exponent;
    }
    while (result.digits < result.end && (*result.digits == '0' || *result.digits == '.'))
        result.digits++;
    result.power += (int32_t)(point - result.digits) - (result.digits < point);
    if (result.digits == result.end)
        result.sign = 0;
    return result;
}

bool opkm_decimal_is_in_range(OpkmDecimal decimal)
{
    return decimal.size <= OPKM_MAX_DECIMAL_SIZE &&
           scientific(decimal).exponent <= OPKM_MAX_DECIMAL_EXPONENT;
}

/* Takes the next digit. After the last come zeros. */
static int next_digit(Scientific *number)
{
    number->digits += number->digits < number->end && *number->digits == '.';
    return number->digits < number->end ? *number->digits++ - '0' : 0;
}

int opkm_compare_decimals(OpkmDecimal a, OpkmDecimal b)
{
    OPKM_ASSERT(a.size > 0 && b.size > 0);

    Scientific x = scientific(a);
    Scientific y = scientific(b);
    int difference = (x.power > y.power) - (x.power < y.power);

    if (x.sign != y.sign)
        return x.sign - y.sign;
    while (difference == 0 && (x.digits < x.end || y.digits < y.end))
        difference = next_digit(&x) - next_digit(&y);
    return x.sign * difference;
}
