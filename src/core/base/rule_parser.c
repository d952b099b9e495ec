/*
 *   rule     = chain {"," chain}
 *   chain    = name | cell | position operator position {operator position}
 *   position = [name] | cell
 *   cell     = name "[" digits "]"
 *
 * It knows only ASCII, so that no locale changes what a rule means.
 */
#include "rule_cells.h"
#include "rule_order.h"

typedef struct Parser {
    const char *next;
    const char *end;
    OpkmRule *rule;
    OpkmRuleErrorKind fault;
} Parser;

/* How the positions beside an operator may compare. No operator is none of them. */
enum { MAY_RISE = 1, MAY_TIE = 2, MAY_FALL = 4 };

static char peek(const Parser *parser)
{
    return (char)(parser->next < parser->end ? *parser->next : 0);
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static bool starts_name(char c)
{
    return c == '_' || (opkm_ascii_lower(c) >= 'a' && opkm_ascii_lower(c) <= 'z');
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

/* A position as it is written. */
typedef struct Mention {
    OpkmName name;
    int32_t row; /* from 1, or 0 if it is no cell */
} Mention;

static int32_t find_position(const OpkmRule *rule, Mention mention)
{
    const OpkmName name = mention.name;

    for (int32_t position = 0; name.size > 0 && position < rule->positions; position++) {
        if ((mention.row == 0 || rule->cells[position].row == mention.row - 1) &&
            rule->names[position].size == name.size &&
            opkm_compare_names(rule->names[position], name) == 0)
            return position;
    }
    return -1;
}

int32_t opkm_rule_position(const OpkmRule *rule, OpkmName name)
{
    return find_position(rule, (Mention){.name = name});
}

static void fail_at(Parser *parser, const char *place, OpkmRuleErrorKind fault)
{
    parser->next = place;
    parser->fault = fault;
}

/* From the opening bracket on. */
static int32_t take_row(Parser *parser)
{
    int32_t row = 0;

    parser->next++;
    skip_spaces(parser);

    const char *const number = parser->next;
    const bool is_negative = peek(parser) == '-';
    for (parser->next += is_negative; is_digit(peek(parser)); parser->next++)
        row = opkm_min(10 * row + peek(parser) - '0', OPKM_MAX_RULE_LENGTH + 1);

    const bool has_digits = parser->next > number + is_negative;
    skip_spaces(parser);
    if (!has_digits || peek(parser) != ']')
        parser->fault = OPKM_RULE_BAD_ROW;
    else if (is_negative || row == 0)
        fail_at(parser, number, OPKM_RULE_ROW_UNDER_ONE);
    else if (row > OPKM_MAX_RULE_LENGTH)
        fail_at(parser, number, OPKM_RULE_ROW_TOO_HIGH);
    else
        parser->next++;
    return row;
}

static Mention take_mention(Parser *parser)
{
    skip_spaces(parser);

    Mention mention = {.name = {parser->next, 0}};
    for (; starts_name(peek(parser)) || (mention.name.size > 0 && is_digit(peek(parser)));
         parser->next++)
        mention.name.size++;
    skip_spaces(parser);
    if (mention.name.size > 0 && peek(parser) == '[') {
        mention.row = take_row(parser);
        skip_spaces(parser);
    }
    return mention;
}

/* Whether what follows can end a position. If not, that is the fault to report. */
static bool ends_position(const Parser *parser)
{
    return parser->next == parser->end || peek(parser) == ',' || starts_operator(peek(parser));
}

/* Returns 0 after a fault. */
static int32_t position_for(Parser *parser, Mention mention)
{
    OpkmRule *const rule = parser->rule;

    if (parser->fault)
        return 0;
    if (rule->positions == 0)
        rule->has_cells = mention.row > 0;
    if (rule->has_cells != (mention.row > 0)) {
        if (ends_position(parser))
            fail_at(parser, mention.name.start, OPKM_RULE_MIXES_CELLS);
        return 0;
    }

    const int32_t known = find_position(rule, mention);
    if (known >= 0)
        return known;
    if ((uint32_t)rule->positions >= OPKM_MAX_RULE_LENGTH) {
        parser->fault = OPKM_RULE_TOO_LONG;
        return 0;
    }
    rule->names[rule->positions] = mention.name;
    rule->cells[rule->positions].row = rule->has_cells ? mention.row - 1 : rule->positions;
    return rule->positions++;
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
    const Mention first = take_mention(parser);

    if (first.name.size == 0 && !starts_operator(peek(parser))) {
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

        const int32_t right = position_for(parser, take_mention(parser));
        if (!(allowed & MAY_FALL))
            state_at_most(&parser->rule->stated, left, right, allowed & MAY_TIE);
        if (!(allowed & MAY_RISE))
            state_at_most(&parser->rule->stated, right, left, allowed & MAY_TIE);
        left = right;
    }
}

OpkmRuleError opkm_rule_parse(const char *text, int32_t size, OpkmRule *rule)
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
        return (OpkmRuleError){.kind = parser.fault, .offset = (int32_t)(parser.next - text)};
    rule->length = rule->positions;
    rule->columns = 1;
    if (rule->has_cells)
        opkm_rule_arrange_cells(rule);
    return opkm_rule_conclude(rule);
}
