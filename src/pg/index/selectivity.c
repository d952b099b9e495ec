/*
 * Estimates, from the frequencies of a query's keys, how many rows the index finds, how many of
 * them match, and which windows are worth looking up. The model comes first, then the code that
 * finds the indexes for a call, and then the planner's two estimators.
 *
 * The model multiplies the frequencies of the windows that a row needs, with a discount for windows
 * that overlap. test/pgtap/index.sql holds its estimates to within ten times of the truth.
 */
#include "planner.h"

#include <math.h>

#include "access/gin.h"
#include "access/htup_details.h"
#include "catalog/pg_statistic.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"
#include "pg/base/arguments.h"
#include "pg/base/callers.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

PG_FUNCTION_INFO_V1(opkm_index_selectivity);

/*
 * Rough times in nanoseconds: to read one row's entry in a posting list, to fetch a candidate's
 * heap page, and to search a row, whose length is judged by its share of the index's size. Only
 * their ratios matter. They are estimates, to which the gains in test/bench/index.sql are
 * sensitive.
 */
#define POSTING_COST 15
#define HEAP_FETCH_COST 1500
#define MIN_ROW_SEARCH_COST 300
#define SEARCH_COST_PER_INDEX_BYTE 0.3

/* A guess at the fraction of candidates that also fit the part of a rule that no window shows. */
#define PARTIAL_RULE_SELECTIVITY 0.5

/* Stands for a frequency of 0, which has no logarithm. */
#define MIN_FREQUENCY 1e-9

enum { ARG_TEXT, ARG_PATTERN, ARG_K, ARG_COUNT };

typedef struct RatedWindow {
    const OpkmQueryWindow *window;
    double log_frequency; /* of the rows that have one of the window's keys */
} RatedWindow;

/* Some of a query's windows, in the query's order. */
typedef struct WindowSet {
    const OpkmIndexQuery *query;
    const double *key_frequencies;
    int32 count;
    RatedWindow members[OPKM_MAX_QUERY_WINDOWS];
} WindowSet;

/* Fills `set` with all windows of the query. */
static void rate_windows(const PlannerInfo *root, OpkmIndexColumn column,
                         const OpkmIndexQuery *query, WindowSet *set)
{
    set->query = query;
    set->key_frequencies = opkm_key_frequencies(root, column, query);
    set->count = query->window_count;
    for (int32 i = 0; i < set->count; i++) {
        const OpkmQueryWindow *const window = &query->windows[i];
        double lacking = 1;
        for (int32 key = 0; key < window->key_count; key++)
            lacking *= 1 - set->key_frequencies[window->key_numbers[key]];
        set->members[i] = (RatedWindow){window, log(fmax(1 - lacking, MIN_FREQUENCY))};
    }
}

/*
 * Returns the probability that a row has all windows but those that k mismatches spoil, for the
 * placement of the mismatches that makes it highest.
 *
 * Overlapping windows are far from independent. So a window that follows one that the row has
 * counts with its frequency raised to the power sqrt(new positions / length), a heuristic. At
 * length 8, a window of frequency 0.01 that adds two positions counts as 0.1.
 *
 * This is dynamic programming on logarithms, in O(k * windows). Going backwards, each window is
 * either in the row, or is spoilt by a mismatch at its last position, along with all that overlap.
 */
