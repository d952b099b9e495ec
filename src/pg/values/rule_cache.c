#include "rule_cache.h"

#include "stored_form.h"

#include "common/hashfn.h"
#include "utils/hsearch.h"

#define CACHED_BYTES_MOST ((size_t)4 * 1024 * 1024)
#define GUESSED_RULE_COUNT 16

typedef struct CachedRule {
    uint32 hash;
    OpkmStoredForm text;
    OpkmStoredForm rule;
} CachedRule;

typedef struct RuleCache {
    MemoryContext context; /* holds all below; emptied when it is full */
    HTAB *rules;
    const CachedRule *latest;
} RuleCache;

static void start_afresh(RuleCache *cache)
{
    HASHCTL form = {
        .keysize = sizeof(uint32), .entrysize = sizeof(CachedRule), .hcxt = cache->context};

    *cache = (RuleCache){.context = cache->context};
    MemoryContextReset(cache->context);
    cache->rules =
        hash_create("opkm rules", GUESSED_RULE_COUNT, &form, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

/* Of two texts with one hash, the later replaces the earlier. */
static const CachedRule *find_or_make(RuleCache *cache, OpkmStoredForm text, Datum (*make)(Datum))
{
    const uint32 hash = hash_bytes((const unsigned char *)text, (int)VARSIZE_ANY(text));
    const CachedRule *const known =
        cache->rules ? hash_search(cache->rules, &hash, HASH_FIND, NULL) : NULL;

    if (known && opkm_same_stored_form(known->text, text))
        return known;

    const OpkmStoredForm rule = opkm_stored_form(make(PointerGetDatum(text)));
    if (!cache->rules || MemoryContextMemAllocated(cache->context, true) > CACHED_BYTES_MOST)
        start_afresh(cache);

    const CachedRule made = {hash, opkm_copy_stored_form(text, cache->context),
                             opkm_copy_stored_form(rule, cache->context)};
    return memcpy(hash_search(cache->rules, &hash, HASH_ENTER, NULL), &made, sizeof made);
}

Datum opkm_cached_rule(FunctionCallInfo fcinfo, Datum (*make)(Datum rule_text))
{
    FmgrInfo *const call = fcinfo->flinfo;

    if (!call)
        return make(PG_GETARG_DATUM(0));
    if (!call->fn_extra) {
        RuleCache *const empty = MemoryContextAllocZero(call->fn_mcxt, sizeof *empty);
        empty->context = AllocSetContextCreate(call->fn_mcxt, "opkm rules", ALLOCSET_SMALL_SIZES);
        call->fn_extra = empty;
    }

    RuleCache *const cache = call->fn_extra;
    const OpkmStoredForm text = opkm_stored_form(PG_GETARG_DATUM(0));

    if (!cache->latest || !opkm_same_stored_form(cache->latest->text, text))
        cache->latest = find_or_make(cache, text, make);
    return PointerGetDatum(opkm_copy_stored_form(cache->latest->rule, CurrentMemoryContext));
}
