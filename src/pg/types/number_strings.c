/*
 * Parses numbers in strings. What numeric_in accepts differs between PostgreSQL versions, but an
 * index must hold the same shapes on all of them. So this file decides what a number is, checks its
 * range, and passes numeric_in only plain decimals that every version reads alike.
 */
#include "number_strings.h"

#include "numeric_key.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/jsonb.h"

/* The range of numeric, in decimal digits before and after the point. */
#define MAX_WHOLE_DIGITS 131072
#define MAX_FRACTION_DIGITS 16383

/*
 * Versions differ on whether zero may have an exponent of this size, so it is always out of range.
 */
#define EXPONENT_TOO_LARGE (PG_INT32_MAX / 2)

/* Digits in base 2, 8 or 16 are gathered in an int64 until their scale reaches this. */
#define MAX_GROUP_SCALE (INT64CONST(1) << 56)

#define NO_DIGIT 16

/* The shortcut for plain decimals looks at no more characters than this. */
#define MAX_PLAIN_LENGTH 64

/* A message quotes up to this much of a bad value. */
#define MAX_QUOTED_BYTES 200

/*
 * A JSON string that is not a number keeps its own order, which suits labels such as "2024_10".
 * Text that is not a number is an error, so text accepts every form that any PostgreSQL version
 * does.
 */
typedef enum Syntax {
    SYNTAX_DECIMAL, /* a decimal with or without an exponent, NaN, or an infinity */
    SYNTAX_LITERAL  /* also with "_" between digits, or an integer after 0x, 0o or 0b */
} Syntax;

/* Reads a string, and meanwhile writes a plain copy that has neither spaces nor underscores. */
typedef struct Parser {
    const char *next;
    Syntax syntax;
    char *kept;       /* the end of the copy */
    OpkmError *error; /* NULL to raise an error at once */
} Parser;

static int digit_value(char character)
{
    const int letter = character | ('a' - 'A');

    if (character >= '0' && character <= '9')
        return character - '0';
    return letter >= 'a' && letter <= 'f' ? letter - 'a' + 10 : NO_DIGIT;
}

static void skip_spaces(Parser *parser)
{
    while (*parser->next == ' ' || (*parser->next >= '\t' && *parser->next <= '\r')) {
        CHECK_FOR_INTERRUPTS();
        parser->next++;
    }
}

static bool is_at_end(Parser *parser)
{
    skip_spaces(parser);
    return *parser->next == '\0';
}

/* Skips `word`, which is in lower case, if the string has it next in any letter case. */
static bool skip_word(Parser *parser, const char *word)
{
    const char *next = parser->next;

    for (; *word; word++, next++) {
        if (opkm_ascii_lower(*next) != *word)
            return false;
    }
    parser->next = next;
    return true;
}

static bool keep_either(Parser *parser, char one, char other)
{
    if (*parser->next != one && *parser->next != other)
        return false;
    *parser->kept++ = *parser->next++;
    return true;
}

/* Copies a run of digits, and returns whether there was one. */
static bool keep_digits(Parser *parser, int base)
{
    const char *const first = parser->next;

    for (;;) {
        /* An underscore stands after a digit, or after the prefix of a base. */
        const bool skips = parser->syntax == SYNTAX_LITERAL && *parser->next == '_' &&
                           (parser->next > first || base != 10);

        CHECK_FOR_INTERRUPTS();
        if (digit_value(parser->next[skips]) >= base)
            return parser->next > first;
        *parser->kept++ = parser->next[skips];
        parser->next += skips + 1;
    }
}

static Datum from_plain(const char *plain)
{
    return DirectFunctionCall3(numeric_in, CStringGetDatum(plain), ObjectIdGetDatum(InvalidOid),
                               Int32GetDatum(-1));
}

static Datum out_of_range(Parser *parser)
{
    const OpkmError error = {.sqlstate = ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE,
                             .message = "value overflows numeric format"};

    if (!parser->error)
        opkm_raise(error);
    *parser->error = error;
    return 0;
}

