#include "runtime_operand.h"

#include "pattern_query.h"
#include "pg/patterns/pattern.h"

#include "access/htup_details.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "pg/base/callers.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

enum { FIELD_PATTERN, FIELD_K, FIELD_HOLDS_ROWS, FIELD_COUNT };

/* Where a row has its type, an array has the offset of its data, which is aligned. */
_Static_assert(offsetof(HeapTupleHeaderData, t_choice.t_datum.datum_typeid) ==
                       offsetof(ArrayType, dataoffset) &&
                   RECORDOID % MAXIMUM_ALIGNOF != 0,
               "no array looks like a row");

/* The row's type carries the collation. */
static Node *pattern_field(Node *pattern, Oid collation)
{
    const FuncExpr *const call = (const FuncExpr *)pattern;

    if (is_funcclause(call) && list_length(call->args) == 1 &&
        exprType(linitial(call->args)) == TEXTOID && opkm_function_is(call->funcid, "opkm_rule"))
        return linitial(call->args);
    if (exprCollation(pattern) == collation)
        return pattern;
    return (Node *)makeRelabelType((Expr *)pattern, exprType(pattern), exprTypmod(pattern),
                                   collation, COERCE_IMPLICIT_CAST);
}

Expr *opkm_late_operand(Node *pattern, Oid collation, Node *k, bool holds_rows)
{
    RowExpr *const row = makeNode(RowExpr);

    row->args = list_make3(pattern_field(pattern, collation), k, makeBoolConst(holds_rows, false));
    row->row_typeid = RECORDOID;
    row->row_format = COERCE_EXPLICIT_CALL;
    row->location = -1;
    return (Expr *)makeRelabelType((Expr *)row, INT8ARRAYOID, -1, InvalidOid, COERCE_IMPLICIT_CAST);
}

bool opkm_is_late_operand(Datum operand)
{
    return HeapTupleHeaderGetTypeId((HeapTupleHeader)DatumGetPointer(operand)) == RECORDOID;
}

typedef struct Fields {
    Datum values[FIELD_COUNT];
    bool nulls[FIELD_COUNT];
    bool is_rule_text;
    Oid collation;
} Fields;

static Fields fields_of(HeapTupleHeader row)
{
    const TupleDesc type = lookup_rowtype_tupdesc(RECORDOID, HeapTupleHeaderGetTypMod(row));
    HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(row), .t_data = row};

    if (type->natts != FIELD_COUNT || TupleDescAttr(type, FIELD_K)->atttypid != INT4OID ||
        TupleDescAttr(type, FIELD_HOLDS_ROWS)->atttypid != BOOLOID)
        opkm_report_malformed_query();

    const FormData_pg_attribute *const pattern = TupleDescAttr(type, FIELD_PATTERN);
    Fields fields = {.is_rule_text = pattern->atttypid == TEXTOID,
                     .collation = pattern->attcollation};

    if (!fields.is_rule_text && !OidIsValid(get_base_element_type(pattern->atttypid)))
        opkm_report_malformed_query();
    heap_deform_tuple(&tuple, type, fields.values, fields.nulls);
    ReleaseTupleDesc(type);
    return fields;
}

OpkmIndexQuery *opkm_late_query(Datum operand, int32 length)
{
    const Fields fields = fields_of((HeapTupleHeader)DatumGetPointer(operand));
    const OpkmIndexForm index = {length, DatumGetBool(fields.values[FIELD_HOLDS_ROWS])};

    if (fields.nulls[FIELD_PATTERN])
        return NULL;

    const MemoryContext reading =
        AllocSetContextCreate(CurrentMemoryContext, "opkm reading", ALLOCSET_DEFAULT_SIZES);
    const MemoryContext caller = MemoryContextSwitchTo(reading);
    const OpkmPatternContent *const pattern =
        fields.is_rule_text ? opkm_try_rule(fields.values[FIELD_PATTERN])
                            : opkm_try_pattern(fields.values[FIELD_PATTERN], fields.collation);
    MemoryContextSwitchTo(caller);

    /* A scan calls opkm_rule even where k is NULL. */
    const bool finds_none = fields.nulls[FIELD_K] && (pattern || !fields.is_rule_text);
    OpkmIndexQuery *const query =
        finds_none ? NULL
                   : opkm_query_for(pattern, DatumGetInt32(fields.values[FIELD_K]), index,
                                    OPKM_BLIND_DENSITY);
    MemoryContextDelete(reading);
    return query;
}
