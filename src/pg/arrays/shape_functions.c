/*
 * opkm_shape and opkm_sparkline. Both sort the whole array for its dense ranks: {20,5,NULL,20} has
 * the ranks {2,1,NULL,2}. opkm_shape returns the ranks, and opkm_sparkline draws a bar for each.
 */
#include "pg/input/array_reader.h"

#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "pg/base/arguments.h"
#include "pg/base/array_builder.h"

PG_FUNCTION_INFO_V1(opkm_shape);
PG_FUNCTION_INFO_V1(opkm_sparkline);

#define BAR_HEIGHTS 8

typedef struct Shape {
    int32 *ranks; /* from 1; 0 where the value is missing */
    int32 length;
    int32 max_rank;
} Shape;

static Shape shape_of_argument(FunctionCallInfo fcinfo)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);
    OpkmArrayReader *const reader =
        opkm_open_first_argument(fcinfo, opkm_argument_collation(fcinfo, 0));
    int32 *const ranks = palloc(sizeof(int32) * (size_t)reader->length);
    const Shape shape = {.ranks = ranks,
                         .length = reader->length,
                         .max_rank = opkm_dense_ranks(&host, opkm_reader_read_all(reader), ranks)};

    opkm_close_first_argument(fcinfo);
    return shape;
}

Datum opkm_shape(PG_FUNCTION_ARGS)
{
    const Shape shape = shape_of_argument(fcinfo);
    int32 missing = 0;

    for (int32 i = 0; i < shape.length; i++) {
        CHECK_FOR_INTERRUPTS();
        missing += shape.ranks[i] == 0;
    }

    OpkmArrayBuilder result = opkm_array_start(OPKM_INT4_ELEMENTS, shape.length, missing);
    for (int32 i = 0; i < shape.length; i++) {
        CHECK_FOR_INTERRUPTS();
        if (shape.ranks[i] == 0)
            opkm_array_add_null(&result);
        else
            opkm_array_add_int32(&result, shape.ranks[i]);
    }
    PG_RETURN_ARRAYTYPE_P(opkm_array_finish(&result));
}

/* Returns a rank's bar, from 0. Ranks are spread evenly, and a flat line is drawn half way up. */
static int64 bar_height(int32 rank, int32 max_rank)
{
    const int64 steps = max_rank - 1;

    Assert(1 <= rank && rank <= max_rank);
    return steps == 0 ? BAR_HEIGHTS / 2 - 1
                      : ((int64)(rank - 1) * (BAR_HEIGHTS - 1) + steps / 2) / steps;
}

Datum opkm_sparkline(PG_FUNCTION_ARGS)
{
    /* U+2581 to U+2588 in UTF-8. A u8 literal would not do: C23 makes its characters unsigned. */
    static const char *const unicode[BAR_HEIGHTS] = {"\xe2\x96\x81", "\xe2\x96\x82", "\xe2\x96\x83",
                                                     "\xe2\x96\x84", "\xe2\x96\x85", "\xe2\x96\x86",
                                                     "\xe2\x96\x87", "\xe2\x96\x88"};
    /* Few other encodings have those block characters, but all have ASCII. */
    static const char *const ascii[BAR_HEIGHTS] = {"_", ".", ":", "-", "=", "+", "*", "#"};
    const char *const *const bars = GetDatabaseEncoding() == PG_UTF8 ? unicode : ascii;
    const Shape shape = shape_of_argument(fcinfo);
    StringInfoData line;

    /* The buffer becomes the result, so it starts with room for a varlena header. */
    initStringInfo(&line);
    appendStringInfoSpaces(&line, VARHDRSZ);
    for (int32 i = 0; i < shape.length; i++) {
        const int32 rank = shape.ranks[i];
        CHECK_FOR_INTERRUPTS();
        appendStringInfoString(&line, rank == 0 ? " " : bars[bar_height(rank, shape.max_rank)]);
    }
    SET_VARSIZE(line.data, line.len);
    PG_RETURN_TEXT_P(line.data);
}
