/*
 * The SQL function opkm_rule, and the way back from its result to a parsed rule. The core's parser
 * serves both directions. This file adds the messages for the parser's errors, and the printing.
 */
#include "stored_rule.h"

#include "access/detoast.h"
#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "pg/base/query_cache.h"
#include "utils/builtins.h"

PG_FUNCTION_INFO_V1(opkm_rule);

/* The limit for both the text and the array, so that the joined elements are a valid text. */
#define MAX_RULE_BYTES (256 * 1024)

/* A message cuts a name off after this many bytes. */
#define NAME_BYTES_SHOWN 60

/* ---- Parsing ---- */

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
    if (fault.kind == OPKM_RULE_BAD_SHAPE)
        return "A shape looks like \"close{1,3,NULL,2}\" or \"close{< <= >}\".";
    if (fault.kind == OPKM_RULE_NUMBER_WITHOUT_CELL || here == '[' ||
        (here == '{' && !strpbrk(text + fault.offset, "<=>")))
        return "For a limit, write \"x[1] > 25\". For a pattern of values, write \"x{1,3,2}\", or "
               "ARRAY[1,3,2] in place of opkm_rule(...).";
    if (here == '{')
        return "If this is what opkm_rule returned, cast it with ::refcursor[] in place of "
               "opkm_rule(...).";
    if (here == '*' || here == '/' || here == '+' || here == '-')
        return "A rule has no arithmetic. For a fixed limit, write \"price[1] >= 105\". Otherwise "
               "compute a column in SQL, as in price * 1.05 AS up, and "
               "write \"price[2] >= up[1]\".";
    return "A rule looks like \"< > <\", \"a < b > c, a < c\", \"low[2] > high[1] > 25\" or "
           "\"close{1,3,2}\". A name is "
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
    case OPKM_RULE_NUMBER_WITHOUT_CELL:
        return "A number must be compared with a cell.";
    case OPKM_RULE_BAD_SHAPE:
        return "A shape holds numbers with commas between them, or operators with spaces between "
               "them.";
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

static OpkmError parse(const char *text, OpkmRule *rule)
{
    const OpkmRuleError fault = opkm_rule_parse(text, (int32)strlen(text), rule);

    switch (fault.kind) {
    case OPKM_RULE_OK:
        return OPKM_NO_ERROR;
    case OPKM_RULE_TOO_LONG:
        return (OpkmError){.sqlstate = ERRCODE_PROGRAM_LIMIT_EXCEEDED,
                           .message = psprintf("rule has more than %d %s", OPKM_MAX_RULE_LENGTH,
                                               rule->has_cells ? "cells" : "positions")};
    case OPKM_RULE_ROW_TOO_HIGH:
        return (OpkmError){.sqlstate = ERRCODE_PROGRAM_LIMIT_EXCEEDED,
                           .message = psprintf("rule has a row over %d, at character %d",
                                               OPKM_MAX_RULE_LENGTH, fault.offset + 1)};
    case OPKM_RULE_NUMBER_OUT_OF_RANGE:
        return (OpkmError){
            .sqlstate = ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE,
            .message =
                psprintf("number in rule is out of range, at character %d", fault.offset + 1),
            .detail = psprintf("A number has up to %d characters, and an exponent of up to %d.",
                               OPKM_MAX_DECIMAL_SIZE, OPKM_MAX_DECIMAL_EXPONENT)};
    case OPKM_RULE_BOUNDS_CONFLICT:
        return (OpkmError){
            .sqlstate = ERRCODE_INVALID_PARAMETER_VALUE,
            .message = psprintf("rule contradicts itself: no value of %s is within its bounds",
                                position_text(rule, fault.lower))};
    case OPKM_RULE_HAS_NO_RELATION:
        return (OpkmError){.sqlstate = ERRCODE_INVALID_PARAMETER_VALUE,
                           .message = "rule must have a relation between two positions"};
    case OPKM_RULE_CONTRADICTS:
        return (OpkmError){.sqlstate = ERRCODE_INVALID_PARAMETER_VALUE,
                           .message = psprintf(
                               "rule contradicts itself: %s is below %s, but also no lower",
                               position_text(rule, fault.lower), position_text(rule, fault.upper))};
    default:
        return (OpkmError){.sqlstate = ERRCODE_INVALID_TEXT_REPRESENTATION,
                           .message =
                               psprintf("syntax error in rule at character %d", fault.offset + 1),
                           .detail = syntax_detail(text, fault),
                           .hint = syntax_hint(text, fault)};
    }
}

static OpkmError check_size(size_t size)
{
    if (size <= (size_t)MAX_RULE_BYTES)
        return OPKM_NO_ERROR;
    return (OpkmError){.sqlstate = ERRCODE_PROGRAM_LIMIT_EXCEEDED,
                       .message = psprintf("rule has %zu bytes, but the most allowed is %d", size,
                                           MAX_RULE_BYTES)};
}

