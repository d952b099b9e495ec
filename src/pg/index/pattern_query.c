#include "pattern_query.h"

#include "pg/base/arguments.h"
#include "pg/base/settings.h"

PG_FUNCTION_INFO_V1(opkm_index_query);

static void code_windows(OpkmKeys keys, int32 length, int64_t *codes)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);

    opkm_code_shapes(&host, (OpkmShapeForm){.length = length, .step = 1}, opkm_simd_allowed(), keys,
                     codes);
}

/* The code of each window of the pattern, or OPKM_NO_SHAPE where that leaves some order open. */
static const int64_t *code_pattern(OpkmPatternContent pattern, int32 length)
{
    int64_t *const codes = palloc(sizeof *codes * (size_t)pattern.keys.count);

    code_windows(pattern.keys, length, codes);
    for (int32 first = 0; pattern.rule && first + length <= pattern.keys.count; first++) {
        if (!opkm_rule_orders(pattern.rule, (opkm_position_bit(length) - 1) << first))
            codes[first] = OPKM_NO_SHAPE;
    }
    return codes;
}

/* Spreads them evenly, from the first to the last. */
static void add_full_windows(OpkmIndexQuery *query, OpkmPatternContent pattern, int64 wanted)
{
    const int64_t *const codes = code_pattern(pattern, query->length);
    const int32 windows = pattern.keys.count - query->length + 1;
    int64 usable = 0;

    for (int32 first = 0; first < windows; first++)
        usable += codes[first] != OPKM_NO_SHAPE;
    query->is_partial = pattern.rule && usable < windows;
    for (int32 first = 0, passed = 0, taken = 0; first < windows; first++) {
        if (codes[first] == OPKM_NO_SHAPE || passed++ * (wanted - 1) < taken * (usable - 1))
            continue;
        opkm_query_add_window(query, first, first + query->length - 1);
        opkm_query_add_key(query, codes[first]);
        taken++;
    }
}

/*
 * Adds the window at one end of the pattern that is one position short. A row that has it has one
 * of the shapes that any value in the next position makes of it, or else a missing value there.
 */
static void add_short_window(OpkmIndexQuery *query, int64 code, int32 first)
{
    const int32 length = query->length - 1;
    int32 values[OPKM_MAX_SHAPE_LENGTH];
    int32 *const known = first == 0 ? values : values + 1;
    int32 *const open = first == 0 ? values + length : values;
    int32 highest = 0;

    if (code == OPKM_NO_SHAPE)
        return;
    opkm_decode_shape(code, length, known);
    for (int32 i = 0; i < length; i++) {
        known[i] *= 2;
        highest = Max(highest, known[i]);
    }
    opkm_query_add_window(query, first, first + length - 1);
    opkm_query_add_key(query, OPKM_KEY_HAS_GAP);
    for (*open = 1; *open <= highest + 1; ++*open) {
        int64_t extended;
        code_windows((OpkmKeys){values, NULL, query->length, OPKM_KEY_32}, query->length,
                     &extended);
        opkm_query_add_key(query, extended);
    }
}

/*
 * The one place that decides that a search cannot filter, so that every row is a candidate. What is
 * wrong with a search is for opkm_contains to report, if a row gets that far.
 */
static bool can_filter(const OpkmPatternContent *pattern, int32 k, OpkmIndexForm index)
{
    if (!pattern || k < 0 || pattern->keys.count < index.length)
        return false;

    /* The index holds the order of whole rows, which says nothing of their cells. */
    const OpkmRule *const rule = pattern->rule;
    return !(rule && rule->has_cells && (index.holds_rows || rule->columns > 1));
}

static void add_windows(OpkmIndexQuery *query, OpkmPatternContent pattern, int32 density)
{
    const int32 count = pattern.keys.count;
    const int32 length = query->length;
    const int64 stretches = (int64)query->k + 1;

    /* Where mismatches can leave hardly a full window, the short ones are worth their keys. */
    const bool is_tight = query->k > 0 && count < (length + 2) * stretches;
    const int64_t *const short_codes = is_tight ? code_pattern(pattern, length - 1) : NULL;

    if (short_codes)
        add_short_window(query, short_codes[0], 0);
    add_full_windows(query, pattern, Min(density * stretches, OPKM_MAX_QUERY_WINDOWS - 2));
    if (short_codes)
        add_short_window(query, short_codes[count - length + 1], count - length + 1);
}

OpkmIndexQuery *opkm_query_for(const OpkmPatternContent *pattern, int32 k, OpkmIndexForm index,
                               int32 density)
{
    OpkmIndexQuery *const query = opkm_query_create(index.length, Max(k, 0));

    if (!can_filter(pattern, k, index))
        return query;

    const MemoryContext codes =
        AllocSetContextCreate(CurrentMemoryContext, "opkm codes", ALLOCSET_DEFAULT_SIZES);
    const MemoryContext caller = MemoryContextSwitchTo(codes);

    add_windows(query, *pattern, density);
    MemoryContextSwitchTo(caller);
    MemoryContextDelete(codes);
    return query;
}

/* The query as a value. No plan for opkm_contains calls this. */
Datum opkm_index_query(PG_FUNCTION_ARGS)
{
    const int32 k = PG_GETARG_INT32(1);
    const OpkmIndexForm index = {.length = PG_GETARG_INT32(2)};

    opkm_require_not_negative("k", k);
    if (!opkm_is_index_length(index.length))
        opkm_report_malformed_query();

    const OpkmPatternContent pattern =
        opkm_read_pattern(PG_GETARG_ARRAYTYPE_P(0), opkm_argument_collation(fcinfo, 0));
    return opkm_query_to_array(opkm_query_for(&pattern, k, index, OPKM_BLIND_DENSITY));
}
