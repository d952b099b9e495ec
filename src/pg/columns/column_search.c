#include "column_search.h"

#include "pg/base/settings.h"
#include "utils/datum.h"
#include "utils/fmgroids.h"

void opkm_column_call_init(OpkmColumnCall *call, Oid value_type, Oid value_collation,
                           Oid pattern_collation, MemoryContext context)
{
    call->value_oid = value_type;
    call->value_collation = value_collation;
    call->own_type.oid = InvalidOid;
    opkm_pattern_cache_init(&call->patterns, pattern_collation, context);
    call->buffer = (OpkmKeyBuffer){.context = context};
    call->row_context = NULL;
    call->arguments_can_change = true;
}

void opkm_column_call_init_from(OpkmColumnCall *call, FunctionCallInfo fcinfo, int value_index)
{
    opkm_column_call_init(call, get_fn_expr_argtype(fcinfo->flinfo, value_index),
                          opkm_argument_collation(fcinfo, value_index),
                          opkm_argument_collation(fcinfo, value_index + 1),
                          fcinfo->flinfo->fn_mcxt);
    call->arguments_can_change = opkm_arguments_can_change(fcinfo, value_index + 1);
}

OpkmColumnCall *opkm_column_call_of(FunctionCallInfo fcinfo, int value_index)
{
    if (!fcinfo->flinfo->fn_extra) {
        OpkmColumnCall *const call = MemoryContextAlloc(fcinfo->flinfo->fn_mcxt, sizeof *call);
        opkm_column_call_init_from(call, fcinfo, value_index);
        fcinfo->flinfo->fn_extra = call;
    }
    return fcinfo->flinfo->fn_extra;
}

MemoryContext opkm_aggregate_context(FunctionCallInfo fcinfo)
{
    MemoryContext context;

    if (!AggCheckCallContext(fcinfo, &context))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("aggregate support function called outside an aggregate"));
    return context;
}

static void require_not_null(NullableDatum pattern, NullableDatum k)
{
    opkm_require_not_null("pattern", pattern);
    opkm_require_not_null("k", k);
}

static OpkmValueType *type_to_read(OpkmColumnCall *call, const OpkmCompiledPattern *pattern)
{
    OpkmValueType *const cells = opkm_cells_in(pattern->cells, call->value_oid);

    if (!cells && !OidIsValid(call->own_type.oid))
        opkm_value_type_init(&call->own_type, call->value_oid, call->value_collation,
                             call->buffer.context);
    return cells ? cells : &call->own_type;
}

OpkmGroupSearch opkm_group_search_start(OpkmColumnCall *call, MemoryContext context,
                                        NullableDatum pattern, NullableDatum k)
{
    require_not_null(pattern, k);
    opkm_require_not_negative("k", DatumGetInt32(k.value));

    const OpkmCompiledPattern *const held = opkm_pattern_hold(
        opkm_pattern_cache_get(&call->patterns, opkm_stored_form(pattern.value)), context);

    return (OpkmGroupSearch){.call = call,
                             .context = context,
                             .pattern = held,
                             .value_type = type_to_read(call, held),
                             .k = DatumGetInt32(k.value)};
}

/* Equal patterns can differ in their bytes: in how they are stored, or as 1.0 and 1.00 do. */
static bool is_same_pattern(const OpkmGroupSearch *search, Datum pattern)
{
    const Datum first = PointerGetDatum(search->pattern->value);

    if (opkm_same_stored_form(search->pattern->stored, opkm_stored_form(pattern)))
        return true;
    if (search->pattern->is_rule)
        return datum_image_eq(first, pattern, false, -1);
    return DatumGetBool(
        OidFunctionCall2Coll(F_ARRAY_EQ, search->call->patterns.collation, first, pattern));
}

void opkm_group_search_confirm(const OpkmGroupSearch *search, NullableDatum pattern,
                               NullableDatum k)
{
    require_not_null(pattern, k);
    if (DatumGetInt32(k.value) != search->k)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("k must not change within a group or partition, but is both %d and %d",
                       search->k, DatumGetInt32(k.value)),
                errhint("Add k to GROUP BY or PARTITION BY."));
    if (!is_same_pattern(search, pattern.value))
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("pattern must not change within a group or partition"),
                errhint("Add the pattern, or its key, to GROUP BY or PARTITION BY."));
}
