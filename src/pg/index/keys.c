#include "keys.h"

#include "operator_class.h"

#include "access/gin.h"
#include "access/reloptions.h"

PG_FUNCTION_INFO_V1(opkm_gin_options);
PG_FUNCTION_INFO_V1(opkm_gin_extract_value);

/* An index does not record a default, so this is part of the format. */
#define DEFAULT_LENGTH 8

Datum opkm_gin_options(PG_FUNCTION_ARGS)
{
    opkm_require_own_class(fcinfo, GIN_OPTIONS_PROC);

    local_relopts *const options = (local_relopts *)PG_GETARG_POINTER(0);

    init_local_reloptions(options, sizeof(OpkmIndexOptions));
    add_local_int_reloption(options, "length", "length of the shapes that the index holds",
                            DEFAULT_LENGTH, OPKM_MIN_INDEX_LENGTH, OPKM_MAX_SHAPE_LENGTH,
                            offsetof(OpkmIndexOptions, length));
    PG_RETURN_VOID();
}

int32 opkm_index_length(const bytea *options)
{
    return options ? ((const OpkmIndexOptions *)options)->length : DEFAULT_LENGTH;
}

/* Sorts the codes, and leaves each once. Returns how many are left. */
static int32 make_distinct(OpkmPair *codes, int32 count)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);
    int32 distinct = 0;

    opkm_sort_pairs(&host, codes, count);
    for (int32 i = 0; i < count; i++) {
        if (distinct == 0 || codes[i].key != codes[distinct - 1].key)
            codes[distinct++] = codes[i];
    }
    return distinct;
}

/* Refuses what a search would find wrong in the rest of the array. */
static void check_rest(OpkmShapeReader *shapes)
{
    while (!opkm_type_is_direct(shapes->array->type) && opkm_read_shapes(shapes))
        CHECK_FOR_INTERRUPTS();
}

/* Fills `codes` with the array's distinct ones, or stops as soon as they are too many. */
static int32 gather_codes(OpkmShapeReader *shapes, OpkmPair *codes, int32 capacity)
{
    int32 count = 0;

    while (opkm_read_shapes(shapes)) {
        if (count + shapes->count > capacity) {
            count = make_distinct(codes, count);
            if (count > OPKM_MAX_ROW_SHAPES) {
                check_rest(shapes);
                return count;
            }
        }
        for (int32 i = 0; i < shapes->count; i++)
            codes[count++] = (OpkmPair){.key = shapes->codes[i]};
    }
    return make_distinct(codes, count);
}

/* The keys come out sorted, which spares GIN most of its own sort. */
Datum opkm_gin_extract_value(PG_FUNCTION_ARGS)
{
    opkm_require_own_class(fcinfo, GIN_EXTRACTVALUE_PROC);

    const OpkmShapeForm form = {.length = opkm_index_length(PG_GET_OPCLASS_OPTIONS()), .step = 1};
    int32 *const key_count = (int32 *)PG_GETARG_POINTER(1);
    OpkmShapeReader shapes =
        opkm_shape_reader_start(opkm_open_first_argument(fcinfo, PG_GET_COLLATION()), form);
    const int32 capacity = Min(shapes.windows, 2 * OPKM_MAX_ROW_SHAPES);
    OpkmPair *const codes = palloc(sizeof *codes * (size_t)capacity);
    const int32 count = gather_codes(&shapes, codes, capacity);
    Datum *const keys = palloc(sizeof *keys * (size_t)(count + 1));

    *key_count = 0;
    if (count > OPKM_MAX_ROW_SHAPES)
        keys[(*key_count)++] = Int64GetDatum(OPKM_KEY_ANY_SHAPE);
    keys[(*key_count)++] = Int64GetDatum(OPKM_KEY_EVERY_ROW);
    for (int32 i = 0; count <= OPKM_MAX_ROW_SHAPES && i < count; i++)
        keys[(*key_count)++] = Int64GetDatum(codes[i].key);
    PG_RETURN_POINTER(keys);
}
