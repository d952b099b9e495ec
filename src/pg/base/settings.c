/* Defines the opkm.* configuration parameters in _PG_init, and passes them on to searches. */
#include "settings.h"

#include "arguments.h"

#include "utils/guc.h"

PG_MODULE_MAGIC;

#if PG_VERSION_NUM < 150000
#define MarkGUCPrefixReserved EmitWarningsOnPlaceholders
#endif
#if PG_VERSION_NUM < 160000
void _PG_init(void); /* NOLINT(bugprone-reserved-identifier): PostgreSQL's name */
#endif

/* The value of opkm.simd that sets no limit. The other values are those of OpkmSimd. */
#define SIMD_AUTO (-1)

static const struct config_enum_entry engine_names[] = {
    {"auto", OPKM_ENGINE_AUTO, false}, {"signature", OPKM_ENGINE_SIGNATURE, false}, {0}};

static const struct config_enum_entry simd_names[] = {
    {"auto", SIMD_AUTO, false},          {"off", OPKM_SIMD_OFF, false},
    {"neon", OPKM_SIMD_NEON, false},     {"avx2", OPKM_SIMD_AVX2, false},
    {"avx512", OPKM_SIMD_AVX512, false}, {0}};

static int engine_setting = OPKM_ENGINE_AUTO;
static int simd_setting = SIMD_AUTO;
static int simd_in_use_placeholder = SIMD_AUTO; /* never read: SHOW calls show_simd_in_use */

OpkmSimd opkm_simd_allowed(void)
{
    return simd_setting == SIMD_AUTO ? OPKM_SIMD_AVX512 : (OpkmSimd)simd_setting;
}

/* The show hook of opkm.simd_in_use. Every OpkmSimd is in simd_names, so the loop ends. */
static const char *show_simd_in_use(void)
{
    const struct config_enum_entry *entry = simd_names;

    while (entry->val != (int)opkm_simd_choose(opkm_simd_allowed()))
        entry++;
    return entry->name;
}

void _PG_init(void) /* NOLINT(bugprone-reserved-identifier) */
{
    DefineCustomEnumVariable("opkm.engine", "Chooses how opkm searches.",
                             "\"signature\" runs the algorithm with the worst-case bound alone.",
                             &engine_setting, OPKM_ENGINE_AUTO, engine_names, PGC_USERSET, 0, NULL,
                             NULL, NULL);
    DefineCustomEnumVariable("opkm.simd", "Sets the widest instruction set that opkm may use.",
                             NULL, &simd_setting, SIMD_AUTO, simd_names, PGC_USERSET, 0, NULL, NULL,
                             NULL);
    DefineCustomEnumVariable("opkm.simd_in_use", "Shows the instruction set that opkm uses.", NULL,
                             &simd_in_use_placeholder, SIMD_AUTO, simd_names, PGC_INTERNAL,
                             GUC_NOT_IN_SAMPLE | GUC_DISALLOW_IN_FILE, NULL, NULL,
                             show_simd_in_use);
    MarkGUCPrefixReserved("opkm");
}

OpkmSearch opkm_search_options(int32 k)
{
    opkm_require_not_negative("k", k);
    return (OpkmSearch){.k = k, .engine = (OpkmEngine)engine_setting, .simd = opkm_simd_allowed()};
}
