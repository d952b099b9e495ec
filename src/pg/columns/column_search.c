/*
 * A hash aggregate has all its groups open at once, and each may have a pattern of its own. Pinning
 * all those compiled patterns would take memory that the aggregate cannot see, and so cannot spill.
 * Therefore only the call site's first pattern is held in the query's cache. A group with any other
 * keeps a copy of the pattern's value, and looks its scanner up whenever it has a block to scan.
 */
#include "column_search.h"

#include "catalog/pg_class.h"
#include "nodes/primnodes.h"
#include "utils/datum.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

void opkm_column_call_init(OpkmColumnCall *call, Oid value_type, Oid value_collation,
                           Oid pattern_collation, MemoryContext context)
{
    *call = (OpkmColumnCall){
        .context = context,
        .value_oid = value_type,
        .value_collation = value_collation,
        .pattern_collation = pattern_collation,
        .first_slot = {.cached = opkm_cache_slot(context, OPKM_CACHED_PATTERN, OPKM_RETAIN_CURRENT),
                       .collation = pattern_collation},
        .other_slot = {.cached = opkm_cache_slot(context, OPKM_CACHED_PATTERN, OPKM_RETAIN_ALL),
                       .collation = pattern_collation},
        .key_buffer = opkm_cache_slot(context, OPKM_CACHED_BUFFER, OPKM_RETAIN_ALL),
        .arguments_can_change = true};
}

/* Whether a value is a whole row, as opposed to an explicit ROW(a, b) or a composite column. */
static bool is_whole_row(const Node *value, Oid type)
{
    if (!type_is_rowtype(type))
        return false;

    /* The planner expands a subquery's row into a RowExpr too, but ROW(a, b) has columns f1, f2. */
    if (value && IsA(value, RowExpr)) {
        const RowExpr *const row = (const RowExpr *)value;
        return row->row_format == COERCE_IMPLICIT_CAST &&
               (!row->colnames || strcmp(strVal(linitial(row->colnames)), "f1") != 0);
    }

    /* In a finished plan, only these two fields of a Var still tell what the query named. */
    if (value && IsA(value, Var) && ((const Var *)value)->varnosyn > 0 &&
        ((const Var *)value)->varattnosyn == InvalidAttrNumber)
        return true;

    const Oid table = get_typ_typrelid(type);
    return OidIsValid(table) && get_rel_relkind(table) != RELKIND_COMPOSITE_TYPE;
}

void opkm_column_call_init_from(OpkmColumnCall *call, FunctionCallInfo fcinfo, int value_index)
{
    opkm_column_call_init(call, get_fn_expr_argtype(fcinfo->flinfo, value_index),
                          opkm_argument_collation(fcinfo, value_index),
                          opkm_argument_collation(fcinfo, value_index + 1),
                          fcinfo->flinfo->fn_mcxt);
    call->arguments_can_change = opkm_arguments_can_change(fcinfo, value_index + 1);
    call->has_whole_rows =
        is_whole_row(opkm_argument_expression(fcinfo, value_index), call->value_oid);

    /* In a parallel plan the leader warns, when it receives the partial states. */
    const Aggref *const aggregate = AggGetAggref(fcinfo);
    call->is_silent = aggregate && DO_AGGSPLIT_SKIPFINAL(aggregate->aggsplit);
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
    OpkmValueType *const cells = opkm_cell_type_for(pattern->cells, call->value_oid);

    if (!cells && !OidIsValid(call->plain_type.oid))
        opkm_value_type_init(&call->plain_type, call->value_oid, call->value_collation,
                             call->context);
    return cells ? cells : &call->plain_type;
}

/* Copies a cached pattern's description. A cell reader has state, so the copy gets its own. */
static OpkmCompiledPattern describe(OpkmPatternSlot *slot, OpkmStoredForm stored,
                                    MemoryContext context)
{
    OpkmCompiledPattern pattern = *opkm_pin_pattern(slot, stored, stored);

    if (pattern.cells)
        pattern.cells = opkm_cell_reader_copy(pattern.cells, context);
    opkm_cache_unpin(&slot->cached);
    return pattern;
}

/* Returns a pattern that stays valid for as long as the group's `context`. */
static const OpkmCompiledPattern *pattern_for_group(OpkmColumnCall *call, OpkmStoredForm stored,
                                                    MemoryContext context)
{
    if (!call->first_pattern.stored)
        call->first_pattern = describe(&call->first_slot, stored, call->context);
    if (opkm_same_stored_form(call->first_pattern.stored, stored))
        return &call->first_pattern;

    OpkmCompiledPattern *const own = MemoryContextAlloc(context, sizeof *own);
    const OpkmCompiledPattern cached = describe(&call->other_slot, stored, context);

    *own = cached;
    own->scanner = NULL;
    own->stored = opkm_copy_stored_form(cached.stored, context);
    own->value =
        cached.value == cached.stored ? own->stored : opkm_copy_stored_form(cached.value, context);
    return own;
}

static void warn_of_whole_rows(OpkmColumnCall *call)
{
    call->is_silent = true;
    ereport(WARNING, errcode(ERRCODE_WARNING),
            errmsg("the pattern names no column, so whole rows are compared"),
            errdetail("Rows are ordered by their first column, and later columns only break ties."),
            errhint("Pass one column as the value, or name columns in a rule, as in "
                    "opkm_rule('close{1,3,2}') or opkm_rule('open[1] < close[1]'). To compare rows "
                    "on purpose, write ROW(a, b)."));
}

OpkmGroupSearch opkm_group_search_start(OpkmColumnCall *call, MemoryContext context,
                                        NullableDatum pattern, NullableDatum k)
{
    require_not_null(pattern, k);
    opkm_require_not_negative("k", DatumGetInt32(k.value));

    const OpkmCompiledPattern *const own =
        pattern_for_group(call, opkm_stored_form(pattern.value), context);

    if (call->has_whole_rows && !own->cells && !call->is_silent)
        warn_of_whole_rows(call);
    return (OpkmGroupSearch){.call = call,
                             .context = context,
                             .pattern = own,
                             .value_type = type_to_read(call, own),
                             .k = DatumGetInt32(k.value)};
}

OpkmScanner *opkm_group_scanner(const OpkmGroupSearch *search)
{
    OpkmPatternSlot *const slot = &search->call->other_slot;
    const OpkmCompiledPattern *pattern = search->pattern;

    if (!pattern->scanner) {
        pattern = opkm_pin_pattern(slot, pattern->stored, pattern->value);
        opkm_cache_unpin(&slot->cached);
    }
    return pattern->scanner;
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
        OidFunctionCall2Coll(F_ARRAY_EQ, search->call->pattern_collation, first, pattern));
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
