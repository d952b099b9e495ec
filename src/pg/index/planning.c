#include "planning.h"

#include "estimates.h"
#include "key_shares.h"
#include "pattern_query.h"

#include "access/gin.h"
#include "catalog/pg_am.h"
#include "catalog/pg_proc.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "pg/arguments.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"
#include "utils/syscache.h"

PG_FUNCTION_INFO_V1(opkm_index_selectivity);

#define ADMITS_STRATEGY 1

/* For each stretch between mismatches. Each costs a look into the index. */
#define WINDOWS_TO_CHOOSE_FROM 10

enum { ARG_TEXT, ARG_PATTERN, ARG_K };

#if PG_VERSION_NUM < 140000
#define is_pseudo_constant_for_index(root, expression, index)                                      \
    is_pseudo_constant_for_index(expression, index)
#endif

/* The class is known by its code, since its OID and its schema can be any. */
static bool serves(OpkmIndexColumn column, const Node *text)
{
    const IndexOptInfo *const index = column.index;
    const Oid type = index->opcintype[column.number];
    FmgrInfo extract_value;

    if (index->relam != GIN_AM_OID || index->indexcollations[column.number] != exprCollation(text))
        return false;
    fmgr_info(get_opfamily_proc(index->opfamily[column.number], type, type, GIN_EXTRACTVALUE_PROC),
              &extract_value);
    return extract_value.fn_addr == opkm_gin_extract_value;
}

/* Under row-level security there is none, so that no estimate tells of hidden rows. */
static OpkmIndexColumn column_for(PlannerInfo *root, Node *text, int relation)
{
    VariableStatData variable;

    examine_variable(root, text, relation, &variable);
    ReleaseVariableStats(variable);

    const List *const indexes =
        variable.rel && root->qual_security_level == 0 ? variable.rel->indexlist : NIL;
    for (int i = 0; i < list_length(indexes); i++) {
        OpkmIndexColumn column = {list_nth(indexes, i), 0};
        for (; column.number < column.index->nkeycolumns; column.number++) {
            if (match_index_to_operand(text, column.number, column.index) && serves(column, text) &&
                (column.index->indpred == NIL || column.index->predOK))
                return column;
        }
    }
    return (OpkmIndexColumn){0};
}

static int32 length_of(OpkmIndexColumn column)
{
    bytea **const options = column.index->opclassoptions;

    return opkm_index_length(options ? options[column.number] : NULL);
}

/* NULL unless both pattern and k are constants. */
static OpkmIndexQuery *constant_query(const List *arguments, OpkmIndexColumn column)
{
    const Const *const pattern = opkm_known_value(list_nth(arguments, ARG_PATTERN));
    const Const *const k = opkm_known_value(list_nth(arguments, ARG_K));

    if (!pattern || !k)
        return NULL;
    return opkm_query_for(pattern->constvalue, pattern->constcollid, DatumGetInt32(k->constvalue),
                          length_of(column), WINDOWS_TO_CHOOSE_FROM);
}

double opkm_indexed_selectivity(const SupportRequestSelectivity *request)
{
    if (request->is_join)
        return -1;

    const OpkmIndexColumn column =
        column_for(request->root, linitial(request->args), request->varRelid);
    const OpkmIndexQuery *const query = column.index ? constant_query(request->args, column) : NULL;
    if (!query || !opkm_query_filters(query))
        return -1;
    return opkm_matching_share(query, opkm_key_shares(column, query));
}

/* The restriction estimator of the index's operator. */
Datum opkm_index_selectivity(PG_FUNCTION_ARGS)
{
    PlannerInfo *const root = (PlannerInfo *)PG_GETARG_POINTER(0);
    const List *const operands = (const List *)PG_GETARG_POINTER(2);
    const Const *const value = opkm_known_value(lsecond(operands));

    if (!value)
        PG_RETURN_FLOAT8(DEFAULT_MATCHING_SEL);

    const OpkmIndexQuery *const query = opkm_query_from_array(value->constvalue);
    const OpkmIndexColumn column = column_for(root, linitial(operands), PG_GETARG_INT32(3));
    if (!opkm_query_filters(query))
        PG_RETURN_FLOAT8(1);
    if (!column.index || length_of(column) != query->length)
        PG_RETURN_FLOAT8(DEFAULT_MATCHING_SEL);
    PG_RETURN_FLOAT8(opkm_candidate_share(query, opkm_key_shares(column, query)));
}

/* A call of opkm_index_query, which is in the schema of opkm_contains. */
static Expr *query_call(const FuncExpr *contains, int32 length)
{
    const Oid types[] = {ANYCOMPATIBLEARRAYOID, INT4OID, INT4OID};
    const Oid function =
        GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum("opkm_index_query"),
                        PointerGetDatum(buildoidvector(types, lengthof(types))),
                        ObjectIdGetDatum(get_func_namespace(contains->funcid)));
    Node *const pattern = list_nth(contains->args, ARG_PATTERN);
    Const *const length_argument =
        makeConst(INT4OID, -1, InvalidOid, sizeof length, Int32GetDatum(length), false, true);

    return (Expr *)makeFuncExpr(
        function, INT8ARRAYOID,
        list_make3(pattern, list_nth(contains->args, ARG_K), length_argument), InvalidOid,
        exprCollation(pattern), COERCE_EXPLICIT_CALL);
}

/* GIN's own estimate knows nothing of how common a key is. enable_seqscan = off overrules this. */
static bool prune_to_pay(OpkmIndexQuery *query, OpkmIndexColumn column)
{
    const double row_bytes = (double)column.index->pages * BLCKSZ / Max(column.index->tuples, 1);

    return opkm_query_prune(query, opkm_key_shares(column, query), row_bytes) || !enable_seqscan;
}

List *opkm_index_conditions(const SupportRequestIndexCondition *request)
{
    const OpkmIndexColumn column = {request->index, request->indexcol};
    const FuncExpr *const call = (const FuncExpr *)request->node;

    if (!is_funcclause(call) || request->indexarg != ARG_TEXT ||
        !serves(column, linitial(call->args)) ||
        !is_pseudo_constant_for_index(
            request->root, (Node *)list_copy_tail(call->args, ARG_PATTERN), column.index))
        return NIL;

    OpkmIndexQuery *const query = constant_query(call->args, column);
    if (query && !(opkm_query_filters(query) && prune_to_pay(query, column)))
        return NIL;

    const Oid admits = get_opfamily_member(
        request->opfamily, column.index->opcintype[column.number], INT8ARRAYOID, ADMITS_STRATEGY);
    Expr *const value = query ? (Expr *)makeConst(INT8ARRAYOID, -1, InvalidOid, -1,
                                                  opkm_query_to_array(query), false, false)
                              : query_call(call, length_of(column));
    return list_make1(make_opclause(admits, BOOLOID, false, linitial(call->args), value, InvalidOid,
                                    request->indexcollation));
}
