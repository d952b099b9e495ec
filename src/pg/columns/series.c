/* The aggregate opkm_series: gathers a group's rows, and gives the values in order of key. */
#include "series.h"

#include "column_search.h"
#include "row_array.h"

PG_FUNCTION_INFO_V1(opkm_series_transition);
PG_FUNCTION_INFO_V1(opkm_series_final);

enum { ARG_STATE, ARG_KEY, ARG_VALUE };

const OpkmGroupKind opkm_series_kind = {
    .state = {"opkm_series"},
    .hint_if_too_large = "Group the rows into shorter series, such as one for each month.",
    .hint_if_key_repeats = "If the rows hold several series, add a GROUP BY for them. If another "
                           "column orders rows that share a key, make the key ROW(ts, id)."};

OpkmSeriesCall *opkm_series_call(Oid key_type, Oid key_collation, Oid value_type,
                                 MemoryContext context)
{
    OpkmSeriesCall *const call = MemoryContextAlloc(context, sizeof *call);

    opkm_row_key_type_init(&call->key_type, key_type, key_collation, context);
    call->value_type = opkm_stored_type(value_type);
    return call;
}

OpkmRowGroup *opkm_series_start(OpkmSeriesCall *call, MemoryContext context)
{
    OpkmRowGroup *const group = MemoryContextAlloc(context, sizeof *group);

    *group = (OpkmRowGroup){.kind = &opkm_series_kind,
                            .types = {&call->key_type, &call->value_type},
                            .context = context};
    return group;
}

static pg_noinline OpkmRowGroup *start_group(FunctionCallInfo fcinfo)
{
    const MemoryContext context = opkm_aggregate_context(fcinfo);
    FmgrInfo *const flinfo = fcinfo->flinfo;

    if (!flinfo->fn_extra)
        flinfo->fn_extra = opkm_series_call(
            get_fn_expr_argtype(flinfo, ARG_KEY), opkm_argument_collation(fcinfo, ARG_KEY),
            get_fn_expr_argtype(flinfo, ARG_VALUE), flinfo->fn_mcxt);
    return opkm_series_start(flinfo->fn_extra, context);
}

Datum opkm_series_transition(PG_FUNCTION_ARGS)
{
    OpkmRowGroup *group = opkm_state_in(fcinfo->args[ARG_STATE], &opkm_series_kind.state);

    if (!PG_ARGISNULL(ARG_KEY)) {
        NullableDatum value = fcinfo->args[ARG_VALUE];

        if (!group)
            group = start_group(fcinfo);
        if (!value.isnull)
            value.value = opkm_detoasted(group->types.value, value.value);
        opkm_group_add(group, opkm_detoasted(group->types.key, PG_GETARG_DATUM(ARG_KEY)), value);
    }
    fcinfo->isnull = group == NULL;
    PG_RETURN_POINTER(group);
}

/* May be called again, with more rows in between: it changes only their order. */
Datum opkm_series_final(PG_FUNCTION_ARGS)
{
    OpkmRowGroup *const group = opkm_state_in(fcinfo->args[ARG_STATE], &opkm_series_kind.state);

    if (!group)
        PG_RETURN_NULL();
    opkm_require_result_of(fcinfo, group->types.value->oid);
    PG_RETURN_ARRAYTYPE_P(opkm_array_of_values(group));
}
