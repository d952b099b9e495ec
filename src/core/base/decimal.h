/* The numbers in a rule's text. They stay text, so that they are exact at any precision. */
#ifndef OPKM_DECIMAL_H
#define OPKM_DECIMAL_H

#include <stdbool.h>
#include <stdint.h>

/* Within these two limits, every number fits PostgreSQL's numeric. */
#define OPKM_MAX_DECIMAL_SIZE 1000
#define OPKM_MAX_DECIMAL_EXPONENT 9999

/* A decimal such as -1.5e3 or .5, or an infinity. A size of 0 means that there is no number. */
typedef struct OpkmDecimal {
    const char *start;
    int32_t size;
} OpkmDecimal;

/* Returns the longest finite decimal that the text from `start` up to `end` begins with. */
OpkmDecimal opkm_decimal_at(const char *start, const char *end);

/* Returns whether a decimal is within the limits. */
bool opkm_decimal_is_in_range(OpkmDecimal decimal);

/*
 * Compares two decimals by value, as strcmp does. Each must be in range, or be an optional sign and
 * then a word that starts with "i" or "I", which stands for infinity.
 */
int opkm_compare_decimals(OpkmDecimal a, OpkmDecimal b);

#endif
