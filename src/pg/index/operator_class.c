#include "operator_class.h"

#include "access/genam.h"
#include "access/gin.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_am.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_amproc.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_opfamily.h"
#include "pg/base/callers.h"
#include "utils/catcache.h"
#include "utils/fmgroids.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#if PG_VERSION_NUM >= 190000
typedef SysCacheIdentifier CacheId;
#else
typedef int CacheId;
#endif

typedef struct Part {
    const char *symbol;
    int argument_count; /* as GIN calls it */
} Part;

static const Part parts[GINNProcs + 1] = {
    [GIN_EXTRACTVALUE_PROC] = {"opkm_gin_extract_value", 3},
    [GIN_EXTRACTQUERY_PROC] = {"opkm_gin_extract_query", 7},
    [GIN_TRICONSISTENT_PROC] = {"opkm_gin_consistent", 7},
    [GIN_OPTIONS_PROC] = {"opkm_gin_options", 1},
};

/* The function last found to be only where it belongs: by number, and by whether it had options. */
static Oid cleared[GINNProcs + 1][2];

static bool is_gin(Oid family)
{
    const HeapTuple row = SearchSysCache1(OPFAMILYOID, ObjectIdGetDatum(family));

    if (!HeapTupleIsValid(row))
        return false;

    const Oid method = ((Form_pg_opfamily)GETSTRUCT(row))->opfmethod;
    ReleaseSysCache(row);
    return method == GIN_AM_OID;
}

static bool function_fits(const void *row, Oid family pg_attribute_unused())
{
    const FormData_pg_amproc *const member = row;
    const int16 number = member->amprocnum;

    if (member->amproclefttype != ANYARRAYOID && !type_is_array(member->amproclefttype))
        return false;
    if (number == GIN_COMPARE_PROC)
        return member->amproc == F_BTINT8CMP;
    return number <= GINNProcs && parts[number].symbol &&
           opkm_function_is(member->amproc, parts[number].symbol);
}

static bool operator_fits(const void *row, Oid family pg_attribute_unused())
{
    return ((const FormData_pg_amop *)row)->amoprighttype == INT8ARRAYOID;
}

static bool class_fits(const void *row, Oid family)
{
    const FormData_pg_opclass *const class = row;

    return class->opcfamily != family || class->opckeytype == INT8OID;
}

static bool all_fit(CacheId cache, Oid key, bool (*fits)(const void *row, Oid family), Oid family)
{
    CatCList *const rows = SearchSysCacheList1(cache, ObjectIdGetDatum(key));
    bool all = true;

    for (int i = 0; all && i < rows->n_members; i++)
        all = fits(GETSTRUCT(&rows->members[i]->tuple), family);
    ReleaseSysCacheList(rows);
    return all;
}

bool opkm_is_own_family(Oid family)
{
    return is_gin(family) && all_fit(AMPROCNUM, family, function_fits, family) &&
           all_fit(AMOPSTRATEGY, family, operator_fits, family) &&
           all_fit(CLAAMNAMENSP, GIN_AM_OID, class_fits, family);
}

/* Whether a call that has options, or has none, can come from this place and be misread. */
static bool is_suspect(const FormData_pg_amproc *place, int16 number, bool has_options)
{
    const Oid family = place->amprocfamily;

    if (!is_gin(family) || place->amprocnum != number)
        return true;

    const bool gives_options = OidIsValid(
        get_opfamily_proc(family, place->amproclefttype, place->amprocrighttype, GIN_OPTIONS_PROC));
    return number != GIN_OPTIONS_PROC && gives_options == has_options &&
           !opkm_is_own_family(family);
}

/* InvalidOid if there is none. */
static Oid suspect_family(Oid function, int16 number, bool has_options)
{
    const Relation catalog = table_open(AccessMethodProcedureRelationId, AccessShareLock);
    const SysScanDesc scan = systable_beginscan(catalog, InvalidOid, false, NULL, 0, NULL);
    Oid family = InvalidOid;

    for (HeapTuple row; !OidIsValid(family) && HeapTupleIsValid(row = systable_getnext(scan));) {
        const FormData_pg_amproc *const place = (Form_pg_amproc)GETSTRUCT(row);
        if (place->amproc == function && is_suspect(place, number, has_options))
            family = place->amprocfamily;
    }
    systable_endscan(scan);
    table_close(catalog, AccessShareLock);
    return family;
}

static void forget_cleared(Datum argument pg_attribute_unused(),
                           CacheId cache pg_attribute_unused(), uint32 hash pg_attribute_unused())
{
    memset(cleared, 0, sizeof cleared);
}

static void watch_catalog(void)
{
    static bool is_watching = false;

    if (is_watching)
        return;
    CacheRegisterSyscacheCallback(AMPROCNUM, forget_cleared, 0);
    CacheRegisterSyscacheCallback(AMOPSTRATEGY, forget_cleared, 0);
    CacheRegisterSyscacheCallback(CLAOID, forget_cleared, 0);
    is_watching = true;
}

void opkm_require_own_class(FunctionCallInfo fcinfo, int16 number)
{
    const Oid function = fcinfo->flinfo->fn_oid;
    const bool has_options = PG_HAS_OPCLASS_OPTIONS();

    opkm_require_call_by_server(fcinfo, parts[number].argument_count);
    if (cleared[number][has_options] == function)
        return;
    watch_catalog();

    const Oid family = suspect_family(function, number, has_options);
    if (OidIsValid(family))
        ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
                errmsg("%s is in an operator family that is not made like opkm_ops",
                       parts[number].symbol),
                errhint("Drop the operator family with OID %u.", family));
    cleared[number][has_options] = function;
}
