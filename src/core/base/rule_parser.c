/*
 * A recursive descent parser for the text of a rule:
 *
 *   rule     = chain {"," chain}
 *   chain    = name | cell | position operator position {operator position}
 *   position = [name] | cell
 *   cell     = name "[" digits "]"
 *   operator = "<" | "<=" | "=" | ">=" | ">"
 *
 * It numbers positions as they first appear and records the stated relations; rule.c does the rest.
 * It knows only ASCII, so that no locale changes what a rule means. After an error, `next` stays at
 * the place to report.
 */
#include "rule.h"
#include "support.h"

typedef struct Parser {
    const char *next;
    const char *end;
    OpkmRule *rule;
    OpkmRuleErrorKind error;
} Parser;

/* An operator is the set of ways in which the positions beside it may compare. */
enum { MAY_RISE = 1, MAY_TIE = 2, MAY_FALL = 4 };

/* Returns the next character, or 0 at the end. */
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

/* Returns the position that an earlier mention of this name or cell made, or -1. */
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

static void fail_at(Parser *parser, const char *place, OpkmRuleErrorKind error)
{
    parser->next = place;
    parser->error = error;
}

/* Parses "[n]", and returns n. */
static int32_t parse_row(Parser *parser)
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
        parser->error = OPKM_RULE_BAD_ROW;
    else if (is_negative || row == 0)
        fail_at(parser, number, OPKM_RULE_ROW_UNDER_ONE);
    else if (row > OPKM_MAX_RULE_LENGTH)
        fail_at(parser, number, OPKM_RULE_ROW_TOO_HIGH);
    else
        parser->next++;
    return row;
}

/* Parses a name, a cell or nothing, with the white space around it. */
static Mention parse_mention(Parser *parser)
{
    skip_spaces(parser);

    Mention mention = {.name = {parser->next, 0}};
    for (; starts_name(peek(parser)) || (mention.name.size > 0 && is_digit(peek(parser)));
         parser->next++)
        mention.name.size++;
    skip_spaces(parser);
    if (mention.name.size > 0 && peek(parser) == '[') {
        mention.row = parse_row(parser);
        skip_spaces(parser);
    }
    return mention;
}

/* Returns whether the next character may follow a position. */
static bool ends_position(const Parser *parser)
{
    return parser->next == parser->end || peek(parser) == ',' || starts_operator(peek(parser));
}

/* Returns the position that a mention stands for, and adds it if it is new. Returns 0 on error. */
static int32_t position_for(Parser *parser, Mention mention)
{
    OpkmRule *const rule = parser->rule;

    if (parser->error)
        return 0;
    if (rule->positions == 0)
        rule->has_cells = mention.row > 0;
    if (rule->has_cells != (mention.row > 0)) {
        /* If a stray character follows, the caller reports that instead. */
        if (ends_position(parser))
            fail_at(parser, mention.name.start, OPKM_RULE_MIXES_CELLS);
        return 0;
    }

    const int32_t known = find_position(rule, mention);
    if (known >= 0)
        return known;
    if ((uint32_t)rule->positions >= OPKM_MAX_RULE_LENGTH) {
        parser->error = OPKM_RULE_TOO_LONG;
        return 0;
    }
    rule->names[rule->positions] = mention.name;
    rule->cells[rule->positions].row = rule->has_cells ? mention.row - 1 : rule->positions;
    return rule->positions++;
}

static int parse_operator(Parser *parser)
{
    int allowed = 0;

    if (peek(parser) == '<' || peek(parser) == '>')
        allowed = *parser->next++ == '<' ? MAY_RISE : MAY_FALL;
    if (peek(parser) == '=') {
        allowed |= MAY_TIE;
        parser->next++;
    }
    if (starts_operator(peek(parser)))
        parser->error = OPKM_RULE_JOINED_OPERATORS;
    return allowed;
}

static void state_at_most(OpkmOrder *order, int32_t lower, int32_t upper, bool may_tie)
{
    order->at_most[lower] |= opkm_position_bit(upper);
    if (!may_tie)
        order->below[lower] |= opkm_position_bit(upper);
}

static void parse_chain(Parser *parser)
{
    const Mention first = parse_mention(parser);

    if (first.name.size == 0 && !starts_operator(peek(parser))) {
        parser->error = peek(parser) == ',' || parser->next == parser->end
                            ? OPKM_RULE_EMPTY_CHAIN
                            : OPKM_RULE_STRAY_CHARACTER;
        return;
    }
    for (int32_t left = position_for(parser, first);
         !parser->error && starts_operator(peek(parser));) {
        const int allowed = parse_operator(parser);
        if (parser->error)
            return;

        const int32_t right = position_for(parser, parse_mention(parser));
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
        parse_chain(&parser);
    while (!parser.error && peek(&parser) == ',') {
        parser.next++;
        parse_chain(&parser);
    }
    if (!parser.error && parser.next < parser.end)
        parser.error =
            starts_name(peek(&parser)) ? OPKM_RULE_JOINED_NAMES : OPKM_RULE_STRAY_CHARACTER;
    if (parser.error)
        return (OpkmRuleError){.kind = parser.error, .offset = (int32_t)(parser.next - text)};
    return opkm_rule_complete(rule);
}
