/*
 * Numbers that arrive as strings or as JSON. opkm compares them as the numeric values that they
 * spell. All functions here allocate their results, and leave garbage, in the current context.
 */
#ifndef OPKM_NUMBER_STRINGS_H
#define OPKM_NUMBER_STRINGS_H

#include "pg/base/soft_error.h"

/*
 * These return a numeric, or 0 if the string is not a number. opkm_parse_number takes a C string
 * with a decimal, NaN or an infinity. opkm_read_string takes a text value, which may also use "_"
 * between digits, or be an integer after 0x, 0o or 0b. A number out of numeric's range is an error.
 */
Datum opkm_parse_number(const char *digits);
Datum opkm_read_string(Datum string);

/*
 * Returns the jsonb detoasted. A string that is a decimal becomes a number, and null becomes NaN.
 */
Datum opkm_read_json(Datum json);

/* Like opkm_read_string and opkm_read_json, but a number out of range only sets `error`. */
Datum opkm_try_string(Datum string, OpkmError *error);
Datum opkm_try_json(Datum json, OpkmError *error);

/* Returns the numeric inside a result of opkm_read_json, or 0 if the value is not a number. */
Datum opkm_json_number(Datum json);

/* The error for a string that is not a number. `place` is a phrase such as "in row 3". */
OpkmError opkm_bad_number_error(Datum string, const char *place);
_Noreturn void opkm_report_bad_number(Datum string, const char *place);
_Noreturn void opkm_report_bad_element(Datum string, const char *argument, int32 subscript);

/* The error for a jsonb that is not a number, in a series that also has numbers. */
OpkmError opkm_mixed_json_error(Datum json);
_Noreturn void opkm_report_mixed_json(Datum json);

#endif
