/*
 * Which strings are numbers. What numeric_in takes differs between servers, and an index must hold
 * the same shapes on each, so it only ever sees plain decimals.
 */
#ifndef OPKM_NUMBER_SYNTAX_H
#define OPKM_NUMBER_SYNTAX_H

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

#endif
