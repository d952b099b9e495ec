#include "guards.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/pathnodes.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"

typedef struct Condition {
    RestrictInfo *info;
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
    return (Condition){info, cost.per_tuple, place};
}

static bool is_tested_before(Condition a, Condition b)
{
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

static bool is_in_same_join(const RestrictInfo *other, const RestrictInfo *call)
{
    return !other->pseudoconstant && other->is_pushed_down == call->is_pushed_down &&
           bms_equal(other->required_relids, call->required_relids);
}

/* A condition on the indexed table goes down to it along with the call. */
static bool stays_at_join(const RestrictInfo *other, const RestrictInfo *call,
                          const RelOptInfo *table)
{
    return is_in_same_join(other, call) && !bms_overlap(other->clause_relids, table->relids);
}

/* In `s.kind = p.kind AND p.weight::int > 0`, a scan keeps rows from the cast. The index cannot. */
static bool needs_guard_itself(const RestrictInfo *guard, const RestrictInfo *call,
                               const RelOptInfo *table)
{
    for (int i = 0; i < list_length(table->joininfo); i++) {
        const RestrictInfo *const other = list_nth(table->joininfo, i);
        if (other != call && is_in_same_join(other, call) && !stays_at_join(other, call, table))
            return contain_leaked_vars((Node *)guard->clause);
    }
    return false;
}

static List *conditions_before(const SupportRequestIndexCondition *request, int place)
{
    const RelOptInfo *const table = request->index->rel;
    const Condition call = condition_at(request, place);
    List *before = NIL;

    for (int i = 0; i < list_length(table->joininfo); i++) {
        const Condition other = condition_at(request, i);

        if (stays_at_join(other.info, call.info, table) && is_tested_before(other, call))
            before = lappend(before, memcpy(palloc(sizeof other), &other, sizeof other));
    }
    list_sort(before, compare_by_testing);
    return before;
}

bool opkm_find_guards(const SupportRequestIndexCondition *request, List **guards)
{
    const List *const conditions = request->index->rel->joininfo;

    *guards = NIL;
    if (any_guards_within(request, conditions) ||
        any_guards_within(request, request->index->rel->baserestrictinfo))
        return false;
    for (int place = 0; place < list_length(conditions); place++) {
        const RestrictInfo *const call = list_nth(conditions, place);
        const List *const before =
            has_term((Node *)call->clause, request->node) ? conditions_before(request, place) : NIL;

        /* One partition's index takes the call down to all, even to those that are scanned. */
        if (before && IS_OTHER_REL(request->index->rel))
            return false;

        /* Under OR, another term can bring rows to the call. */
        for (int i = 0; i < list_length(before); i++) {
            const RestrictInfo *const guard = ((const Condition *)list_nth(before, i))->info;
            if (is_orclause(call->clause) || contain_volatile_functions((Node *)guard->clause) ||
                !bms_is_subset(guard->clause_relids, call->clause_relids) ||
                needs_guard_itself(guard, call, request->index->rel))
                return false;
            if ((Node *)call->clause == request->node)
                *guards = lappend(*guards, guard->clause);
        }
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
