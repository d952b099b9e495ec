/*
 * Converts a series to keys once for all the patterns that search it in a query.
 *
 * Integers and floats are keys already, or nearly. For any other type, conversion costs many times
 * as much as the scan, so a join with a table of patterns would spend its time converting the same
 * series again. The keys of the whole series are therefore kept in the query's cache.
 */
#ifndef OPKM_CONVERTED_SERIES_H
#define OPKM_CONVERTED_SERIES_H

#include "array_reader.h"

/*
 * Makes `reader`, which `input` has just opened, read from the cached keys. Converts the
 * whole series if they are not cached yet. Does nothing if the series is not worth caching.
 */
void opkm_read_converted(OpkmArrayReader *reader, OpkmArrayInput *input);

#endif
