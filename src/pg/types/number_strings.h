/*
 * Numbers that arrive as strings or as JSON. opkm compares them as the numeric values that they
 * spell. All functions here allocate their results, and leave garbage, in the current context.
 */
#ifndef OPKM_NUMBER_STRINGS_H
#define OPKM_NUMBER_STRINGS_H

#include "pg/base/soft_error.h"

/*
 * The next three raise an error for a number out of numeric's range, unless they are given an
 * `error` to set instead.
 */

/* Returns a numeric for a decimal, NaN or an infinity, or 0 for any other string. */
Datum opkm_parse_number(const char *digits);

/* The same for a text value, which may also have "_" between digits, or start with 0x, 0o or 0b. */
Datum opkm_convert_string(Datum string, OpkmError *error);

/* Returns the jsonb detoasted, with a decimal string as a number, and with null as NaN. */
Datum opkm_convert_json(Datum json, OpkmError *error);

/* Returns the numeric inside a result of opkm_convert_json, or 0 if the value is not a number. */
Datum opkm_json_number(Datum json);

/* The error for a string that is not a number. `place` is a phrase such as "in row 3". */
OpkmError opkm_bad_number_error(Datum string, const char *place);
_Noreturn void opkm_report_bad_number(Datum string, const char *place);
_Noreturn void opkm_report_bad_element(Datum string, const char *argument, int32 subscript);

/* The error for a jsonb that is not a number, in a series that also has numbers. */
OpkmError opkm_mixed_json_error(Datum json);
_Noreturn void opkm_report_mixed_json(Datum json);

#endif
