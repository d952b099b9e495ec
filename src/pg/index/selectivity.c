#include "estimates.h"

#include <math.h>

/* Rough times in nanoseconds. Only their ratios matter. */
#define POSTING_COST 15
#define PAGE_VISIT_COST 1500
#define MIN_ROW_SEARCH_COST 300
#define SEARCH_COST_PER_INDEX_BYTE 0.3

/* Of the rows that have all windows, those taken to fit what the index cannot see of a rule. */
#define UNSEEN_ORDER_SHARE 0.5

/* Stands for a share of 0, whose logarithm would spoil the sums. */
#define MIN_SHARE 1e-9

/* A window of the query, with the logarithm of the share of rows that have it. */
typedef struct Window {
    const OpkmQueryWindow *asked;
    double log_share;
} Window;

typedef struct Choice {
    int32 length;
    int32 count;
    Window windows[OPKM_MAX_QUERY_WINDOWS];
} Choice;

static void choose_all(Choice *choice, const OpkmIndexQuery *query, const double *shares)
{
    choice->length = query->length;
    choice->count = query->window_count;
    for (int32 i = 0; i < choice->count; i++) {
        const OpkmQueryWindow *const asked = &query->windows[i];
        double lacking = 1;
        for (int32 key = 0; key < asked->key_count; key++)
            lacking *= 1 - shares[asked->key_numbers[key]];
        choice->windows[i] = (Window){asked, log(fmax(1 - lacking, MIN_SHARE))};
    }
}

/*
 * The chance that a row has all windows but those that k mismatches spoil, for the likeliest places
 * of those. A row that has one window has an overlapping one far more often than that one's share
 * says. So a window after one that is held counts only in part, by how much of it is new.
 */
static double likeliest_way(const Choice *choice, int32 k)
{
    const Window *const windows = choice->windows;
    const int32 count = choice->count;

    /* The logarithm from each window on, with `spare` mismatches left, or one fewer. */
    double if_new[OPKM_MAX_QUERY_WINDOWS];
    double afresh[2][OPKM_MAX_QUERY_WINDOWS + 1] = {0};

    for (int32 i = 0; i < count; i++) {
        const double step =
            i > 0 ? windows[i].asked->last - windows[i - 1].asked->last : choice->length;
        if_new[i] = windows[i].log_share * sqrt(Min(step / choice->length, 1));
    }
    for (int32 spare = 0; spare <= k; spare++) {
        double after_held = 0;
        for (int32 i = count, unspoilt = count; i-- > 0;) {
            while (unspoilt > i + 1 && windows[unspoilt - 1].asked->first > windows[i].asked->last)
                unspoilt--;

            const double if_spoilt = spare > 0 ? afresh[1 - spare % 2][unspoilt] : -HUGE_VAL;
            afresh[spare % 2][i] = Max(windows[i].log_share + after_held, if_spoilt);
            after_held = Max(if_new[i] + after_held, if_spoilt);
        }
    }
    return exp(afresh[k % 2][0]);
}

/* A row gets in by any of k + 1 stretches between mismatches. */
static double candidates_of(const Choice *choice, int32 k)
{
    return fmin((k + 1) * likeliest_way(choice, k), 1);
}

double opkm_candidate_share(const OpkmIndexQuery *query, const double *shares)
{
    Choice choice;

    choose_all(&choice, query, shares);
    return candidates_of(&choice, query->k);
}

/* Each mismatch lets in about as many shapes again as the pattern has positions. */
double opkm_matching_share(const OpkmIndexQuery *query, const double *shares)
{
    const double positions = query->windows[query->window_count - 1].last + 1;
    Choice choice;

    choose_all(&choice, query, shares);
    return fmin(likeliest_way(&choice, 0) * pow(positions, query->k),
                candidates_of(&choice, query->k)) *
           (query->is_partial ? UNSEEN_ORDER_SHARE : 1);
}

/* For each row of the table. A key's rows are read once, however many windows have it. */
static double cost_of(const Choice *choice, int32 k, const double *shares, double recheck_cost)
{
    bool is_read[OPKM_MAX_QUERY_KEYS] = {false};
    double postings = 0;

    for (int32 i = 0; i < choice->count; i++) {
        const OpkmQueryWindow *const asked = choice->windows[i].asked;
        for (int32 key = 0; key < asked->key_count; key++) {
            postings += is_read[asked->key_numbers[key]] ? 0 : shares[asked->key_numbers[key]];
            is_read[asked->key_numbers[key]] = true;
        }
    }
    return postings * POSTING_COST + candidates_of(choice, k) * recheck_cost;
}

static int compare_commonest_first(const void *a, const void *b)
{
    const double difference = ((const Window *)b)->log_share - ((const Window *)a)->log_share;

    return (difference > 0) - (difference < 0);
}

/* Windows with the same keys go together, since dropping only one saves nothing. */
static void choose_without(Choice *fewer, const Choice *choice, const OpkmQueryWindow *dropped)
{
    fewer->length = choice->length;
    fewer->count = 0;
    for (int32 i = 0; i < choice->count; i++) {
        const OpkmQueryWindow *const asked = choice->windows[i].asked;
        if (asked->key_count != dropped->key_count ||
            memcmp(asked->key_numbers, dropped->key_numbers, (size_t)asked->key_count) != 0)
            fewer->windows[fewer->count++] = choice->windows[i];
    }
}

bool opkm_query_prune(OpkmIndexQuery *query, const double *shares, double row_bytes)
{
    const double search_cost = fmax(row_bytes * SEARCH_COST_PER_INDEX_BYTE, MIN_ROW_SEARCH_COST);
    const double recheck_cost = search_cost + PAGE_VISIT_COST;
    const OpkmIndexQuery whole = *query;
    Choice choice;
    Choice fewer;

    choose_all(&choice, &whole, shares);

    double cost = cost_of(&choice, query->k, shares, recheck_cost);
    Choice by_share = choice;
    qsort(by_share.windows, (size_t)by_share.count, sizeof(Window), compare_commonest_first);
    for (int32 i = 0; i < by_share.count; i++) {
        choose_without(&fewer, &choice, by_share.windows[i].asked);

        /* With every row a candidate, dropping more would always look cheaper. */
        const double cost_of_fewer = cost_of(&fewer, query->k, shares, recheck_cost);
        if (cost_of_fewer < fmin(cost, recheck_cost)) {
            choice = fewer;
            cost = cost_of_fewer;
        }
    }

    query->window_count = query->key_count = 0;
    for (int32 i = 0; i < choice.count; i++) {
        const OpkmQueryWindow *const asked = choice.windows[i].asked;
        opkm_query_add_window(query, asked->first, asked->last);
        for (int32 key = 0; key < asked->key_count; key++)
            opkm_query_add_key(query, whole.keys[asked->key_numbers[key]]);
    }

    /* The pages are left to the planner, which knows how many candidates share one. */
    return cost_of(&choice, query->k, shares, search_cost) < search_cost / 2;
}
