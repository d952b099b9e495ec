/*
 * Which strings are numbers. What numeric_in takes differs between servers, and an index must hold
 * the same shapes on each, so it only ever sees plain decimals.
 */
#ifndef OPKM_NUMBER_STRINGS_H
#define OPKM_NUMBER_STRINGS_H

#include "pg/base/server.h"

/*
 * A JSON string that is no number keeps its own order, which suits labels such as "2024_10". For
 * text it would be an error, so text takes all that any server does.
 */
typedef enum OpkmNumberSyntax {
    OPKM_SYNTAX_DECIMAL, /* a decimal with or without an exponent, NaN, or an infinity */
    OPKM_SYNTAX_LITERAL  /* also with "_" between digits, or an integer after 0x, 0o or 0b */
} OpkmNumberSyntax;

/* A numeric in the current context, or 0 if the string is no number. Refuses one out of range. */
Datum opkm_number_from(const char *string, OpkmNumberSyntax syntax);

/* A numeric, or 0 if the string is no number. The first takes only decimals, as JSON does. */
Datum opkm_parse_number(const char *digits);
Datum opkm_read_string(Datum string);

/* `place` completes "... is not a number", as in "at position 3 of the text". */
_Noreturn void opkm_report_bad_number(Datum string, const char *place);
_Noreturn void opkm_report_bad_element(Datum string, const char *argument, int32 subscript);

/* Whether a string looks like "a<b", as some element of every rule does. */
bool opkm_string_is_relation(Datum string);

/* For a string that is no number, in a pattern that seems to be a rule which lost its type. */
_Noreturn void opkm_refuse_rule_as_strings(Datum string, int32 subscript);

/* The same jsonb, detoasted; but a string that is a number becomes one, and null becomes NaN. */
Datum opkm_read_json(Datum json);

/* The numeric in a jsonb that has been read, or 0 if it is something else. */
Datum opkm_json_number(Datum json);

/* For a jsonb that is no number, in a series that has numbers. */
_Noreturn void opkm_report_mixed_json(Datum json);

#endif
