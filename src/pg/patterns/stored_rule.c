#include "stored_rule.h"

#include "access/detoast.h"
#include "pg/input/array_reader.h"
#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "rule_cache.h"
#include "utils/builtins.h"

PG_FUNCTION_INFO_V1(opkm_rule);

/* For the text and for the array, which can be twice as long: so its elements can be joined. */
#define MAX_RULE_BYTES (256 * 1024)

#define NAME_BYTES_SHOWN 60

static const char *syntax_hint(const char *text, OpkmRuleError fault)
{
    const char here = text[fault.offset];

    if (fault.kind == OPKM_RULE_JOINED_OPERATORS)
        return here == '>' && text[fault.offset - 1] == '<'
                   ? "For a rise and then a fall, write \"< >\". No operator means \"not equal\"."
                   : "The operators are <, <=, =, >= and >.";
    if (fault.kind == OPKM_RULE_BAD_ROW || fault.kind == OPKM_RULE_ROW_UNDER_ONE ||
        fault.kind == OPKM_RULE_MIXES_CELLS)
        return "Rows count forward from 1, not back: for a close above the one before, write "
               "\"close[2] > close[1]\".";
    if (here == '*' || here == '/' || here == '+' ||
        (here == '-' && memchr(text, ']', (size_t)fault.offset)))
        return "A rule has no arithmetic. Compute a column in SQL, as in price * 1.05 AS up, and "
               "write \"price[2] >= up[1]\".";
    if (here == '{' && strpbrk(text + fault.offset, "<=>"))
        return "If this is what opkm_rule returned, cast it with ::refcursor[] in place of "
               "opkm_rule(...).";
    if ((here >= '0' && here <= '9') || here == '{' || here == '[' || here == '-')
        return "A rule has no numbers. For a pattern of values, write ARRAY[...] in place of "
               "opkm_rule(...). For a limit, make it a column, and write \"z[1] > lim[1]\".";
    return "A rule looks like \"< > <\", \"a < b > c, a < c\" or \"low[2] > high[1]\". A name is "
           "ASCII letters, digits and \"_\".";
}

static const char *syntax_detail(const char *text, OpkmRuleError fault)
{
    const char *const here = text + fault.offset;

    switch (fault.kind) {
    case OPKM_RULE_JOINED_OPERATORS:
        return "Two operators need a name or a space between them.";
    case OPKM_RULE_JOINED_NAMES:
        return "Two names need an operator or a comma between them.";
    case OPKM_RULE_EMPTY_CHAIN:
        return "A comma needs a chain on either side.";
    case OPKM_RULE_BAD_ROW:
    case OPKM_RULE_ROW_UNDER_ONE:
        return "A cell is a name with the number of its row in brackets, from 1.";
    case OPKM_RULE_MIXES_CELLS:
        return "If one position is a cell, all must be.";
    default:
        return psprintf("\"%.*s\" cannot stand here.", pg_mblen(here), here);
    }
}

static const char *position_text(const OpkmRule *rule, int32 position)
{
    const OpkmName name = rule->names[position];

    if (rule->has_cells)
        return psprintf("\"%.*s[%d]\"", Min(name.size, NAME_BYTES_SHOWN), name.start,
                        rule->cells[position].row + 1);
    return name.size > 0 ? psprintf("\"%.*s\"", Min(name.size, NAME_BYTES_SHOWN), name.start)
                         : psprintf("position %d", position + 1);
}

static OpkmRule *parse(const char *text)
{
    OpkmRule *const rule = palloc(sizeof *rule);
    const OpkmRuleError fault = opkm_rule_parse(text, (int32)strlen(text), rule);

    if (fault.kind == OPKM_RULE_TOO_LONG)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("rule has more than %d %s", OPKM_MAX_RULE_LENGTH,
                       rule->has_cells ? "cells" : "positions"));
    if (fault.kind == OPKM_RULE_ROW_TOO_HIGH)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("rule has a row over %d, at character %d", OPKM_MAX_RULE_LENGTH,
                       fault.offset + 1));
    if (fault.kind == OPKM_RULE_HAS_NO_RELATION)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("rule must have a relation between two positions"));
    if (fault.kind == OPKM_RULE_CONTRADICTS)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("rule contradicts itself: %s is below %s, but also no lower",
                       position_text(rule, fault.lower), position_text(rule, fault.upper)));
    if (fault.kind != OPKM_RULE_OK)
        ereport(ERROR, errcode(ERRCODE_INVALID_TEXT_REPRESENTATION),
                errmsg("syntax error in rule at character %d", fault.offset + 1),
                errdetail_internal("%s", syntax_detail(text, fault)),
                errhint("%s", syntax_hint(text, fault)));
    return rule;
}

