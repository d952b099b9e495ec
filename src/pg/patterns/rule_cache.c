#include "rule_cache.h"

#include "pg/base/query_cache.h"

#include "common/hashfn.h"
#include "utils/hsearch.h"

#define MAX_STAYING_BYTES ((size_t)2 * 1024 * 1024)
#define GUESSED_RULE_COUNT 16

typedef struct CachedRule {
    uint32 hash;
    OpkmStoredForm text;
    OpkmStoredForm rule;
} CachedRule;

/* The first few megabytes of rules stay. After that, each new one replaces the one before. */
typedef struct RuleCache {
    MemoryContext staying_context;
    MemoryContext passing_context;
    HTAB *staying;
    CachedRule passing;
    const CachedRule *latest;
} RuleCache;

static RuleCache *create_cache(MemoryContext parent)
{
    RuleCache *const cache = MemoryContextAlloc(parent, sizeof *cache);
    HASHCTL form = {.keysize = sizeof(uint32),
                    .entrysize = sizeof(CachedRule),
                    .hcxt = AllocSetContextCreate(parent, "opkm rules", ALLOCSET_SMALL_SIZES)};

    *cache = (RuleCache){.staying_context = form.hcxt,
                         .passing_context =
                             AllocSetContextCreate(parent, "opkm rule", ALLOCSET_SMALL_SIZES),
                         .staying = hash_create("opkm rules", GUESSED_RULE_COUNT, &form,
                                                HASH_ELEM | HASH_BLOBS | HASH_CONTEXT)};
    return cache;
}

/* Of two texts with one hash, only the first stays. */
static const CachedRule *find_or_make(RuleCache *cache, OpkmStoredForm text, Datum (*make)(Datum))
{
    const uint32 hash = hash_bytes((const unsigned char *)text, (int)VARSIZE_ANY(text));
    const CachedRule *const known = hash_search(cache->staying, &hash, HASH_FIND, NULL);

    if (known && opkm_same_stored_form(known->text, text))
        return known;

    const OpkmStoredForm rule = opkm_stored_form(make(PointerGetDatum(text)));
    const bool stays =
        !known && MemoryContextMemAllocated(cache->staying_context, true) < MAX_STAYING_BYTES;
    const MemoryContext context = stays ? cache->staying_context : cache->passing_context;

    cache->latest = NULL;
    MemoryContextReset(cache->passing_context);

    const CachedRule made = {hash, opkm_copy_stored_form(text, context),
                             opkm_copy_stored_form(rule, context)};
    return memcpy(stays ? hash_search(cache->staying, &hash, HASH_ENTER, NULL) : &cache->passing,
                  &made, sizeof made);
}

Datum opkm_cached_rule(FunctionCallInfo fcinfo, Datum (*make)(Datum rule_text))
{
    FmgrInfo *const call = fcinfo->flinfo;

    if (!call)
        return make(PG_GETARG_DATUM(0));
    if (!call->fn_extra)
        call->fn_extra = create_cache(call->fn_mcxt);

    RuleCache *const cache = call->fn_extra;
    const OpkmStoredForm text = opkm_stored_form(PG_GETARG_DATUM(0));

    if (!cache->latest || !opkm_same_stored_form(cache->latest->text, text))
        cache->latest = find_or_make(cache, text, make);
    return PointerGetDatum(opkm_copy_stored_form(cache->latest->rule, CurrentMemoryContext));
}
