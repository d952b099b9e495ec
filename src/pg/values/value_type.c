#include "value_type.h"

#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#define QUOTED_BYTES_MOST 200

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
    default:
        return OPKM_TYPE_OTHER;
    }
}

static void init_type(OpkmValueType *type, Oid oid, Oid collation, bool strings_are_numbers,
                      MemoryContext context)
{
    const Oid base_type = getBaseType(oid);

    /* The OID goes in last: it tells a cache that the rest is there. */
    *type = (OpkmValueType){.order = {.ssup_cxt = context, .ssup_collation = collation}};
    get_typlenbyvalalign(oid, &type->length, &type->by_value, &type->alignment);
    type->kind = kind_of(base_type);
    if (type->kind == OPKM_TYPE_STRING && !strings_are_numbers)
        type->kind = OPKM_TYPE_OTHER;

    const Oid compared_type = type->kind == OPKM_TYPE_STRING ? NUMERICOID : base_type;
    const Oid less_than = lookup_type_cache(compared_type, TYPECACHE_LT_OPR)->lt_opr;
    if (!OidIsValid(less_than))
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
                errmsg("could not identify an ordering operator for type %s", format_type_be(oid)),
                errhint("Cast the values to a type that has a default btree operator class."));
    PrepareSortSupportFromOrderingOp(less_than, &type->order);
    type->oid = oid;
}

void opkm_value_type_init(OpkmValueType *type, Oid oid, Oid collation, MemoryContext context)
{
    init_type(type, oid, collation, true, context);
}

void opkm_key_type_init(OpkmValueType *type, Oid oid, Oid collation, MemoryContext context)
{
    init_type(type, oid, collation, false, context);
}

Datum opkm_copy_value(const OpkmValueType *type, Datum value, MemoryContext context)
{
    const Datum flat = type->length == -1 ? PointerGetDatum(PG_DETOAST_DATUM_PACKED(value)) : value;
    const MemoryContext caller = MemoryContextSwitchTo(context);
    const Datum copy = datumCopy(flat, false, type->length);

    MemoryContextSwitchTo(caller);
    if (flat != value)
        pfree(DatumGetPointer(flat));
    return copy;
}

/* numeric_in only computes, so its error can be dropped. The caller raises a better one. */
static Datum parse_number_or_zero(const char *digits)
{
    const MemoryContext caller = CurrentMemoryContext;
    volatile Datum number = 0;

    PG_TRY();
    {
        number = DirectFunctionCall3(numeric_in, CStringGetDatum(digits),
                                     ObjectIdGetDatum(InvalidOid), Int32GetDatum(-1));
    }
    PG_CATCH();
    {
        if (geterrcode() != ERRCODE_INVALID_TEXT_REPRESENTATION)
            PG_RE_THROW();
        MemoryContextSwitchTo(caller);
        FlushErrorState();
    }
    PG_END_TRY();
    return number;
}

bool opkm_keep_value(const OpkmValueType *type, Datum *value, MemoryContext context)
{
    if (type->kind != OPKM_TYPE_STRING) {
        if (!type->by_value)
            *value = opkm_copy_value(type, *value, context);
        return true;
    }

    char *const digits = TextDatumGetCString(*value);
    const Datum number = parse_number_or_zero(digits);

    pfree(digits);
    if (!number)
        return false;
    *value = opkm_copy_value(type, number, context);
    pfree(DatumGetPointer(number));
    return true;
}

void opkm_refuse_string(Datum string, const char *place)
{
    const char *const characters = TextDatumGetCString(string);
    const int length = (int)strlen(characters);
    const int quoted = pg_mbcliplen(characters, length, QUOTED_BYTES_MOST);

    ereport(ERROR, errcode(ERRCODE_INVALID_TEXT_REPRESENTATION),
            errmsg("\"%s%s\" %s is not a number", pnstrdup(characters, (size_t)quoted),
                   quoted < length ? "..." : "", place),
            errhint("Strings are read as numeric. A missing value is NULL."));
}
