/* Reads a one-dimensional array as blocks of keys, which may overlap. */
#ifndef OPKM_ARRAY_READER_H
#define OPKM_ARRAY_READER_H

#include "array_source.h"
#include "pg/types/key_buffer.h"

typedef struct OpkmArrayReader {
    const char *argument; /* its name, for errors */
    Oid collation;
    OpkmArraySource source;
    OpkmValueType own_type;
    OpkmValueType *type; /* that, or the cells of a rule */
    OpkmKeyBuffer buffer;
    MemoryContext
        numbers_context; /* a block's strings, JSON or rows, as read; made when first needed */

    int32 length;
    int32 lower_bound;
    bool has_bitmap;
    size_t data_offset;

    int32 position; /* where the next block starts, from 0 */
    size_t offset;  /* and where its data does */
} OpkmArrayReader;

/* One reader serves many arrays in turn. All that it allocates is in or under `context`. */
void opkm_reader_init(OpkmArrayReader *reader, const char *argument, Oid collation,
                      MemoryContext context);

void opkm_require_one_dimension(const char *argument, const ArrayType *array);

/* Refuses more than one dimension, and a type with no ordering. */
void opkm_reader_open(OpkmArrayReader *reader, Datum array);

/* The same for a search, whose pattern may read rows by their `cells`. That may be NULL. */
void opkm_reader_open_for(OpkmArrayReader *reader, Datum array, OpkmCellReader *cells);

void opkm_reader_rewind(OpkmArrayReader *reader);

/* Opens a function's first argument as the text, with a reader that is kept in fn_extra. */
OpkmArrayReader *opkm_open_first_argument(FunctionCallInfo fcinfo, Oid collation);

/* A second place in the same array, until that is closed. Allocates in the current context. */
OpkmArrayReader opkm_reader_fork(const OpkmArrayReader *reader);

/* Moves on, a block at a time, and refuses what a search would. */
void opkm_reader_skip_to(OpkmArrayReader *reader, int32 position);

/* For an array too short to have a window: reads it all the same, to refuse a bad string. */
void opkm_reader_check(OpkmArrayReader *reader);

/* Reads `count` elements and moves on by `advance`, which is no more. Valid until the next read. */
OpkmKeys opkm_reader_read(OpkmArrayReader *reader, int32 count, int32 advance);

/*
 * Reads the next elements for opkm_keys_from_datums, and returns their null flags or NULL. Both are
 * valid until the next read.
 */
const bool *opkm_reader_read_values(OpkmArrayReader *reader, int32 count, Datum *values);

static inline OpkmKeys opkm_reader_read_all(OpkmArrayReader *reader)
{
    return opkm_reader_read(reader, reader->length, reader->length);
}

#endif
