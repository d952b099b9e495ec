/*
 * A run-time operand is ROW(pattern, k, holds_rows), relabelled as the bigint[] that the operator
 * takes. A call of opkm_index_query in its place would need the user's EXECUTE privilege, and would
 * raise an error for a bad pattern before any other condition had been tested.
 *
 * The false label is safe because only extractQuery sees the value. Rows are rechecked by the
 * original call of opkm_contains, never by the operator.
 */
#include "runtime_operand.h"

#include "access/htup_details.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "pg/base/callers.h"
#include "pg/patterns/pattern.h"
#include "utils/typcache.h"

enum { FIELD_PATTERN, FIELD_K, FIELD_HOLDS_ROWS, FIELD_COUNT };

/* Where a row has its type, an array has the offset of its data, which is aligned. */
_Static_assert(offsetof(HeapTupleHeaderData, t_choice.t_datum.datum_typeid) ==
                       offsetof(ArrayType, dataoffset) &&
                   RECORDOID % MAXIMUM_ALIGNOF != 0,
               "no array looks like a row");

/*
 * Returns the row's first field. For opkm_rule(text) that is the text, since opkm_rule raises an
 * error for a bad rule. An array is labelled with its collation, which the row's type then records.
 */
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

Expr *opkm_make_runtime_operand(Node *pattern, Oid collation, Node *k, bool holds_rows)
{
    RowExpr *const row = makeNode(RowExpr);

    row->args = list_make3(pattern_field(pattern, collation), k, makeBoolConst(holds_rows, false));
    row->row_typeid = RECORDOID;
    row->row_format = COERCE_EXPLICIT_CALL;
    row->location = -1;
    return (Expr *)makeRelabelType((Expr *)row, INT8ARRAYOID, -1, InvalidOid, COERCE_IMPLICIT_CAST);
}

bool opkm_is_runtime_operand(Datum operand)
{
    return HeapTupleHeaderGetTypeId((HeapTupleHeader)DatumGetPointer(operand)) == RECORDOID;
}

OpkmIndexQuery *opkm_runtime_query(Datum operand, int32 length)
{
    const HeapTupleHeader row = (HeapTupleHeader)DatumGetPointer(operand);
    const TupleDesc type = lookup_rowtype_tupdesc(RECORDOID, HeapTupleHeaderGetTypMod(row));
    HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(row), .t_data = row};
    Datum values[FIELD_COUNT];
    bool nulls[FIELD_COUNT];

    /* Only the planner makes such a value: a binary cast to bigint[] takes a superuser. */
    Assert(type->natts == FIELD_COUNT && TupleDescAttr(type, FIELD_K)->atttypid == INT4OID);
    heap_deform_tuple(&tuple, type, values, nulls);

    const FormData_pg_attribute *const pattern = TupleDescAttr(type, FIELD_PATTERN);
    const OpkmQuerySource source = {.pattern = values[FIELD_PATTERN],
                                    .is_rule_text = pattern->atttypid == TEXTOID,
                                    .collation = pattern->attcollation,
                                    .k = DatumGetInt32(values[FIELD_K]),
                                    .length = length,
                                    .holds_rows = DatumGetBool(values[FIELD_HOLDS_ROWS])};
    ReleaseTupleDesc(type);

    if (nulls[FIELD_PATTERN])
        return NULL;
    if (!nulls[FIELD_K])
        return opkm_query_for(&source, OPKM_DEFAULT_DENSITY);

    /* A scan calls opkm_rule even where k is NULL, so the rows must reach a bad rule's error. */
    const bool is_bad_rule = source.is_rule_text && !opkm_try_rule(source.pattern);
    return is_bad_rule ? opkm_query_create(length, 0) : NULL;
}
