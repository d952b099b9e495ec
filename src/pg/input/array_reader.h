/*
 * Reads a one-dimensional array as blocks of keys. Consecutive blocks may overlap, so that every
 * window lies wholly within one block. Memory is bounded by the block, not by the array.
 */
#ifndef OPKM_ARRAY_READER_H
#define OPKM_ARRAY_READER_H

#include "array_source.h"
#include "pg/cells/cell_keys.h"

/*
 * What the query's cache keeps of an array that may come again. With this, a later search may not
 * need the array at all. It starts zeroed, and is filled as the array is read.
 */
typedef struct OpkmArraySummary {
    ArrayType *header;
    List *columns;        /* the converted keys: see converted_series.c */
    OpkmRowType row_type; /* of an array of rows, once a column has been converted */
    bool is_ascending;    /* row keys are known to ascend strictly, with no NULL */
} OpkmArraySummary;

typedef struct OpkmArrayReader {
    const char *argument; /* the SQL argument's name, for errors */
    Oid collation;
    OpkmArraySource source;
    OpkmValueType element_type;
    OpkmValueType *type; /* how elements are read: as `element_type`, or as the cells of a rule */
    OpkmKeyBuffer buffer;
    MemoryContext converted_context; /* a block's converted values; made when first needed */

    /* The array that is open. */
    int32 length;
    int32 lower_bound;
    bool has_bitmap;
    size_t data_offset;
    OpkmArraySummary *summary; /* NULL unless the array is toasted and may recur, or is converted */
    const OpkmKeys *converted; /* all keys of each column, if they are cached; otherwise NULL */

    /* Where the next block starts: in elements from 0, and in bytes. */
    int32 position;
    size_t offset;
} OpkmArrayReader;

/* The error for an argument with more than one dimension, and a check that raises it. */
OpkmError opkm_dimensions_error(const char *argument, const ArrayType *array);
void opkm_require_one_dimension(const char *argument, const ArrayType *array);

/* ---- Opening ---- */

/*
 * A call site's array argument. It borrows a reader, and maybe the array, from the query's cache.
 */
typedef struct OpkmArrayInput {
    const char *argument;
    Oid type;
    Oid collation;
    OpkmCacheSlot reader;
    OpkmCacheSlot array;
    OpkmCacheSlot summary;
    bool arrays_recur;
} OpkmArrayInput;

/*
 * Returns the input for the call's argument number `index`, whose name is `argument`. Set
 * `arrays_recur` if earlier arrays may come again, as in a join with many patterns.
 */
OpkmArrayInput opkm_array_input(FmgrInfo *flinfo, int index, const char *argument, Oid collation,
                                bool arrays_recur);

/*
 * Returns a reader at the start of `array`, valid until the input is closed or opened again.
 * `cells` is the pattern's cell reader, or NULL. Raises an error for more than one dimension, or
 * for a type with no ordering.
 */
OpkmArrayReader *opkm_input_open(OpkmArrayInput *input, Datum array, OpkmCellReader *cells);
void opkm_input_close(OpkmArrayInput *input);

/* Returns the cached summary of an array, pinned until the input is closed. */
OpkmArraySummary *opkm_input_summary(OpkmArrayInput *input, OpkmStoredForm array);

/*
 * Like opkm_input_open and opkm_input_close, for a function whose first argument is the series.
 * These keep the input in fn_extra, so the function must not use that itself.
 */
OpkmArrayReader *opkm_open_first_argument(FunctionCallInfo fcinfo, Oid collation);
void opkm_close_first_argument(FunctionCallInfo fcinfo);

/* These make and open a reader outside the cache. All that it allocates is under `context`. */
void opkm_reader_init(OpkmArrayReader *reader, const char *argument, Oid collation,
                      MemoryContext context);
void opkm_reader_open(OpkmArrayReader *reader, Datum array);

/* Returns a second cursor on the open array, with buffers in the current context. */
OpkmArrayReader opkm_reader_fork(const OpkmArrayReader *reader);

/* ---- Reading ---- */

/* Returns the keys of `count` elements, valid until the next read, and moves on by `advance`. */
OpkmKeys opkm_reader_read(OpkmArrayReader *reader, int32 count, int32 advance);

/* Returns any `count` keys of a series whose keys are cached. They may be in `buffer`. */
OpkmKeys opkm_converted_keys(const OpkmArrayReader *reader, OpkmKeyBuffer *buffer, int32 first,
                             int32 count);

static inline OpkmKeys opkm_reader_read_all(OpkmArrayReader *reader)
{
    return opkm_reader_read(reader, reader->length, reader->length);
}

/*
 * Reads `count` elements as converted values, for a caller that makes the keys itself. Returns
 * their null flags, or NULL if none is null. Values and flags are valid until the next read.
 */
const bool *opkm_reader_read_values(OpkmArrayReader *reader, int32 count, Datum *values);

void opkm_reader_rewind(OpkmArrayReader *reader);

/* Moves forward. A bad element on the way raises the same error as in a search. */
void opkm_reader_skip_to(OpkmArrayReader *reader, int32 position);

/* Raises the error for a bad string or row in an array that is too short to be searched. */
void opkm_reader_check_elements(OpkmArrayReader *reader);

#endif
