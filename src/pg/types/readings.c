#include "readings.h"

#include "mb/pg_wchar.h"
#include "number_syntax.h"
#include "utils/builtins.h"
#include "utils/jsonb.h"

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