static double best_placement_probability(const WindowSet *set, int32 k)
{
    const RatedWindow *const members = set->members;
    const int32 length = set->query->length;
    double discounted[OPKM_MAX_QUERY_WINDOWS];

    /*
     * best[spare % 2][i] is the highest log probability for the windows from i on, with `spare`
     * mismatches to place, if window i gets no discount.
     */
    double best[2][OPKM_MAX_QUERY_WINDOWS + 1] = {0};

    /* A query that filters has more windows than mismatches, which bounds the loop below. */
    Assert(k >= 0 && k < OPKM_MAX_QUERY_WINDOWS);
    for (int32 i = 0; i < set->count; i++) {
        const double step = i > 0 ? members[i].window->last - members[i - 1].window->last : length;
        discounted[i] = members[i].log_frequency * sqrt(Min(step / length, 1));
    }
    for (int32 spare = 0; spare <= k; spare++) {
        double rest = 0; /* for the windows after i, if the row has window i */
        for (int32 i = set->count, clear = set->count; i-- > 0;) {
            /* `clear` is the first window that starts after window i ends. */
            while (clear > i + 1 && members[clear - 1].window->first > members[i].window->last)
                clear--;

            const double if_spoilt = spare > 0 ? best[1 - spare % 2][clear] : -HUGE_VAL;
            best[spare % 2][i] = Max(members[i].log_frequency + rest, if_spoilt);
            rest = Max(discounted[i] + rest, if_spoilt);
        }
    }
    return exp(best[k % 2][0]);
}

/* A row can become a candidate through any of the k + 1 parts between mismatches. */
static double candidate_fraction(const WindowSet *set)
{
    return fmin((set->query->k + 1) * best_placement_probability(set, set->query->k), 1);
}

/* Each mismatch is taken to multiply the exact matches by the pattern's length. */
static double matching_fraction(const WindowSet *set)
{
    const double m = set->members[set->count - 1].window->last + 1;
    const double matching = best_placement_probability(set, 0) * pow(m, set->query->k);

    return fmin(matching, candidate_fraction(set)) *
           (set->query->is_partial ? PARTIAL_RULE_SELECTIVITY : 1);
}

/* Returns the cost of a search by these windows, per indexed row. GIN reads each key only once. */
static double cost_per_row(const WindowSet *set, double candidate_cost)
{
    bool is_read[OPKM_MAX_QUERY_KEYS] = {false};
    double postings = 0;

    for (int32 i = 0; i < set->count; i++) {
        const OpkmQueryWindow *const window = set->members[i].window;
        for (int32 key = 0; key < window->key_count; key++) {
            const uint8 number = window->key_numbers[key];
            postings += is_read[number] ? 0 : set->key_frequencies[number];
            is_read[number] = true;
        }
    }
    return postings * POSTING_COST + candidate_fraction(set) * candidate_cost;
}

static int compare_commonest_first(const void *a, const void *b)
{
    const double difference =
        ((const RatedWindow *)b)->log_frequency - ((const RatedWindow *)a)->log_frequency;

    return (difference > 0) - (difference < 0);
}

/* Removes a window along with all that have the same keys, since removing one saves no lookup. */
static void remove_window(WindowSet *set, const OpkmQueryWindow *removed)
{
    int32 kept = 0;

    for (int32 i = 0; i < set->count; i++) {
        const OpkmQueryWindow *const window = set->members[i].window;
        if (window->key_count != removed->key_count ||
            memcmp(window->key_numbers, removed->key_numbers, (size_t)window->key_count) != 0)
            set->members[kept++] = set->members[i];
    }
    set->count = kept;
}

/* Tries the windows from the commonest to the rarest, and removes each if that lowers the cost. */
bool opkm_prune_query(const PlannerInfo *root, OpkmIndexColumn column, OpkmIndexQuery *query)
{
    const double row_bytes = (double)column.index->pages * BLCKSZ / Max(column.index->tuples, 1);
    const double search_cost = fmax(row_bytes * SEARCH_COST_PER_INDEX_BYTE, MIN_ROW_SEARCH_COST);
    const double candidate_cost = search_cost + HEAP_FETCH_COST;
    const OpkmIndexQuery original = *query;
    WindowSet kept;

    rate_windows(root, column, &original, &kept);

    double cost = cost_per_row(&kept, candidate_cost);
    WindowSet sorted = kept;
    qsort(sorted.members, (size_t)sorted.count, sizeof(RatedWindow), compare_commonest_first);
    for (int32 i = 0; i < sorted.count; i++) {
        WindowSet fewer = kept;
        remove_window(&fewer, sorted.members[i].window);

        /* Once every row is a candidate, removing more windows would always look cheaper. */
        const double cost_of_fewer = cost_per_row(&fewer, candidate_cost);
        if (cost_of_fewer < fmin(cost, candidate_cost)) {
            kept = fewer;
            cost = cost_of_fewer;
        }
    }

    query->window_count = query->key_count = 0;
    for (int32 i = 0; i < kept.count; i++) {
        const OpkmQueryWindow *const window = kept.members[i].window;
        opkm_query_add_window(query, window->first, window->last);
        for (int32 key = 0; key < window->key_count; key++)
            opkm_query_add_key(query, original.keys[window->key_numbers[key]]);
    }

    /* Heap fetches are left to the planner, which knows how many candidates share a page. */
    return cost_per_row(&kept, search_cost) < search_cost / 2;
}

