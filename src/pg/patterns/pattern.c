/*
 * Reads and compiles patterns. Reading reports a bad pattern by its return value. A search raises
 * that error, whereas the index only declines to filter.
 */
#include "pattern.h"

#include "access/xact.h"
#include "pg/input/array_reader.h"
#include "pg/types/numeric_key.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

/* The elements of an array of values. */
typedef struct Elements {
    Datum *values;
    bool *nulls;
    int count;
    int32 lower_bound;
} Elements;

/* A driver that has fetched a rule may send it back as text[], with some element like "a<b". */
static bool looks_like_rule(const Elements *strings, int first)
{
    for (int i = first; i < strings->count; i++) {
        const char *const string = strings->nulls[i] ? "" : TextDatumGetCString(strings->values[i]);

        CHECK_FOR_INTERRUPTS();
        if ((isalpha((unsigned char)string[0]) || string[0] == '_') && strpbrk(string, "<=>"))
            return true;
    }
    return false;
}

static OpkmError convert_string(Elements *strings, int index)
{
    OpkmError error = OPKM_NO_ERROR;
    const Datum number = opkm_convert_string(strings->values[index], &error);

    if (number) {
        strings->values[index] = number;
    } else if (!error.sqlstate) {
        error =
            opkm_bad_number_error(strings->values[index], psprintf("at position %d of the pattern",
                                                                   strings->lower_bound + index));
        if (looks_like_rule(strings, index))
            error.hint = "If the pattern is a rule, cast it with ::refcursor[].";
    }
    return error;
}

/* Replaces strings or JSON by the numbers that they spell. */
static OpkmError convert_elements(Elements *elements, const OpkmValueType *type)
{
    OpkmError error = OPKM_NO_ERROR;
    bool any_number = false;
    Datum first_other = 0;

    for (int i = 0; i < elements->count && !error.sqlstate; i++) {
        CHECK_FOR_INTERRUPTS();
        if (elements->nulls[i])
            continue;
        if (type->kind == OPKM_TYPE_STRING) {
            error = convert_string(elements, i);
            continue;
        }

        const Datum json = elements->values[i] = opkm_convert_json(elements->values[i], &error);
        const Datum number = opkm_json_number(json);
        any_number |= number && !opkm_numeric_key(number).is_nan;
        first_other = first_other || number ? first_other : json;
    }
    return !error.sqlstate && any_number && first_other ? opkm_mixed_json_error(first_other)
                                                        : error;
}

static OpkmError read_values(ArrayType *array, Oid collation, OpkmKeys *keys)
{
    const int length = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
    OpkmKeyBuffer buffer = {.context = CurrentMemoryContext};
    OpkmValueType type;

    opkm_value_type_init(&type, ARR_ELEMTYPE(array), collation, CurrentMemoryContext);
    if (length == 0)
        return (OpkmError){.sqlstate = ERRCODE_INVALID_PARAMETER_VALUE,
                           .message = "pattern must not be empty"};
    if (length > OPKM_MAX_PATTERN_LENGTH)
        return (OpkmError){.sqlstate = ERRCODE_PROGRAM_LIMIT_EXCEEDED,
                           .message =
                               psprintf("pattern has %d elements, but the most allowed is %d",
                                        length, OPKM_MAX_PATTERN_LENGTH)};

    opkm_key_buffer_reserve(&buffer, length);
    if (opkm_type_is_direct(&type) && !ARR_HASNULL(array)) {
        *keys = opkm_keys_from_packed(&buffer, &type, ARR_DATA_PTR(array), NULL, length);
    } else {
        Elements elements = {.lower_bound = ARR_LBOUND(array)[0]};
        deconstruct_array(array, type.oid, type.length, type.by_value, type.alignment,
                          &elements.values, &elements.nulls, &elements.count);

        const OpkmError error =
            opkm_type_needs_conversion(&type) ? convert_elements(&elements, &type) : OPKM_NO_ERROR;
        if (error.sqlstate)
            return error;
        *keys = opkm_keys_from_datums(&buffer, &type, elements.values,
                                      array_contains_nulls(array) ? elements.nulls : NULL, length);
    }
    if (keys->missing && !memchr(keys->missing, false, (size_t)length))
        return (OpkmError){.sqlstate = ERRCODE_INVALID_PARAMETER_VALUE,
                           .message = "pattern must have an element that is no wildcard",
                           .detail = "NULL and NaN in a pattern are wildcards."};
    return OPKM_NO_ERROR;
}

