#include "plan_notes.h"

#include "pg/patterns/pattern.h"

#include "utils/hsearch.h"

/* For each stretch between mismatches. Each costs a look into the index. */
#define WINDOWS_TO_CHOOSE_FROM 10

#define GUESSED_KEY_COUNT 32

typedef struct NotedQuery {
    int32 k;
    OpkmIndexForm index;
    const OpkmIndexQuery *query;
} NotedQuery;

typedef struct NotedPattern {
    OpkmStoredForm stored;
    Oid collation;
    const OpkmPatternContent *content; /* NULL if a search would refuse it */
    List *queries;
} NotedPattern;

typedef struct NotedRows {
    OpkmIndexKey key;
    double rows;
} NotedRows;

/* All of it is in the planner's context. */
typedef struct Notes {
    const PlannerGlobal *plan;
    List *patterns;
    HTAB *rows;
    MemoryContextCallback on_release;
} Notes;

/* Not every version's planner has a place for an extension's state. */
static Notes *latest;

static void forget(void *notes)
{
    if (latest == notes)
        latest = NULL;
}

static Notes *notes_for(const PlannerInfo *root)
{
    if (latest && latest->plan == root->glob)
        return latest;

    Notes *const notes = MemoryContextAlloc(root->planner_cxt, sizeof *notes);
    HASHCTL form = {
        .keysize = sizeof(OpkmIndexKey), .entrysize = sizeof(NotedRows), .hcxt = root->planner_cxt};

    *notes = (Notes){.plan = root->glob,
                     .rows = hash_create("opkm keys", GUESSED_KEY_COUNT, &form,
                                         HASH_ELEM | HASH_BLOBS | HASH_CONTEXT),
                     .on_release = {.func = forget, .arg = notes}};
    MemoryContextRegisterResetCallback(root->planner_cxt, &notes->on_release);
    return latest = notes;
}

static NotedPattern *noted_pattern(Notes *notes, OpkmStoredForm stored, Oid collation,
                                   bool outlives_notes)
{
    for (int i = list_length(notes->patterns); i-- > 0;) {
        NotedPattern *const known = list_nth(notes->patterns, i);
        if (known->collation == collation && opkm_same_stored_form(known->stored, stored))
            return known;
    }

    NotedPattern *const added = palloc0(sizeof *added);
    added->stored = outlives_notes ? stored : opkm_copy_stored_form(stored, CurrentMemoryContext);
    added->collation = collation;
    added->content = opkm_try_pattern(PointerGetDatum(added->stored), collation);
    notes->patterns = lappend(notes->patterns, added);
    return added;
}

static const OpkmIndexQuery *noted_query(NotedPattern *pattern, int32 k, OpkmIndexForm index)
{
    for (int i = 0; i < list_length(pattern->queries); i++) {
        const NotedQuery *const known = list_nth(pattern->queries, i);
        if (known->k == k && known->index.length == index.length &&
            known->index.holds_rows == index.holds_rows)
            return known->query;
    }

    NotedQuery *const added = palloc(sizeof *added);
    *added =
        (NotedQuery){k, index, opkm_query_for(pattern->content, k, index, WINDOWS_TO_CHOOSE_FROM)};
    pattern->queries = lappend(pattern->queries, added);
    return added->query;
}

const OpkmIndexQuery *opkm_noted_query(const PlannerInfo *root, Datum pattern, Oid collation,
                                       int32 k, OpkmIndexForm index)
{
    const MemoryContext caller = MemoryContextSwitchTo(root->planner_cxt);

    /* The genetic optimizer tries each join order in a context that it then deletes. */
    NotedPattern *const noted = noted_pattern(notes_for(root), opkm_stored_form(pattern), collation,
                                              caller == root->planner_cxt);
    const OpkmIndexQuery *const query = noted_query(noted, k, index);

    MemoryContextSwitchTo(caller);
    return query;
}

double *opkm_noted_rows(const PlannerInfo *root, OpkmIndexKey key)
{
    bool is_known;
    NotedRows *const noted = hash_search(notes_for(root)->rows, &key, HASH_ENTER, &is_known);

    if (!is_known)
        noted->rows = -1;
    return &noted->rows;
}
