#include "guards.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/pathnodes.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

/* In units of cpu_operator_cost: up to here, a leakproof condition goes ahead of any policy. */
#define CHEAP_CONDITION_COST 10

typedef struct Condition {
    RestrictInfo *info;
    Index security_level;
    Cost cost;
    int place;
} Condition;

bool opkm_is_fixed_in_scan(const SupportRequestIndexCondition *request, Node *expression)
{
#if PG_VERSION_NUM >= 140000
    return is_pseudo_constant_for_index(request->root, expression, request->index);
#else
    return is_pseudo_constant_for_index(expression, request->index);
#endif
}

static Condition condition_at(const SupportRequestIndexCondition *request, int place)
{
    RestrictInfo *const info = list_nth(request->index->rel->joininfo, place);
    QualCost cost;

    cost_qual_eval_node(&cost, (Node *)info, request->root);

    const bool goes_ahead =
        info->leakproof && cost.per_tuple < CHEAP_CONDITION_COST * cpu_operator_cost;
    return (Condition){info, goes_ahead ? 0 : info->security_level, cost.per_tuple, place};
}

/* The order of PostgreSQL's order_qual_clauses. */
static bool is_tested_before(Condition a, Condition b)
{
    if (a.security_level != b.security_level)
        return a.security_level < b.security_level;
    return a.cost < b.cost || (a.cost <= b.cost && a.place < b.place);
}

static int compare_by_testing(const ListCell *a, const ListCell *b)
{
    return is_tested_before(*(const Condition *)lfirst(a), *(const Condition *)lfirst(b)) ? -1 : 1;
}

/* The clause, and all that it joins by AND and OR at any depth. */
static List *terms_of(Node *clause)
{
    List *terms = list_make1(clause);

    for (int i = 0; i < list_length(terms); i++) {
        const Node *const term = list_nth(terms, i);
        if (is_andclause(term) || is_orclause(term))
            terms = list_concat(terms, ((const BoolExpr *)term)->args);
    }
    return terms;
}

static bool has_term(Node *clause, const Node *term)
{
    List *const terms = terms_of(clause);
    const bool has = list_member(terms, term);

    list_free(terms);
    return has;
}

static bool guards_call(const SupportRequestIndexCondition *request, const BoolExpr *conjunction)
{
    bool is_after_guard = false;

    for (int i = 0; i < list_length(conjunction->args); i++) {
        Node *const term = list_nth(conjunction->args, i);
        if (is_after_guard && has_term(term, request->node))
            return true;
        is_after_guard |= opkm_is_fixed_in_scan(request, term);
    }
    return false;
}

/* As in `(p <> '{}' AND opkm_contains(t, p)) OR ...`, which is rechecked without its guard. */
static bool any_guards_within(const SupportRequestIndexCondition *request, const List *conditions)
{
    bool any = false;

    for (int i = 0; !any && i < list_length(conditions); i++) {
        List *const terms = terms_of((Node *)list_nth_node(RestrictInfo, conditions, i)->clause);
        for (int j = 0; !any && j < list_length(terms); j++)
            any = is_andclause(list_nth(terms, j)) && guards_call(request, list_nth(terms, j));
        list_free(terms);
    }
    return any;
}

/* The planner leaves a constant TRUE where it has turned a join's equality into two restrictions.
 */
static bool is_in_same_join(const RestrictInfo *other, const RestrictInfo *call)
{
    return !other->pseudoconstant && !IsA(other->clause, Const) &&
           other->is_pushed_down == call->is_pushed_down &&
           bms_equal(other->required_relids, call->required_relids);
}

/* The conditions of the call's join, in order of testing. */
static List *conditions_beside(const SupportRequestIndexCondition *request,
                               const RestrictInfo *call)
{
    List *conditions = NIL;

    for (int i = 0; i < list_length(request->index->rel->joininfo); i++) {
        const Condition other = condition_at(request, i);
        if (is_in_same_join(other.info, call))
            conditions = lappend(conditions, memcpy(palloc(sizeof other), &other, sizeof other));
    }
    list_sort(conditions, compare_by_testing);
    return conditions;
}