static OpkmError read_content(ArrayType *array, Oid collation, OpkmPatternContent *content)
{
    const OpkmHost host = opkm_host_in(CurrentMemoryContext);

    *content = (OpkmPatternContent){0};
    if (ARR_NDIM(array) > 1)
        return opkm_dimensions_error("pattern", array);
    if (!opkm_is_rule(array))
        return read_values(array, collation, &content->keys);

    OpkmRule *const rule = palloc(sizeof *rule);
    const OpkmError error = opkm_parse_stored_rule(array, rule);
    if (!error.sqlstate)
        *content = (OpkmPatternContent){opkm_rule_keys(&host, rule), rule};
    return error;
}

OpkmPatternContent opkm_read_pattern(ArrayType *pattern, Oid collation)
{
    OpkmPatternContent content;

    opkm_raise_if_error(read_content(pattern, collation, &content));
    return content;
}

/* Whether the type has an ordering, and the collation that its comparison function would demand. */
static bool can_be_compared(Oid type, Oid collation)
{
    return opkm_stored_type(type).kind != OPKM_TYPE_OTHER ||
           (OidIsValid(lookup_type_cache(getBaseType(type), TYPECACHE_LT_OPR)->lt_opr) &&
            (OidIsValid(collation) || !type_is_collatable(type)));
}

const OpkmPatternContent *opkm_try_pattern(Datum array, Oid collation)
{
    ArrayType *const flat = DatumGetArrayTypeP(array);
    OpkmPatternContent *const content = palloc(sizeof *content);

    if (!opkm_is_rule(flat) && !can_be_compared(ARR_ELEMTYPE(flat), collation))
        return NULL;
    return read_content(flat, collation, content).sqlstate ? NULL : content;
}

const OpkmPatternContent *opkm_try_rule(Datum rule_text)
{
    ArrayType *stored;

    if (opkm_make_stored_rule(rule_text, &stored).sqlstate)
        return NULL;
    return opkm_try_pattern(PointerGetDatum(stored), InvalidOid);
}

/* Builds the cached item. The low half of the label's variant is the collation. */
static void *compile_pattern(OpkmCacheLabel label, const void *value)
{
    const MemoryContext context = CurrentMemoryContext;
    const OpkmHost host = opkm_host_in(context);
    OpkmCompiledPattern *const pattern = palloc(sizeof *pattern);
    const MemoryContext temporary =
        AllocSetContextCreate(context, "opkm compilation", ALLOCSET_DEFAULT_SIZES);

    MemoryContextSwitchTo(temporary);
    ArrayType *const flat = DatumGetArrayTypeP(PointerGetDatum(value));
    const OpkmPatternContent content = opkm_read_pattern(flat, (Oid)label.variant);

    *pattern =
        (OpkmCompiledPattern){.stored = label.source,
                              .value = VARATT_IS_EXTERNAL(label.source)
                                           ? opkm_copy_stored_form((OpkmStoredForm)flat, context)
                                           : label.source,
                              .scanner = content.rule ? opkm_scanner_for_rule(&host, content.rule)
                                                      : opkm_scanner_create(&host, content.keys),
                              .length = content.keys.count,
                              .max_distance = content.keys.count,
                              .is_rule = content.rule != NULL};
    if (content.rule && content.rule->has_cells) {
        pattern->cells = opkm_cell_reader_create(content.rule, context);
        pattern->max_distance = Max(pattern->length, content.rule->positions);
    }
    MemoryContextSwitchTo(context);
    MemoryContextDelete(temporary);
    return pattern;
}

const OpkmCompiledPattern *opkm_pin_pattern(OpkmPatternSlot *slot, OpkmStoredForm stored,
                                            OpkmStoredForm value)
{
    /* PL/pgSQL keeps a call site until the transaction ends, so it can outlive an ALTER TYPE. */
    const uint64 command = slot->type_can_change ? GetCurrentCommandId(false) : 0;

    return opkm_cache_pin(&slot->cached, (OpkmCacheLabel){stored, command << 32 | slot->collation},
                          compile_pattern, value);
}