/* A support function can be attached to any function, so nothing is known of the arguments. */
bool opkm_is_contains_call(Oid function, const List *arguments, Oid collation,
                           OpkmContainsCall *call)
{
    if (list_length(arguments) != ARG_COUNT || !opkm_function_is(function, "opkm_contains"))
        return false;
    call->text = list_nth(arguments, ARG_TEXT);
    call->pattern = list_nth(arguments, ARG_PATTERN);
    call->k = list_nth(arguments, ARG_K);

    /* In an index scan another table's column is a parameter, for which a constant stands here. */
    const Oid pattern_type = exprType(call->pattern);
    const List *const in_scan =
        list_make2(call->text, makeNullConst(pattern_type, -1, exprCollation(call->pattern)));

    call->text_collation = opkm_collation_among(in_scan, ARG_TEXT, collation);
    call->pattern_collation = opkm_collation_among(in_scan, ARG_PATTERN, collation);
    return OidIsValid(get_base_element_type(pattern_type)) && exprType(call->k) == INT4OID;
}

bool opkm_searches_rows(const OpkmContainsCall *call)
{
    return type_is_rowtype(get_base_element_type(exprType(call->text)));
}

/* The class can have any OID and schema, so it is recognized by one of its support functions. */
bool opkm_column_serves(OpkmIndexColumn column, Oid collation)
{
    const Oid family = column.index->opfamily[column.number];
    const Oid type = column.index->opcintype[column.number];

    return column.index->indexcollations[column.number] == collation &&
           opkm_function_is(get_opfamily_proc(family, type, type, GIN_EXTRACTQUERY_PROC),
                            "opkm_gin_extract_query");
}

static int32 shape_length(OpkmIndexColumn column)
{
    bytea **const options = column.index->opclassoptions;

    return opkm_index_length(options ? options[column.number] : NULL);
}

const OpkmIndexQuery *opkm_constant_query(const PlannerInfo *root, const OpkmContainsCall *call,
                                          OpkmIndexColumn column)
{
    const Const *const pattern = opkm_non_null_const(call->pattern);
    const Const *const k = opkm_non_null_const(call->k);

    if (!pattern || !k)
        return NULL;
    return opkm_cached_query(root, &(OpkmQuerySource){.pattern = pattern->constvalue,
                                                      .collation = call->pattern_collation,
                                                      .k = DatumGetInt32(k->constvalue),
                                                      .length = shape_length(column),
                                                      .holds_rows = opkm_searches_rows(call)});
}

/*
 * Returns a list of the OpkmIndexColumns that hold `text`, and sets *not_null to the fraction of
 * rows that they index. Under row-level security the list is empty, so that no estimate reveals
 * anything of hidden rows.
 */
