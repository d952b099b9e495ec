#include "trial_reading.h"

#include "access/tupmacs.h"
#include "pg/types/value_type.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

extern PGDLLEXPORT Datum opkm_rule(PG_FUNCTION_ARGS);

typedef const OpkmPatternContent *Reading(struct varlena *value, Oid collation);

static const OpkmPatternContent *read_array(struct varlena *array, Oid collation)
{
    OpkmPatternContent *const content = palloc(sizeof *content);

    *content = opkm_read_pattern((ArrayType *)array, collation);
    return content;
}

static const OpkmPatternContent *read_rule_text(struct varlena *rule, Oid collation)
{
    return read_array(PG_DETOAST_DATUM(DirectFunctionCall1(opkm_rule, PointerGetDatum(rule))),
                      collation);
}

static bool blames_input(int code)
{
    const int category = ERRCODE_TO_CATEGORY(code);

    return category == ERRCODE_DATA_EXCEPTION || category == ERRCODE_PROGRAM_LIMIT_EXCEEDED ||
           category == ERRCODE_SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION;
}

/*
 * A parallel query can have no subtransaction. So this is only for a reading that holds nothing but
 * memory when it refuses its input: one of a detoasted value, which runs no code of a user's.
 */
static const OpkmPatternContent *unless_refused(Reading *read, struct varlena *value, Oid collation)
{
    const MemoryContext caller = CurrentMemoryContext;
    const uint32 holdoffs = InterruptHoldoffCount;
    const OpkmPatternContent *volatile content = NULL;

    PG_TRY();
    {
        content = read(value, collation);
    }
    PG_CATCH();
    {
        MemoryContextSwitchTo(caller);
        if (!blames_input(geterrcode()))
            PG_RE_THROW();
        FlushErrorState();
        InterruptHoldoffCount = holdoffs;
    }
    PG_END_TRY();
    return content;
}

static bool has_value(const ArrayType *array)
{
    const uint8 *const present = ARR_NULLBITMAP(array);

    for (int32 i = 0; i < ARR_DIMS(array)[0]; i++) {
        if (!present || !att_isnull(i, present))
            return true;
    }
    return false;
}

static bool has_order(Oid type)
{
    return OidIsValid(lookup_type_cache(getBaseType(type), TYPECACHE_LT_OPR)->lt_opr);
}

/* The comparison of any other type can be any code. */
static bool is_read_by_opkm(Oid element)
{
    return opkm_stored_type(element).kind != OPKM_TYPE_OTHER;
}

static bool can_be_ranked(const ArrayType *array, Oid collation)
{
    return ARR_NDIM(array) == 1 && ARR_DIMS(array)[0] <= OPKM_MAX_PATTERN_LENGTH &&
           has_value(array) && (OidIsValid(collation) || !type_is_collatable(ARR_ELEMTYPE(array)));
}

const OpkmPatternContent *opkm_try_pattern(Datum array, Oid collation)
{
    struct varlena *const value = PG_DETOAST_DATUM(array);
    const ArrayType *const flat = (const ArrayType *)value;

    if (!opkm_is_rule(flat) && !has_order(ARR_ELEMTYPE(flat)))
        return NULL;
    if (opkm_is_rule(flat) || is_read_by_opkm(ARR_ELEMTYPE(flat)))
        return unless_refused(read_array, value, collation);
    return can_be_ranked(flat, collation) ? read_array(value, collation) : NULL;
}

const OpkmPatternContent *opkm_try_rule(Datum rule_text)
{
    return unless_refused(read_rule_text, PG_DETOAST_DATUM(rule_text), InvalidOid);
}
