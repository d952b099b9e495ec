#include "number_strings.h"

#include "numeric_key.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/jsonb.h"

/* Servers differ on whether zero may have an exponent as large as this. */
#define EXPONENT_TOO_LARGE (PG_INT32_MAX / 2)

/* Digits of another base are gathered in an int64 until they reach this. */
#define GROUP_SCALE_ENOUGH (INT64CONST(1) << 56)

#define NO_DIGIT 16
#define MAX_PLAIN_LENGTH 64

typedef struct Parser {
    const char *next;
    OpkmNumberSyntax syntax;
    char *kept; /* the end of a copy that has neither spaces nor underscores */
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

/* Skips a word that is given in lower case, in any case. */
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

/* Returns whether there was a digit. */
static bool keep_digits(Parser *parser, int base)
{
    const char *const first = parser->next;

    for (;;) {
        /* An underscore stands after a digit, or after the prefix of a base. */
        const bool skips = parser->syntax == OPKM_SYNTAX_LITERAL && *parser->next == '_' &&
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

static Datum read_decimal(Parser *parser, const char *plain)
{
    const bool has_whole = keep_digits(parser, 10);
    const bool has_fraction = keep_either(parser, '.', '.') && keep_digits(parser, 10);
    const char *exponent = NULL;

    if (keep_either(parser, 'e', 'E')) {
        skip_spaces(parser);
        keep_either(parser, '+', '-');
        exponent = parser->kept;
        if (!keep_digits(parser, 10))
            return 0;
    }
    if (!(has_whole || has_fraction) || !is_at_end(parser))
        return 0;
    *parser->kept = '\0';
    if (exponent && strtol(exponent, NULL, 10) >= EXPONENT_TOO_LARGE)
        ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
                errmsg("value overflows numeric format"));
    return from_plain(plain);
}

/* Frees `number`, since there may be thousands of steps. */
static Datum combined(PGFunction operation, Datum number, int64 integer)
{
    const Datum operand = DirectFunctionCall1(int8_numeric, Int64GetDatum(integer));
    const Datum result = DirectFunctionCall2(operation, number, operand);

    pfree(DatumGetPointer(number));
    pfree(DatumGetPointer(operand));
    return result;
}

static Datum read_integer(Parser *parser, int base, bool negative)
{
    const char *digit = parser->kept;

    if (!keep_digits(parser, base) || !is_at_end(parser))
        return 0;

    Datum number = from_plain("0");
    while (digit < parser->kept) {
        int64 group = 0;
        int64 scale = 1;

        CHECK_FOR_INTERRUPTS();
        for (; digit < parser->kept && scale < GROUP_SCALE_ENOUGH; scale *= base)
            group = group * base + digit_value(*digit++);
        number = combined(numeric_mul, number, scale);
        number = combined(numeric_add, number, negative ? -group : group);
    }
    return number;
}

static int skip_base_prefix(Parser *parser)
{
    if (parser->syntax != OPKM_SYNTAX_LITERAL)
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

/* Whether it is like -12.5, as most are, and so needs no copy. */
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

Datum opkm_number_from(const char *string, OpkmNumberSyntax syntax)
{
    if (is_plain(string))
        return from_plain(string);

    char *const plain = palloc(strlen(string) + 1);
    const Datum number = read_number(&(Parser){string, syntax, plain});

    pfree(plain);
    return number;
}

#define MAX_QUOTED_BYTES 200

Datum opkm_parse_number(const char *digits)
{
    return opkm_number_from(digits, OPKM_SYNTAX_DECIMAL);
}

static const char *shortened(const char *characters)
{
    const int length = (int)strlen(characters);
    const int kept = pg_mbcliplen(characters, length, MAX_QUOTED_BYTES);

    return psprintf("%s%s", pnstrdup(characters, (size_t)kept), kept < length ? "..." : "");
}

Datum opkm_read_string(Datum string)
{
    char *const digits = TextDatumGetCString(string);
    const Datum number = opkm_number_from(digits, OPKM_SYNTAX_LITERAL);

    pfree(digits);
    return number;
}

static _Noreturn void refuse_string(Datum string, const char *place, const char *hint)
{
    ereport(ERROR, errcode(ERRCODE_INVALID_TEXT_REPRESENTATION),
            errmsg("\"%s\" %s is not a number", shortened(TextDatumGetCString(string)), place),
            errhint("%s", hint));
}

void opkm_report_bad_number(Datum string, const char *place)
{
    refuse_string(string, place, "Strings are read as numeric. A missing value is NULL.");
}

void opkm_report_bad_element(Datum string, const char *argument, int32 subscript)
{
    opkm_report_bad_number(string, psprintf("at position %d of the %s", subscript, argument));
}

bool opkm_string_is_relation(Datum string)
{
    char *const characters = TextDatumGetCString(string);
    const bool is_relation = (isalpha((unsigned char)characters[0]) || characters[0] == '_') &&
                             strpbrk(characters, "<=>");

    pfree(characters);
    return is_relation;
}

void opkm_refuse_rule_as_strings(Datum string, int32 subscript)
{
    refuse_string(string, psprintf("at position %d of the pattern", subscript),
                  "If the pattern is a rule, cast it with ::refcursor[].");
}

Datum opkm_read_json(Datum json)
{
    Jsonb *const given = DatumGetJsonbP(json);
    JsonbValue scalar;
    Datum number = 0;

    if (!JsonbExtractScalar(&given->root, &scalar))
        return JsonbPGetDatum(given);
    if (scalar.type == jbvNull)
        number = opkm_parse_number("NaN");
    else if (scalar.type == jbvString)
        number = opkm_parse_number(pnstrdup(scalar.val.string.val, (size_t)scalar.val.string.len));
    if (!number)
        return JsonbPGetDatum(given);
    scalar = (JsonbValue){.type = jbvNumeric, .val.numeric = DatumGetNumeric(number)};
    return JsonbPGetDatum(JsonbValueToJsonb(&scalar));
}

/* A scalar is stored as an array of one: a header, an entry, and then the value. */
Datum opkm_json_number(Datum json)
{
    const JsonbContainer *const root = &((const Jsonb *)DatumGetPointer(json))->root;

    return JsonContainerIsScalar(root) && JBE_ISNUMERIC(root->children[0])
               ? PointerGetDatum(root->children + 1)
               : 0;
}

void opkm_report_mixed_json(Datum json)
{
    const char *const shown = DatumGetCString(DirectFunctionCall1(jsonb_out, json));

    ereport(ERROR, errcode(ERRCODE_INVALID_TEXT_REPRESENTATION),
            errmsg("JSON value %s is not a number, but others in its series are", shortened(shown)),
            errhint("A missing value is NULL or JSON's null."));
}