static List *find_index_columns(PlannerInfo *root, Node *text, Oid collation, int relid,
                                double *not_null)
{
    VariableStatData variable;
    List *columns = NIL;
    ListCell *cell;

    examine_variable(root, text, relid, &variable);
    *not_null = 1;
    if (HeapTupleIsValid(variable.statsTuple))
        *not_null -= (double)((Form_pg_statistic)GETSTRUCT(variable.statsTuple))->stanullfrac;
    ReleaseVariableStats(variable);

    if (!variable.rel || variable.rel->baserestrict_min_security < root->qual_security_level)
        return NIL;
    foreach (cell, variable.rel->indexlist) {
        IndexOptInfo *const index = lfirst_node(IndexOptInfo, cell);
        for (OpkmIndexColumn column = {index, 0}; column.number < index->nkeycolumns;
             column.number++) {
            if (match_index_to_operand(text, column.number, index) &&
                opkm_column_serves(column, collation) && (index->indpred == NIL || index->predOK))
                columns = lappend(columns, memcpy(palloc(sizeof column), &column, sizeof column));
        }
    }
    return columns;
}

/* An index with the call as its predicate holds only matches, and tells nothing of the table. */
static bool is_predicate_of(const IndexOptInfo *index, const List *arguments)
{
    ListCell *cell;

    foreach (cell, index->indpred) {
        const FuncExpr *const term = lfirst(cell);
        if (is_funcclause(term) && equal(term->args, arguments))
            return true;
    }
    return false;
}

/* Of several indexes, the one with the longest shapes leaves the least to guess. */
double opkm_indexed_selectivity(const SupportRequestSelectivity *request,
                                const OpkmContainsCall *call)
{
    if (request->is_join)
        return -1;

    double not_null;
    const List *const columns = find_index_columns(request->root, call->text, call->text_collation,
                                                   request->varRelid, &not_null);
    int32 longest = 0;
    double selectivity = -1;
    WindowSet windows;
    ListCell *cell;

    foreach (cell, columns) {
        const OpkmIndexColumn *const column = lfirst(cell);
        const OpkmIndexQuery *const query = opkm_constant_query(request->root, call, *column);
        if (query && query->length > longest && opkm_query_filters(query) &&
            !is_predicate_of(column->index, request->args)) {
            longest = query->length;
            rate_windows(request->root, *column, query, &windows);
            selectivity = not_null * matching_fraction(&windows);
        }
    }
    return selectivity;
}

/*
 * Returns the constant query of an operator's call, or NULL. Any user can attach the estimator to
 * an operator of their own, with operands of any type.
 */
static OpkmIndexQuery *query_of_operator(Oid operator_id, const List *operands)
{
    const Const *const value = opkm_non_null_const(opkm_nth_argument(operands, 1));

    if (!value || value->consttype != INT8ARRAYOID ||
        !opkm_function_is(get_opcode(operator_id), "opkm_index_admits"))
        return NULL;
    return opkm_query_from_array(value->constvalue);
}

/* The restriction estimator of @~>: returns the fraction of rows that are candidates. */
Datum opkm_index_selectivity(PG_FUNCTION_ARGS)
{
    opkm_require_call_by_server(fcinfo, 4);

    PlannerInfo *const root = (PlannerInfo *)PG_GETARG_POINTER(0);
    const List *const operands = (const List *)PG_GETARG_POINTER(2);
    OpkmIndexQuery *const query = query_of_operator(PG_GETARG_OID(1), operands);

    if (!query || !opkm_query_filters(query))
        PG_RETURN_FLOAT8(query ? 1 : DEFAULT_MATCHING_SEL);

    double not_null;
    const List *const columns = find_index_columns(root, linitial(operands), PG_GET_COLLATION(),
                                                   PG_GETARG_INT32(3), &not_null);
    double selectivity = DEFAULT_MATCHING_SEL;
    WindowSet windows;
    ListCell *cell;

    foreach (cell, columns) {
        const OpkmIndexColumn *const column = lfirst(cell);
        if (shape_length(*column) == query->length) {
            rate_windows(root, *column, query, &windows);
            selectivity = not_null * candidate_fraction(&windows);
        }
    }
    pfree(query);
    PG_RETURN_FLOAT8(selectivity);
}
