/* Identifies a function by its pg_proc row, and a caller by the call's fn_expr and context. */
#include "callers.h"

#include "access/htup_details.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "nodes/nodes.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

bool opkm_function_is(Oid function, const char *symbol)
{
    const HeapTuple row = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));

    if (!HeapTupleIsValid(row))
        return false;

    bool is_null;
    const Datum source = SysCacheGetAttr(PROCOID, row, Anum_pg_proc_prosrc, &is_null);
    const bool matches = ((Form_pg_proc)GETSTRUCT(row))->prolang == ClanguageId && !is_null &&
                         strcmp(TextDatumGetCString(source), symbol) == 0;
    ReleaseSysCache(row);
    return matches;
}

void opkm_require_call_by_server(FunctionCallInfo fcinfo, int argument_count)
{
    /*
     * The server's own calls have no call context and no expression, except that an index passes
     * its operator class's options as a Const in fn_expr.
     */
    const Node *const call = fcinfo->flinfo->fn_expr;

    if (fcinfo->context || (call && !IsA(call, Const)) || PG_NARGS() != argument_count ||
        PG_ARGISNULL(0) || !PG_GETARG_POINTER(0))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("%s cannot be called in this way", get_func_name(fcinfo->flinfo->fn_oid)),
                errdetail("It is a part of another object of opkm, and works only there."));
}