/* Whether numeric can hold a number. `digits` is its unsigned plain form, up to the exponent. */
static bool is_in_range(const char *digits, int64 exponent)
{
    const int64 whole = (int64)strspn(digits, "0123456789");
    const int64 fraction =
        digits[whole] == '.' ? (int64)strspn(digits + whole + 1, "0123456789") : 0;
    const int64 skipped = (int64)strspn(digits, "0.");
    const int64 leading_zeros = skipped - (skipped > whole);

    if (exponent >= EXPONENT_TOO_LARGE || exponent <= -EXPONENT_TOO_LARGE)
        return false;
    return fraction - exponent <= MAX_FRACTION_DIGITS &&
           (leading_zeros == whole + fraction ||
            whole - leading_zeros + exponent <= MAX_WHOLE_DIGITS);
}

/* `plain` is the start of the copy, which may have a sign already. */
static Datum read_decimal(Parser *parser, const char *plain)
{
    const char *const digits = parser->kept;
    const bool has_whole = keep_digits(parser, 10);
    const bool has_fraction = keep_either(parser, '.', '.') && keep_digits(parser, 10);
    const char *exponent = "0";

    if (keep_either(parser, 'e', 'E')) {
        skip_spaces(parser);
        exponent = parser->kept;
        keep_either(parser, '+', '-');
        if (!keep_digits(parser, 10))
            return 0;
    }
    if (!(has_whole || has_fraction) || !is_at_end(parser))
        return 0;
    *parser->kept = '\0';
    return is_in_range(digits, strtoll(exponent, NULL, 10)) ? from_plain(plain)
                                                            : out_of_range(parser);
}

/* Returns number * scale + group * unit, and frees `number`: there may be thousands of steps. */
static Datum append_group(Datum number, int64 scale, int64 group, Datum unit)
{
    const Datum factors[] = {DirectFunctionCall1(int8_numeric, Int64GetDatum(scale)),
                             DirectFunctionCall1(int8_numeric, Int64GetDatum(group))};
    const Datum shifted = DirectFunctionCall2(numeric_mul, number, factors[0]);
    const Datum sum = DirectFunctionCall2(numeric_add, shifted,
                                          DirectFunctionCall2(numeric_mul, unit, factors[1]));

    pfree(DatumGetPointer(number));
    pfree(DatumGetPointer(shifted));
    return sum;
}

/*
 * Reads an integer in base 2, 8 or 16. It is built up in units of 1e-20, so that the step which
 * leaves numeric's range can still be computed, and detected without an error from numeric_mul.
 */
static Datum read_integer(Parser *parser, int base, bool negative)
{
    const char *digit = parser->kept;

    if (!keep_digits(parser, base) || !is_at_end(parser))
        return 0;

    const Datum unit = from_plain("1e-20");
    const Datum too_large = from_plain(psprintf("1e%d", MAX_WHOLE_DIGITS - 20));
    Datum number = from_plain("0");

    while (digit < parser->kept) {
        int64 group = 0;
        int64 scale = 1;

        CHECK_FOR_INTERRUPTS();
        for (; digit < parser->kept && scale < MAX_GROUP_SCALE; scale *= base)
            group = group * base + digit_value(*digit++);
        number = append_group(number, scale, group, unit);
        if (DatumGetBool(DirectFunctionCall2(numeric_ge, number, too_large)))
            return out_of_range(parser);
    }
    return DirectFunctionCall2(numeric_mul, number, from_plain(negative ? "-1e20" : "1e20"));
}

/* Returns the base that the prefix names, or 10 if there is none. */
static int skip_base_prefix(Parser *parser)
{
    if (parser->syntax != SYNTAX_LITERAL)
        return 10;
    if (skip_word(parser, "0x"))
        return 16;
    if (skip_word(parser, "0o"))
        return 8;
    return skip_word(parser, "0b") ? 2 : 10;
}

static Datum read_number(Parser *parser)
{
    const char *const plain = parser->kept;

    skip_spaces(parser);
    if (skip_word(parser, "nan"))
        return is_at_end(parser) ? from_plain("NaN") : 0;

    const bool negative = keep_either(parser, '+', '-') && plain[0] == '-';
    if (skip_word(parser, "infinity") || skip_word(parser, "inf"))
        return is_at_end(parser) ? opkm_numeric_infinity(negative) : 0;

    const int base = skip_base_prefix(parser);
    return base == 10 ? read_decimal(parser, plain) : read_integer(parser, base, negative);
}

