/* Numbers that come as strings or as JSON. Results and scraps are left in the current context. */
#ifndef OPKM_READINGS_H
#define OPKM_READINGS_H

#include "pg/base/server.h"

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
