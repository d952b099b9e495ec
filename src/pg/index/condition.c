#include "planner.h"

#include "estimates.h"
#include "guards.h"
#include "statistics.h"
#include "runtime_operand.h"
#include "lookup_cost.h"
#include "operator_class.h"
#include "plan_notes.h"

#include "access/htup_details.h"
#include "catalog/pg_statistic.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "pg/base/arguments.h"
#include "pg/base/callers.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

PG_FUNCTION_INFO_V1(opkm_index_selectivity);

#define ADMITS_STRATEGY 1

enum { ARG_TEXT, ARG_PATTERN, ARG_K, ARG_COUNT };

/* A call of opkm_contains. */
typedef struct Search {
    Node *text;
    Node *pattern;
    Node *k;
    Oid text_collation;
    Oid pattern_collation;
} Search;

static Search search_of(const List *arguments, Oid collation)
{
    Node *const text = list_nth(arguments, ARG_TEXT);
    Node *const pattern = list_nth(arguments, ARG_PATTERN);

    /* By the time that an index is searched, another table's column has become a value. */
    const List *const in_scan =
        list_make2(text, makeNullConst(exprType(pattern), -1, exprCollation(pattern)));

    return (Search){.text = text,
                    .pattern = pattern,
                    .k = list_nth(arguments, ARG_K),
                    .text_collation = opkm_collation_among(in_scan, ARG_TEXT, collation),
                    .pattern_collation = opkm_collation_among(in_scan, ARG_PATTERN, collation)};
}

bool opkm_is_contains(Oid function, const List *arguments)
{
    return list_length(arguments) == ARG_COUNT &&
           OidIsValid(get_base_element_type(exprType(list_nth(arguments, ARG_PATTERN)))) &&
           exprType(list_nth(arguments, ARG_K)) == INT4OID &&
           opkm_function_is(function, "opkm_contains");
}

static bool serves(OpkmIndexColumn column, Oid collation)
{
    const IndexOptInfo *const index = column.index;

    return index->indexcollations[column.number] == collation &&
           opkm_is_own_family(index->opfamily[column.number]);
}

/* What there is to estimate from. */
typedef struct Evidence {
    List *columns;
    double not_null; /* the share of the rows that an index holds */
} Evidence;

/* Under row-level security there are no columns, so that no estimate tells of hidden rows. */
static Evidence evidence_on(PlannerInfo *root, Node *text, Oid collation, int relation)
{
    VariableStatData variable;
    List *columns = NIL;
    double not_null = 1;

    examine_variable(root, text, relation, &variable);
    if (HeapTupleIsValid(variable.statsTuple))
        not_null -= (double)((Form_pg_statistic)GETSTRUCT(variable.statsTuple))->stanullfrac;
    ReleaseVariableStats(variable);

    const RelOptInfo *const table = variable.rel;
    const List *const indexes =
        table && table->baserestrict_min_security >= root->qual_security_level ? table->indexlist
                                                                               : NIL;
    for (int i = 0; i < list_length(indexes); i++) {
        OpkmIndexColumn column = {list_nth(indexes, i), 0};
        for (; column.number < column.index->nkeycolumns; column.number++) {
            if (match_index_to_operand(text, column.number, column.index) &&
                serves(column, collation) && (column.index->indpred == NIL || column.index->predOK))
                columns = lappend(columns, memcpy(palloc(sizeof column), &column, sizeof column));
        }
    }
    return (Evidence){columns, not_null};
}

static int32 length_of(OpkmIndexColumn column)
{
    bytea **const options = column.index->opclassoptions;

    return opkm_index_length(options ? options[column.number] : NULL);
}

static OpkmIndexForm form_of(OpkmIndexColumn column, Search search)
{
    const Oid element = get_base_element_type(exprType(search.text));

    return (OpkmIndexForm){.length = length_of(column), .holds_rows = type_is_rowtype(element)};
}

/* NULL unless both pattern and k are constants. */
static const OpkmIndexQuery *constant_query(PlannerInfo *root, Search search,
                                            OpkmIndexColumn column)
{
    const Const *const pattern = opkm_non_null_const(search.pattern);
    const Const *const k = opkm_non_null_const(search.k);

    if (!pattern || !k)
        return NULL;
    return opkm_noted_query(root, pattern->constvalue, search.pattern_collation,
                            DatumGetInt32(k->constvalue), form_of(column, search));
}

/* All rows of such an index match, which tells nothing of the table's. */
static bool is_limited_to(const IndexOptInfo *index, const List *arguments)
{
    for (int i = 0; i < list_length(index->indpred); i++) {
        const FuncExpr *const term = list_nth(index->indpred, i);
        if (is_funcclause(term) && equal(term->args, arguments))
            return true;
    }
    return false;
}

