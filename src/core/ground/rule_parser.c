/*
 *   rule     = chain {"," chain}
 *   chain    = name | position operator position {operator position}
 *   position = [name]
 *
 * It knows only ASCII, so that no locale changes what a rule means.
 */
#include <string.h>

#include "rule_order.h"

typedef struct Parser {
    const char *next;
    const char *end;
    OpkmRule *rule;
    OpkmRuleFaultKind fault;
} Parser;

/* How the positions beside an operator may compare. No operator is none of them. */
enum { MAY_RISE = 1, MAY_TIE = 2, MAY_FALL = 4 };

static char peek(const Parser *parser)
{
    return (char)(parser->next < parser->end ? *parser->next : 0);
}

static char folded(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

static bool starts_name(char c)
{
    return c == '_' || (folded(c) >= 'a' && folded(c) <= 'z');
}

static bool starts_operator(char c)
{
    return c == '<' || c == '=' || c == '>';
}

static void skip_spaces(Parser *parser)
{
    while (peek(parser) == ' ' || (peek(parser) >= '\t' && peek(parser) <= '\r'))
        parser->next++;
}

static bool is_same_name(OpkmName a, OpkmName b)
{
    int32_t same = 0;

    while (a.size == b.size && same < a.size && folded(a.start[same]) == folded(b.start[same]))
        same++;
    return same == a.size && same == b.size;
}

int32_t opkm_rule_position(const OpkmRule *rule, OpkmName name)
{
    for (int32_t position = 0; name.size > 0 && position < rule->length; position++) {
        if (is_same_name(rule->names[position], name))
            return position;
    }
    return -1;
}

static OpkmName take_name(Parser *parser)
{
    skip_spaces(parser);

    OpkmName name = {parser->next, 0};
    for (;
         starts_name(peek(parser)) || (name.size > 0 && peek(parser) >= '0' && peek(parser) <= '9');
         parser->next++)
        name.size++;
    skip_spaces(parser);
    return name;
}

static int32_t position_for(Parser *parser, OpkmName name)
{
    OpkmRule *const rule = parser->rule;
    const int32_t known = opkm_rule_position(rule, name);

    if (known >= 0)
        return known;
    if (rule->length == OPKM_RULE_LENGTH_MOST) {
        parser->fault = OPKM_RULE_TOO_LONG;
        return 0;
    }
    rule->names[rule->length] = name;
    return rule->length++;
}

static int take_operator(Parser *parser)
{
    int allowed = 0;

    if (peek(parser) == '<' || peek(parser) == '>')
        allowed = *parser->next++ == '<' ? MAY_RISE : MAY_FALL;
    if (peek(parser) == '=') {
        allowed |= MAY_TIE;
        parser->next++;
    }
    if (starts_operator(peek(parser)))
        parser->fault = OPKM_RULE_JOINED_OPERATORS;
    return allowed;
}

static void state_at_most(OpkmOrder *order, int32_t lower, int32_t upper, bool may_tie)
{
    order->at_most[lower] |= opkm_position_bit(upper);
    if (!may_tie)
        order->below[lower] |= opkm_position_bit(upper);
}

static void take_chain(Parser *parser)
{
    const OpkmName first = take_name(parser);

    if (first.size == 0 && !starts_operator(peek(parser))) {
        parser->fault = peek(parser) == ',' || parser->next == parser->end
                            ? OPKM_RULE_EMPTY_CHAIN
                            : OPKM_RULE_STRAY_CHARACTER;
        return;
    }
    for (int32_t left = position_for(parser, first);
         !parser->fault && starts_operator(peek(parser));) {
        const int allowed = take_operator(parser);
        if (parser->fault)
            return;

        const int32_t right = position_for(parser, take_name(parser));
        if (!(allowed & MAY_FALL))
            state_at_most(&parser->rule->stated, left, right, allowed & MAY_TIE);
        if (!(allowed & MAY_RISE))
            state_at_most(&parser->rule->stated, right, left, allowed & MAY_TIE);
        left = right;
    }
}

OpkmRuleFault opkm_rule_parse(const char *text, int32_t size, OpkmRule *rule)
{
    Parser parser = {.next = text, .end = text + size, .rule = rule};

    memset(rule, 0, sizeof *rule);
    skip_spaces(&parser);
    if (parser.next < parser.end)
        take_chain(&parser);
    while (!parser.fault && peek(&parser) == ',') {
        parser.next++;
        take_chain(&parser);
    }
    if (!parser.fault && parser.next < parser.end)
        parser.fault =
            starts_name(peek(&parser)) ? OPKM_RULE_JOINED_NAMES : OPKM_RULE_STRAY_CHARACTER;
    if (parser.fault)
        return (OpkmRuleFault){.kind = parser.fault, .offset = (int32_t)(parser.next - text)};
    return opkm_rule_conclude(rule);
}
