/*
 * Looks up a type's kind and sort support, and converts its values. A domain is treated as its base
 * type. number_strings.c does the parsing of strings and jsonb.
 */
#include "value_type.h"

#include "numeric_key.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

static OpkmTypeKind kind_of(Oid base_type)
{
    switch (base_type) {
    case INT2OID:
    case INT4OID:
    case INT8OID:
    case DATEOID:
    case TIMEOID:
    case TIMESTAMPOID:
    case TIMESTAMPTZOID:
        return OPKM_TYPE_INTEGER;
    case FLOAT4OID:
    case FLOAT8OID:
        return OPKM_TYPE_FLOAT;
    case NUMERICOID:
        return OPKM_TYPE_NUMERIC;
    case TEXTOID:
    case VARCHAROID:
    case BPCHAROID:
        return OPKM_TYPE_STRING;
    case JSONBOID:
        return OPKM_TYPE_JSON;
    default:
        return OPKM_TYPE_OTHER;
    }
}

OpkmValueType opkm_stored_type(Oid oid)
{
    OpkmValueType type = {.oid = oid, .kind = kind_of(getBaseType(oid))};

    get_typlenbyvalalign(oid, &type.length, &type.by_value, &type.alignment);
    return type;
}

bool opkm_type_holds_numbers(const OpkmValueType *type)
{
    if (type->kind != OPKM_TYPE_INTEGER)
        return type->kind != OPKM_TYPE_OTHER;

    const Oid base = getBaseType(type->oid);
    return base == INT2OID || base == INT4OID || base == INT8OID;
}

/*
 * Built-in numeric, date and time types that this backend has looked up, each at its OID modulo the
 * size. Their definitions cannot change, and the look-ups would be a tenth of a search of a short
 * series. The size is the least at which no two of these types share a place.
 */
static OpkmValueType known_types[19];

/* Strings and jsonb are converted to numbers only if `converts` is true. */
static void init_type(OpkmValueType *type, Oid oid, Oid collation, bool converts,
                      MemoryContext context)
{
    OpkmValueType *const known = &known_types[oid % lengthof(known_types)];

    if (OidIsValid(oid) && known->oid == oid) {
        *type = *known;
        type->order.ssup_cxt = context;
        type->order.ssup_collation = collation;
        return;
    }

    /* Callers cache a type by its OID, so the OID is set only once no error can be raised. */
    *type = opkm_stored_type(oid);
    type->oid = InvalidOid;
    type->order = (SortSupportData){.ssup_cxt = context, .ssup_collation = collation};
    if (opkm_type_needs_conversion(type) && !converts)
        type->kind = OPKM_TYPE_OTHER;

    const Oid compared_type = type->kind == OPKM_TYPE_STRING ? NUMERICOID : getBaseType(oid);
    const Oid less_than = lookup_type_cache(compared_type, TYPECACHE_LT_OPR)->lt_opr;
    if (!OidIsValid(less_than))
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
                errmsg("could not identify an ordering operator for type %s", format_type_be(oid)),
                errhint("Cast the values to a type that has a default btree operator class."));
    PrepareSortSupportFromOrderingOp(less_than, &type->order);
    type->oid = oid;

    /* A domain may be dropped, and a comparator's private data lives only as long as `context`. */
    if (kind_of(oid) != OPKM_TYPE_OTHER && !type->order.ssup_extra &&
        (opkm_type_is_direct(type) || type->kind == OPKM_TYPE_NUMERIC))
        *known = *type;
}

void opkm_value_type_init(OpkmValueType *type, Oid oid, Oid collation, MemoryContext context)
{
    init_type(type, oid, collation, true, context);
}

void opkm_row_key_type_init(OpkmValueType *type, Oid oid, Oid collation, MemoryContext context)
{
    init_type(type, oid, collation, false, context);
}

/*
 * A string can spell an infinity, which PostgreSQL 13's numeric lacks and compares as NaN. Numeric
 * keys order infinities on every version, so the keys decide wherever they differ.
 */
int opkm_compare_converted(OpkmValueType *type, Datum a, Datum b)
{
    const Datum numbers[] = {opkm_numeric_of(type, a), opkm_numeric_of(type, b)};

    if (numbers[0] && numbers[1]) {
        const int64 keys[] = {opkm_numeric_key(numbers[0]).key, opkm_numeric_key(numbers[1]).key};
        if (keys[0] != keys[1])
            return keys[0] < keys[1] ? -1 : 1;
    }
    return ApplySortComparator(a, false, b, false, &type->order);
}

Datum opkm_convert_value(const OpkmValueType *type, Datum value)
{
    if (type->kind == OPKM_TYPE_STRING)
        return opkm_convert_string(value, NULL);
    if (type->kind == OPKM_TYPE_JSON)
        return opkm_convert_json(value, NULL);
    if (type->kind == OPKM_TYPE_CELLS)
        return type->pack_cells(type->cells, value);
    return type->length == -1 ? PointerGetDatum(PG_DETOAST_DATUM_PACKED(value)) : value;
}

Datum opkm_convert_row_value(const OpkmValueType *type, Datum value, int64 row)
{
    const Datum converted = opkm_convert_value(type, value);

    if (!converted && !type->by_value)
        opkm_report_bad_number(value, psprintf("in row %lld", (long long)row + 1));
    return converted;
}

Datum opkm_copy_value(const OpkmValueType *type, Datum value, MemoryContext context)
{
    const MemoryContext caller = MemoryContextSwitchTo(context);
    const Datum copy = datumCopy(value, type->by_value, type->length);

    MemoryContextSwitchTo(caller);
    return copy;
}

const char *opkm_value_text(const OpkmValueType *type, Datum value)
{
    Oid output_function;
    bool is_varlena;

    getTypeOutputInfo(type->oid, &output_function, &is_varlena);
    return OidOutputFunctionCall(output_function, value);
}
