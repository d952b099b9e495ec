/* opkm_shape and opkm_sparkline: the shape of an array, for queries and for eyes. */
#include "pg/input/array_reader.h"

#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "pg/base/arguments.h"

PG_FUNCTION_INFO_V1(opkm_shape);
PG_FUNCTION_INFO_V1(opkm_sparkline);

#define BAR_HEIGHTS 8

typedef struct Shape {
    int32 *ranks; /* from 1; 0 where the value is missing */
    int32 length;
    int32 highest;
} Shape;

static Shape shape_of_argument(FunctionCallInfo fcinfo)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);
    OpkmArrayReader *const reader =
        opkm_open_first_argument(fcinfo, opkm_argument_collation(fcinfo, 0));
    int32 *const ranks = palloc(sizeof(int32) * (size_t)reader->length);

    return (Shape){.ranks = ranks,
                   .length = reader->length,
                   .highest = opkm_dense_ranks(&host, opkm_reader_read_all(reader), ranks)};
}

/* Built here, because construct_md_array needs twice the memory and cannot be cancelled. */
Datum opkm_shape(PG_FUNCTION_ARGS)
{
    const Shape shape = shape_of_argument(fcinfo);
    int32 present = 0;

    if (shape.length == 0)
        PG_RETURN_ARRAYTYPE_P(construct_empty_array(INT4OID));
    for (int32 i = 0; i < shape.length; i++) {
        CHECK_FOR_INTERRUPTS();
        present += shape.ranks[i] > 0;
    }

    const bool has_nulls = present < shape.length;
    const size_t overhead =
        has_nulls ? ARR_OVERHEAD_WITHNULLS(1, (size_t)shape.length) : ARR_OVERHEAD_NONULLS(1);
    const size_t size = overhead + sizeof(int32) * (size_t)present;
    ArrayType *const array = memset(palloc(size), 0, overhead);

    SET_VARSIZE(array, size);
    array->ndim = 1;
    array->dataoffset = has_nulls ? (int32)overhead : 0;
    array->elemtype = INT4OID;
    ARR_DIMS(array)[0] = shape.length;
    ARR_LBOUND(array)[0] = 1;

    int32 *element = (int32 *)ARR_DATA_PTR(array);
    uint8 *const bitmap = ARR_NULLBITMAP(array);
    for (int32 i = 0; i < shape.length; i++) {
        CHECK_FOR_INTERRUPTS();
        if (shape.ranks[i] == 0)
            continue;
        *element++ = shape.ranks[i];
        if (bitmap)
            bitmap[i / BITS_PER_BYTE] |= (uint8)(1 << i % BITS_PER_BYTE);
    }
    PG_RETURN_ARRAYTYPE_P(array);
}

/* Ranks are spread evenly from the lowest bar to the highest. A flat line is drawn half way up. */
static int64 bar_height(int32 rank, int32 highest)
{
    const int64 steps = highest - 1;

    return steps == 0 ? BAR_HEIGHTS / 2 - 1
                      : ((int64)(rank - 1) * (BAR_HEIGHTS - 1) + steps / 2) / steps;
}

Datum opkm_sparkline(PG_FUNCTION_ARGS)
{
    /* Few other encodings have the block characters; all have these stand-ins. */
    static const char *const blocks[BAR_HEIGHTS] = {u8"\u2581", u8"\u2582", u8"\u2583", u8"\u2584",
                                                    u8"\u2585", u8"\u2586", u8"\u2587", u8"\u2588"};
    static const char *const stand_ins[BAR_HEIGHTS] = {"_", ".", ":", "-", "=", "+", "*", "#"};
    const char *const *const bars = GetDatabaseEncoding() == PG_UTF8 ? blocks : stand_ins;
    const Shape shape = shape_of_argument(fcinfo);
    StringInfoData line;

    initStringInfo(&line);
    appendStringInfoSpaces(&line, VARHDRSZ);
    for (int32 i = 0; i < shape.length; i++) {
        const int32 rank = shape.ranks[i];
        CHECK_FOR_INTERRUPTS();
        appendStringInfoString(&line, rank == 0 ? " " : bars[bar_height(rank, shape.highest)]);
    }
    SET_VARSIZE(line.data, line.len);
    PG_RETURN_TEXT_P(line.data);
}