OpkmError opkm_parse_stored_rule(ArrayType *stored, OpkmRule *rule)
{
    OpkmError error = check_size(VARSIZE(stored));
    StringInfoData joined;
    Datum *elements;
    bool *nulls;
    int count;

    if (error.sqlstate)
        return error;
    deconstruct_array(stored, OPKM_RULE_ELEMENT_TYPE, -1, false, TYPALIGN_INT, &elements, &nulls,
                      &count);
    initStringInfo(&joined);
    for (int i = 0; i < count; i++)
        appendStringInfo(&joined, "%s%s", i > 0 ? "," : "",
                         nulls[i] ? "" : TextDatumGetCString(elements[i]));

    error = parse(joined.data, rule);
    if (error.sqlstate || rule->length == count)
        return error;
    return (OpkmError){.sqlstate = ERRCODE_INVALID_PARAMETER_VALUE,
                       .message = psprintf("rule has %d %s, but %d elements", rule->length,
                                           rule->has_cells ? "rows" : "positions", count),
                       .hint = "Make a rule with opkm_rule, and do not cut or join the result."};
}

/* ---- Printing ---- */

/*
 * Names each unnamed position by its number: the third is _3, or _4 if the rule already has a _3.
 */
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

/* Returns the operator that the rule states between two positions, or NULL if it states none. */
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

/*
 * Prints a position's stated bounds, with each number as it was written. Returns whether it has
 * any.
 */
static bool append_bounds(StringInfo element, const OpkmRule *rule, int32 position)
{
    static const char *const operators[] = {
        [OPKM_ABOVE] = ">", [OPKM_AT_LEAST] = ">=", [OPKM_AT_MOST] = "<=", [OPKM_BELOW] = "<"};
    const OpkmDecimal *const numbers = rule->stated_bounds[position].of;
    const bool is_equality =
        numbers[OPKM_AT_LEAST].size > 0 && numbers[OPKM_AT_MOST].size > 0 &&
        opkm_compare_decimals(numbers[OPKM_AT_LEAST], numbers[OPKM_AT_MOST]) == 0;
    const int length_before = element->len;

    for (OpkmBoundKind kind = 0; kind < OPKM_BOUND_KINDS; kind++) {
        if (numbers[kind].size == 0 || (is_equality && kind == OPKM_AT_MOST))
            continue;
        append_position(element, element->len > 0 ? "," : "", rule, position);
        appendStringInfoString(element,
                               is_equality && kind == OPKM_AT_LEAST ? "=" : operators[kind]);
        appendBinaryStringInfo(element, numbers[kind].start, numbers[kind].size);
    }
    return element->len > length_before;
}

/* Prints the relations from one row's positions to earlier ones, and then their bounds. A position
 * with neither is printed alone.
 */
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
        if (rule->cells[position].row == row && !append_bounds(&element, rule, position) &&
            !opkm_has_position(shown, position))
            append_position(&element, element.len > 0 ? "," : "", rule, position);
    }

    /*
     * An unused row normally has a wildcard cell to print, but not if the rule has 64 cells
     * already. Its element then repeats another cell, which adds nothing to the rule.
     */
    if (element.len == 0)
        append_position(&element, "", rule, rule->positions - 1);
    return CStringGetTextDatum(element.data);
}

OpkmError opkm_make_stored_rule(Datum rule_text, ArrayType **stored)
{
    OpkmRule *const rule = palloc(sizeof *rule);
    Datum elements[OPKM_MAX_RULE_LENGTH];
    OpkmError error = check_size(toast_raw_datum_size(rule_text) - VARHDRSZ);

    if (!error.sqlstate)
        error = parse(TextDatumGetCString(rule_text), rule);
    if (error.sqlstate)
        return error;
    name_every_position(rule);
    for (int32 row = 0; row < rule->length; row++)
        elements[row] = element_for(rule, row);
    *stored =
        construct_array(elements, rule->length, OPKM_RULE_ELEMENT_TYPE, -1, false, TYPALIGN_INT);
    return check_size(VARSIZE(*stored));
}

/* ---- The SQL function ---- */

/* Builds the cached item, and leaves the garbage from parsing in the caller's context. */
static void *build_stored_rule(OpkmCacheLabel label, const void *caller_context)
{
    const MemoryContext item_context = MemoryContextSwitchTo((MemoryContext)caller_context);
    ArrayType *stored = NULL;

    opkm_raise_if_error(opkm_make_stored_rule(PointerGetDatum(label.source), &stored));
    MemoryContextSwitchTo(item_context);
    return memcpy(palloc(VARSIZE(stored)), stored, VARSIZE(stored));
}

/* Results are cached, because a join to rules stored as text calls this for every pair of rows. */
Datum opkm_rule(PG_FUNCTION_ARGS)
{
    OpkmCacheSlot *slot = fcinfo->flinfo->fn_extra;

    if (!slot) {
        slot = MemoryContextAlloc(fcinfo->flinfo->fn_mcxt, sizeof *slot);
        *slot = opkm_cache_slot(fcinfo->flinfo->fn_mcxt, OPKM_CACHED_RULE, OPKM_RETAIN_ALL);
        fcinfo->flinfo->fn_extra = slot;
    }

    const OpkmCacheLabel label = {.source = opkm_stored_form(PG_GETARG_DATUM(0))};
    const OpkmStoredForm rule =
        opkm_cache_pin(slot, label, build_stored_rule, CurrentMemoryContext);

    opkm_cache_unpin(slot);
    PG_RETURN_POINTER(opkm_copy_stored_form(rule, CurrentMemoryContext));
}
