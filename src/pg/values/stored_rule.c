#include "stored_rule.h"

#include "access/detoast.h"
#include "array_reader.h"
#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"

PG_FUNCTION_INFO_V1(opkm_rule);

/* Room to state every pair of 64 positions. Stored, a name can stand twice where it stood once. */
#define TEXT_BYTES_MOST 65536
#define STORED_BYTES_MOST (4 * TEXT_BYTES_MOST)

#define NAME_BYTES_SHOWN 60

static const char *syntax_hint(const char *text, OpkmRuleFault fault)
{
    const char here = text[fault.offset];

    if (fault.kind == OPKM_RULE_JOINED_OPERATORS)
        return here == '>' && text[fault.offset - 1] == '<'
                   ? "For a rise and then a fall, write \"< >\". No operator means \"not equal\"."
                   : "The operators are <, <=, =, >= and >.";
    if ((here >= '0' && here <= '9') || here == '{' || here == '[' || here == '-')
        return "A rule has no numbers. For a pattern of values, write ARRAY[...] in place of "
               "opkm_rule(...).";
    return "A rule looks like \"< > <\" or \"a < b > c, a < c\". A name is ASCII letters, digits "
           "and \"_\".";
}

static const char *syntax_detail(const char *text, OpkmRuleFault fault)
{
    const char *const here = text + fault.offset;

    switch (fault.kind) {
    case OPKM_RULE_JOINED_OPERATORS:
        return "Two operators need a name or a space between them.";
    case OPKM_RULE_JOINED_NAMES:
        return "Two names need an operator or a comma between them.";
    case OPKM_RULE_EMPTY_CHAIN:
        return "A comma needs a chain on either side.";
    default:
        return psprintf("\"%.*s\" cannot stand here.", pg_mblen(here), here);
    }
}

static const char *position_text(const OpkmRule *rule, int32 position)
{
    const OpkmName name = rule->names[position];

    return name.size > 0 ? psprintf("\"%.*s\"", Min(name.size, NAME_BYTES_SHOWN), name.start)
                         : psprintf("position %d", position + 1);
}

static OpkmRule *parse(const char *text)
{
    OpkmRule *const rule = palloc(sizeof *rule);
    const OpkmRuleFault fault = opkm_rule_parse(text, (int32)strlen(text), rule);

    if (fault.kind == OPKM_RULE_TOO_LONG)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("rule has more than %d positions", OPKM_RULE_LENGTH_MOST));
    if (fault.kind == OPKM_RULE_HAS_NO_RELATION)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("rule must have a relation between two positions"));
    if (fault.kind == OPKM_RULE_CONTRADICTS)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("rule contradicts itself: %s is below %s, but also no lower",
                       position_text(rule, fault.lower), position_text(rule, fault.upper)));
    if (fault.kind != OPKM_RULE_IS_SOUND)
        ereport(ERROR, errcode(ERRCODE_INVALID_TEXT_REPRESENTATION),
                errmsg("syntax error in rule at character %d", fault.offset + 1),
                errdetail_internal("%s", syntax_detail(text, fault)),
                errhint("%s", syntax_hint(text, fault)));
    return rule;
}

static void require_size(size_t size, int most)
{
    if (size > (size_t)most)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("rule has %zu bytes, but the most allowed is %d", size, most));
}

const OpkmRule *opkm_read_rule(ArrayType *stored)
{
    StringInfoData joined;
    Datum *elements;
    bool *nulls;
    int count;

    opkm_require_one_dimension("pattern", stored);
    require_size(VARSIZE(stored), STORED_BYTES_MOST);
    deconstruct_array(stored, OPKM_RULE_ELEMENT_TYPE, -1, false, TYPALIGN_INT, &elements, &nulls,
                      &count);
    initStringInfo(&joined);
    for (int i = 0; i < count; i++)
        appendStringInfo(&joined, "%s%s", i > 0 ? "," : "",
                         nulls[i] ? "" : TextDatumGetCString(elements[i]));

    const OpkmRule *const rule = parse(joined.data);
    if (rule->length != count)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("rule has %d positions, but %d elements", rule->length, count),
                errhint("Make a rule with opkm_rule, and do not cut or join the result."));
    return rule;
}

/* Calls an unnamed position _3 if it is the third, or else by the next number that is free. */
static void name_every_position(OpkmRule *rule)
{
    for (int32 position = 0; position < rule->length; position++) {
        for (int number = position + 1; rule->names[position].size == 0; number++) {
            const char *const text = psprintf("_%d", number);
            const OpkmName name = {text, (int32)strlen(text)};
            if (opkm_rule_position(rule, name) < 0)
                rule->names[position] = name;
        }
    }
}

/* NULL if the rule states nothing of the two. */
static const char *operator_between(const OpkmOrder *stated, int32 left, int32 right)
{
    if (opkm_has_position(stated->below[left], right))
        return "<";
    if (opkm_has_position(stated->below[right], left))
        return ">";
    if (opkm_has_position(stated->at_most[left], right))
        return opkm_has_position(stated->at_most[right], left) ? "=" : "<=";
    return opkm_has_position(stated->at_most[right], left) ? ">=" : NULL;
}

static Datum element_for(const OpkmRule *rule, int32 position)
{
    const OpkmName name = rule->names[position];
    StringInfoData element;

    initStringInfo(&element);
    for (int32 earlier = 0; earlier < position; earlier++) {
        const char *const relation = operator_between(&rule->stated, earlier, position);
        if (relation)
            appendStringInfo(&element, "%s%.*s%s%.*s", element.len > 0 ? "," : "",
                             rule->names[earlier].size, rule->names[earlier].start, relation,
                             name.size, name.start);
    }
    if (element.len == 0)
        appendBinaryStringInfo(&element, name.start, name.size);
    return CStringGetTextDatum(element.data);
}

Datum opkm_rule(PG_FUNCTION_ARGS)
{
    Datum elements[OPKM_RULE_LENGTH_MOST];

    require_size(toast_raw_datum_size(PG_GETARG_DATUM(0)) - VARHDRSZ, TEXT_BYTES_MOST);

    OpkmRule *const rule = parse(TextDatumGetCString(PG_GETARG_DATUM(0)));
    name_every_position(rule);
    for (int32 position = 0; position < rule->length; position++)
        elements[position] = element_for(rule, position);
    PG_RETURN_ARRAYTYPE_P(
        construct_array(elements, rule->length, OPKM_RULE_ELEMENT_TYPE, -1, false, TYPALIGN_INT));
}