/*
 * Whether the string is a short decimal such as -12.5. Most are, and can go straight to numeric_in.
 */
static bool is_plain(const char *string)
{
    const char *const digits = string + (*string == '-');
    int length = 0;
    int points = 0;

    for (; length < MAX_PLAIN_LENGTH; length++) {
        if (digits[length] == '.')
            points++;
        else if (digits[length] < '0' || digits[length] > '9')
            break;
    }
    return digits[length] == '\0' && points <= 1 && length > points;
}

static Datum number_from(const char *string, Syntax syntax, OpkmError *error)
{
    if (is_plain(string))
        return from_plain(string);

    char *const plain = palloc(strlen(string) + 1);
    const Datum number = read_number(&(Parser){string, syntax, plain, error});

    pfree(plain);
    return number;
}

Datum opkm_parse_number(const char *digits)
{
    return number_from(digits, SYNTAX_DECIMAL, NULL);
}

Datum opkm_convert_string(Datum string, OpkmError *error)
{
    char *const digits = TextDatumGetCString(string);
    const Datum number = number_from(digits, SYNTAX_LITERAL, error);

    pfree(digits);
    return number;
}

Datum opkm_convert_json(Datum json, OpkmError *error)
{
    Jsonb *const given = DatumGetJsonbP(json);
    JsonbValue scalar;
    Datum number = 0;

    if (!JsonbExtractScalar(&given->root, &scalar))
        return JsonbPGetDatum(given);
    if (scalar.type == jbvNull)
        number = from_plain("NaN");
    else if (scalar.type == jbvString)
        number = number_from(pnstrdup(scalar.val.string.val, (size_t)scalar.val.string.len),
                             SYNTAX_DECIMAL, error);
    if (!number)
        return JsonbPGetDatum(given);
    scalar = (JsonbValue){.type = jbvNumeric, .val.numeric = DatumGetNumeric(number)};
    return JsonbPGetDatum(JsonbValueToJsonb(&scalar));
}

/* jsonb stores a scalar as an array of one element: a header, one entry, and then the value. */
Datum opkm_json_number(Datum json)
{
    const JsonbContainer *const root = &((const Jsonb *)DatumGetPointer(json))->root;

    return JsonContainerIsScalar(root) && JBE_ISNUMERIC(root->children[0])
               ? PointerGetDatum(root->children + 1)
               : 0;
}

/* ---- Errors ---- */

static const char *shortened(const char *characters)
{
    const int length = (int)strlen(characters);
    const int kept = pg_mbcliplen(characters, length, MAX_QUOTED_BYTES);

    return psprintf("%s%s", pnstrdup(characters, (size_t)kept), kept < length ? "..." : "");
}

OpkmError opkm_bad_number_error(Datum string, const char *place)
{
    return (OpkmError){.sqlstate = ERRCODE_INVALID_TEXT_REPRESENTATION,
                       .message = psprintf("\"%s\" %s is not a number",
                                           shortened(TextDatumGetCString(string)), place),
                       .hint = "Strings are read as numeric. A missing value is NULL. To search "
                               "for a label, pass (label = 'up')::int with the rule \"x[1] = 1\"; "
                               "the overlap \"streak\" gives its runs."};
}

void opkm_report_bad_number(Datum string, const char *place)
{
    opkm_raise(opkm_bad_number_error(string, place));
}

void opkm_report_bad_element(Datum string, const char *argument, int32 subscript)
{
    opkm_report_bad_number(string, psprintf("at position %d of the %s", subscript, argument));
}

OpkmError opkm_mixed_json_error(Datum json)
{
    const char *const shown = shortened(DatumGetCString(DirectFunctionCall1(jsonb_out, json)));

    return (OpkmError){
        .sqlstate = ERRCODE_INVALID_TEXT_REPRESENTATION,
        .message = psprintf("JSON value %s is not a number, but others in its series are", shown),
        .hint = "A missing value is NULL or JSON's null."};
}

void opkm_report_mixed_json(Datum json)
{
    opkm_raise(opkm_mixed_json_error(json));
}
