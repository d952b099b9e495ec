/* Numbers that come as strings or as JSON. Results and scraps are left in the current context. */
#ifndef OPKM_READINGS_H
#define OPKM_READINGS_H

#include "pg/server.h"

/* A numeric, or 0 if the string is no number. */
Datum opkm_parse_number(const char *digits);
Datum opkm_read_string(Datum string);

/* `place` completes "... is not a number", as in "at position 3 of the text". */
_Noreturn void opkm_refuse_string(Datum string, const char *place);

/* The same jsonb, detoasted; but a string that is a number becomes one, and null becomes NaN. */
Datum opkm_read_json(Datum json);

/* The numeric in a jsonb that has been read, or 0 if it is something else. */
Datum opkm_json_number(Datum json);

/* For a jsonb that is no number, in a series that has numbers. */
_Noreturn void opkm_refuse_json(Datum json);

#endif