/* Whatever is not leakproof, but for the commonest guard: `cardinality(p) > 0`. */
static bool can_fail(const RestrictInfo *guard)
{
    const OpExpr *const test = (const OpExpr *)guard->clause;
    const FuncExpr *const size = is_opclause(test) ? (const FuncExpr *)get_leftop(test) : NULL;

    if (is_funcclause(size) && size->funcid == fmgr_internal_function("array_cardinality") &&
        IsA(linitial(size->args), Var) && IsA(llast(test->args), Const))
        return !get_func_leakproof(get_opcode(test->opno));
    return contain_leaked_vars((Node *)test);
}

/*
 * Conditions on the indexed table go down to it along with the call. The others stay at the join,
 * and are guards if a scan tests them before one that goes down. Tested by the index, a guard also
 * gets the rows that those kept from it, as in `s.kind = p.kind AND p.weight::int > 0`.
 */
static bool find_guards_at_join(const SupportRequestIndexCondition *request,
                                const RestrictInfo *call, List **guards)
{
    const RelOptInfo *const table = request->index->rel;
    const List *const conditions = conditions_beside(request, call);
    int first_down = list_length(conditions);
    int last_down = 0;

    for (int i = 0; i < list_length(conditions); i++) {
        const RestrictInfo *const other = ((const Condition *)list_nth(conditions, i))->info;
        if (bms_overlap(other->clause_relids, table->relids)) {
            /* A hash or merge join tests its equality first. */
            const bool is_equality = other->mergeopfamilies || OidIsValid(other->hashjoinoperator);
            first_down = is_equality ? -1 : Min(first_down, i);
            last_down = i;
        }
    }
    for (int i = 0; i < last_down; i++) {
        const RestrictInfo *const guard = ((const Condition *)list_nth(conditions, i))->info;
        if (bms_overlap(guard->clause_relids, table->relids))
            continue;

        /*
         * One partition's index takes the call down to all, even to those that are scanned.
         * Under OR, another term can bring rows to the call.
         */
        if (IS_OTHER_REL(table) || is_orclause(call->clause) ||
            contain_volatile_functions((Node *)guard->clause) ||
            !bms_is_subset(guard->clause_relids, call->clause_relids) ||
            (i > first_down && can_fail(guard)))
            return false;
        if ((Node *)call->clause == request->node)
            *guards = lappend(*guards, guard->clause);
    }
    return true;
}

bool opkm_find_guards(const SupportRequestIndexCondition *request, List **guards)
{
    const List *const conditions = request->index->rel->joininfo;

    *guards = NIL;
    if (any_guards_within(request, conditions) ||
        any_guards_within(request, request->index->rel->baserestrictinfo))
        return false;
    for (int i = 0; i < list_length(conditions); i++) {
        const RestrictInfo *const call = list_nth(conditions, i);
        if (has_term((Node *)call->clause, request->node) &&
            !find_guards_at_join(request, call, guards))
            return false;
    }
    return true;
}

Expr *opkm_guarded(Expr *operand, List *guards)
{
    const Oid type = exprType((Node *)operand);

    /* Nested, since AND goes on after a NULL, and a join does not. */
    for (int i = list_length(guards); i-- > 0;) {
        CaseWhen *const when = makeNode(CaseWhen);
        CaseExpr *const choice = makeNode(CaseExpr);

        when->expr = list_nth(guards, i);
        when->result = operand;
        when->location = choice->location = -1;
        choice->casetype = type;
        choice->args = list_make1(when);
        choice->defresult = (Expr *)makeNullConst(type, -1, InvalidOid);
        operand = (Expr *)choice;
    }
    return operand;
}
