#include "aggregate_state.h"

#include "utils/builtins.h"
#include "utils/lsyscache.h"

void opkm_report_foreign_state(const OpkmStateKind *expected)
{
    ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
            errmsg("a part of %s was given the state of another aggregate", expected->aggregate));
}

void opkm_require_result_of(FunctionCallInfo fcinfo, Oid element_type)
{
    const Oid declared = get_fn_expr_rettype(fcinfo->flinfo);

    if (get_element_type(declared) != element_type)
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("the aggregate is declared to return %s, but gathered values of type %s",
                       format_type_be(declared), format_type_be(element_type)));
}
