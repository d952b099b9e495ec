#include "pattern.h"

#include "pg/input/array_reader.h"
#include "common/hashfn.h"

#define MAX_STAYING_BYTES ((size_t)2 * 1024 * 1024)
#define MAX_HASHED_BYTES 256

void opkm_pattern_cache_init(OpkmPatternCache *cache, Oid collation, MemoryContext parent)
{
    *cache = (OpkmPatternCache){
        .collation = collation,
        .staying_context = AllocSetContextCreate(parent, "opkm patterns", ALLOCSET_DEFAULT_SIZES),
        .passing_context = AllocSetContextCreate(parent, "opkm pattern", ALLOCSET_DEFAULT_SIZES)};
}

static void require_usable_length(int32 length)
{
    if (length == 0)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("pattern must not be empty"));
    if (length > OPKM_MAX_PATTERN_LENGTH)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("pattern has %d elements, but the most allowed is %d", length,
                       OPKM_MAX_PATTERN_LENGTH));
}

OpkmPatternContent opkm_read_pattern(ArrayType *pattern, Oid collation)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);
    OpkmArrayReader reader;

    if (opkm_is_rule(pattern)) {
        const OpkmRule *const rule = opkm_read_rule(pattern);
        return (OpkmPatternContent){opkm_rule_keys(&host, rule), rule};
    }
    opkm_reader_init(&reader, "pattern", collation, CurrentMemoryContext);
    opkm_reader_open(&reader, PointerGetDatum(pattern));
    require_usable_length(reader.length);

    const OpkmKeys keys = opkm_reader_read_all(&reader);
    if (keys.missing && !memchr(keys.missing, false, (size_t)keys.count))
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("pattern must have an element that is no wildcard"),
                errdetail("NULL and NaN in a pattern are wildcards."));
    return (OpkmPatternContent){.keys = keys};
}

static OpkmCompiledPattern *compile(OpkmStoredForm stored, Oid collation, MemoryContext context)
{
    const OpkmHost host = opkm_host_in(context);
    const MemoryContext reading =
        AllocSetContextCreate(CurrentMemoryContext, "opkm compilation", ALLOCSET_DEFAULT_SIZES);
    const MemoryContext caller = MemoryContextSwitchTo(reading);
    ArrayType *const flat = DatumGetArrayTypeP(PointerGetDatum(stored));
    const OpkmPatternContent content = opkm_read_pattern(flat, collation);
    OpkmCompiledPattern *const pattern = MemoryContextAlloc(context, sizeof *pattern);

    *pattern =
        (OpkmCompiledPattern){.stored = opkm_copy_stored_form(stored, context),
                              .scanner = content.rule ? opkm_scanner_for_rule(&host, content.rule)
                                                      : opkm_scanner_create(&host, content.keys),
                              .length = content.keys.count,
                              .max_distance = content.keys.count,
                              .is_rule = content.rule != NULL};
    if (content.rule && content.rule->has_cells) {
        pattern->cells = opkm_cell_reader_create(content.rule, context);
        pattern->max_distance = Max(pattern->length, content.rule->positions);
    }
    pattern->value = VARATT_IS_EXTERNAL(stored)
                         ? opkm_copy_stored_form((OpkmStoredForm)flat, context)
                         : pattern->stored;
    MemoryContextSwitchTo(caller);
    MemoryContextDelete(reading);
    return pattern;
}

static const OpkmCompiledPattern *find_or_compile(OpkmPatternCache *cache, OpkmStoredForm stored)
{
    const size_t size = VARSIZE_ANY(stored);
    const uint32 hash = hash_bytes((const unsigned char *)stored, (int)Min(size, MAX_HASHED_BYTES));
    OpkmCompiledPattern **const bucket = &cache->buckets[hash % OPKM_PATTERN_BUCKETS];

    for (const OpkmCompiledPattern *known = *bucket; known; known = known->next_in_bucket) {
        if (opkm_same_stored_form(known->stored, stored))
            return known;
    }
    if (MemoryContextMemAllocated(cache->staying_context, false) < MAX_STAYING_BYTES) {
        OpkmCompiledPattern *const added =
            compile(stored, cache->collation, cache->staying_context);
        added->stays = true;
        added->next_in_bucket = *bucket;
        return *bucket = added;
    }
    if (!cache->passing || !opkm_same_stored_form(cache->passing->stored, stored)) {
        cache->latest = cache->passing = NULL;
        MemoryContextReset(cache->passing_context);
        cache->passing = compile(stored, cache->collation, cache->passing_context);
    }
    return cache->passing;
}

const OpkmCompiledPattern *opkm_pattern_hold(const OpkmCompiledPattern *pattern,
                                             MemoryContext context)
{
    if (pattern->stays)
        return pattern;

    OpkmCompiledPattern *const held = MemoryContextAlloc(context, sizeof *held);
    *held = (OpkmCompiledPattern){
        .stored = opkm_copy_stored_form(pattern->stored, context),
        .cells = pattern->cells ? opkm_cell_reader_copy(pattern->cells, context) : NULL,
        .length = pattern->length,
        .max_distance = pattern->max_distance,
        .is_rule = pattern->is_rule};
    held->value = pattern->value == pattern->stored
                      ? held->stored
                      : opkm_copy_stored_form(pattern->value, context);
    return held;
}

OpkmScanner *opkm_held_scanner(OpkmPatternCache *cache, const OpkmCompiledPattern *held)
{
    return held->stays ? held->scanner : opkm_pattern_cache_get(cache, held->value)->scanner;
}

const OpkmCompiledPattern *opkm_pattern_cache_get(OpkmPatternCache *cache, OpkmStoredForm stored)
{
    if (!cache->latest || !opkm_same_stored_form(cache->latest->stored, stored))
        cache->latest = find_or_compile(cache, stored);
    return cache->latest;
}