static void require_size(size_t size)
{
    if (size > (size_t)MAX_RULE_BYTES)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("rule has %zu bytes, but the most allowed is %d", size, MAX_RULE_BYTES));
}

const OpkmRule *opkm_read_rule(ArrayType *stored)
{
    StringInfoData joined;
    Datum *elements;
    bool *nulls;
    int count;

    opkm_require_one_dimension("pattern", stored);
    require_size(VARSIZE(stored));
    deconstruct_array(stored, OPKM_RULE_ELEMENT_TYPE, -1, false, TYPALIGN_INT, &elements, &nulls,
                      &count);
    initStringInfo(&joined);
    for (int i = 0; i < count; i++)
        appendStringInfo(&joined, "%s%s", i > 0 ? "," : "",
                         nulls[i] ? "" : TextDatumGetCString(elements[i]));

    const OpkmRule *const rule = parse(joined.data);
    if (rule->length != count)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("rule has %d %s, but %d elements", rule->length,
                       rule->has_cells ? "rows" : "positions", count),
                errhint("Make a rule with opkm_rule, and do not cut or join the result."));
    return rule;
}

/* Calls an unnamed position _3 if it is the third, or else by the next number that is free. */
static void name_every_position(OpkmRule *rule)
{
    for (int32 position = 0; position < rule->positions; position++) {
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

static void append_position(StringInfo element, const char *before, const OpkmRule *rule,
                            int32 position)
{
    appendStringInfoString(element, before);
    appendBinaryStringInfo(element, rule->names[position].start, rule->names[position].size);
    if (rule->has_cells)
        appendStringInfo(element, "[%d]", rule->cells[position].row + 1);
}

static Datum element_for(const OpkmRule *rule, int32 row)
{
    StringInfoData element;
    uint64 shown = 0;

    initStringInfo(&element);
    for (int32 position = 0; position < rule->positions; position++) {
        for (int32 earlier = 0; rule->cells[position].row == row && earlier < position; earlier++) {
            const char *const relation = operator_between(&rule->stated, earlier, position);
            if (relation) {
                append_position(&element, element.len > 0 ? "," : "", rule, earlier);
                append_position(&element, relation, rule, position);
                shown |= opkm_position_bit(earlier) | opkm_position_bit(position);
            }
        }
    }
    for (int32 position = 0; position < rule->positions; position++) {
        if (rule->cells[position].row == row && !opkm_has_position(shown, position))
            append_position(&element, element.len > 0 ? "," : "", rule, position);
    }

    /* A rule that has all the cells that it may have can leave a row without one. */
    if (element.len == 0)
        append_position(&element, "", rule, rule->positions - 1);
    return CStringGetTextDatum(element.data);
}

static Datum stored_rule_of(Datum rule_text)
{
    Datum elements[OPKM_MAX_RULE_LENGTH];

    require_size(toast_raw_datum_size(rule_text) - VARHDRSZ);

    OpkmRule *const rule = parse(TextDatumGetCString(rule_text));
    name_every_position(rule);
    for (int32 row = 0; row < rule->length; row++)
        elements[row] = element_for(rule, row);

    ArrayType *const stored =
        construct_array(elements, rule->length, OPKM_RULE_ELEMENT_TYPE, -1, false, TYPALIGN_INT);
    require_size(VARSIZE(stored));
    return PointerGetDatum(stored);
}

Datum opkm_rule(PG_FUNCTION_ARGS)
{
    return opkm_cached_rule(fcinfo, stored_rule_of);
}