double opkm_indexed_selectivity(const SupportRequestSelectivity *request)
{
    if (request->is_join)
        return -1;

    PlannerInfo *const root = request->root;
    const Search search = search_of(request->args, request->inputcollid);
    const Evidence evidence =
        evidence_on(root, search.text, search.text_collation, request->varRelid);
    int32 longest = 0;
    double share = -1;

    /* Longer shapes leave less to guess. */
    for (int i = 0; i < list_length(evidence.columns); i++) {
        const OpkmIndexColumn *const column = list_nth(evidence.columns, i);
        const OpkmIndexQuery *const query = constant_query(root, search, *column);
        if (query && query->length > longest && opkm_query_filters(query) &&
            !is_limited_to(column->index, request->args)) {
            longest = query->length;
            share = evidence.not_null *
                    opkm_matching_share(query, opkm_key_shares(root, *column, query));
        }
    }
    return share;
}

/* NULL unless this is the index's operator, with a constant query. */
static OpkmIndexQuery *query_of_operator(Oid operator_id, const List *operands)
{
    const Const *const value = opkm_non_null_const(opkm_nth_argument(operands, 1));

    if (!value || value->consttype != INT8ARRAYOID ||
        !opkm_function_is(get_opcode(operator_id), "opkm_index_admits"))
        return NULL;
    return opkm_query_from_array(value->constvalue);
}

/* The restriction estimator of the index's operator. */
Datum opkm_index_selectivity(PG_FUNCTION_ARGS)
{
    opkm_require_call_by_server(fcinfo, 4);

    PlannerInfo *const root = (PlannerInfo *)PG_GETARG_POINTER(0);
    const List *const operands = (const List *)PG_GETARG_POINTER(2);
    OpkmIndexQuery *const query = query_of_operator(PG_GETARG_OID(1), operands);

    if (!query)
        PG_RETURN_FLOAT8(DEFAULT_MATCHING_SEL);

    const Evidence evidence =
        evidence_on(root, linitial(operands), PG_GET_COLLATION(), PG_GETARG_INT32(3));
    const bool filters = opkm_query_filters(query);
    double share = filters ? DEFAULT_MATCHING_SEL : 1;

    for (int i = 0; filters && i < list_length(evidence.columns); i++) {
        const OpkmIndexColumn *const column = list_nth(evidence.columns, i);
        if (length_of(*column) == query->length)
            share = evidence.not_null *
                    opkm_candidate_share(query, opkm_key_shares(root, *column, query));
    }
    pfree(query);
    PG_RETURN_FLOAT8(share);
}

/* GIN's own estimate knows nothing of how common a key is. enable_seqscan = off overrules this. */
static bool prune_to_pay(PlannerInfo *root, OpkmIndexQuery *query, OpkmIndexColumn column)
{
    const double row_bytes = (double)column.index->pages * BLCKSZ / Max(column.index->tuples, 1);

    return opkm_query_prune(query, opkm_key_shares(root, column, query), row_bytes) ||
           !enable_seqscan;
}

/* What the index is asked, or NULL if it cannot help. */
static Expr *operand_for(const SupportRequestIndexCondition *request, Search search,
                         OpkmIndexColumn column)
{
    PlannerInfo *const root = request->root;
    const OpkmIndexQuery *const whole = constant_query(root, search, column);

    if (!whole) {
        List *guards;
        Expr *const late = opkm_late_operand(search.pattern, search.pattern_collation, search.k,
                                             form_of(column, search).holds_rows);
        return opkm_find_guards(request, &guards) ? opkm_guarded(late, guards) : NULL;
    }

    OpkmIndexQuery query = *whole;
    if (!opkm_query_filters(&query) || !prune_to_pay(root, &query, column))
        return NULL;
    return (Expr *)makeConst(INT8ARRAYOID, -1, InvalidOid, -1, opkm_query_to_array(&query), false,
                             false);
}

List *opkm_index_conditions(const SupportRequestIndexCondition *request)
{
    const OpkmIndexColumn column = {request->index, request->indexcol};
    const FuncExpr *const call = (const FuncExpr *)request->node;

    if (!is_funcclause(call) || request->indexarg != ARG_TEXT ||
        !opkm_is_contains(call->funcid, call->args))
        return NIL;

    const Search search = search_of(call->args, call->inputcollid);
    const Oid admits = get_opfamily_member(
        request->opfamily, column.index->opcintype[column.number], INT8ARRAYOID, ADMITS_STRATEGY);
    if (!OidIsValid(admits) || !serves(column, search.text_collation) ||
        !opkm_is_fixed_in_scan(request, search.pattern) ||
        !opkm_is_fixed_in_scan(request, search.k))
        return NIL;

    Expr *const operand = operand_for(request, search, column);
    if (!operand)
        return NIL;
    opkm_adopt_costing(column.index);
    return list_make1(make_opclause(admits, BOOLOID, false, (Expr *)search.text, operand,
                                    InvalidOid, request->indexcollation));
}
