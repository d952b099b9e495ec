/*
 * A recursive descent parser for the text of a rule:
 *
 *   rule     = part {"," part}
 *   part     = chain | shape
 *   chain    = name | cell | term operator term {operator term}
 *   term     = [name] | cell | number
 *   cell     = name "[" digits "]"
 *   shape    = name "{" value {"," value} "}" | name "{" operator {operator} "}"
 *   value    = number | ["+" | "-"] ("Infinity" | "inf") | "NULL" | "NaN"
 *   operator = "<" | "<=" | "=" | ">=" | ">"
 *
 * A shape is short for a chain: x{1,3,2} is x[1] < x[3] < x[2], and x{< >} is x[1] < x[2] > x[3].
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

/* A term as it is written. */
typedef struct Mention {
    OpkmName name;
    int32_t row;        /* from 1, or 0 if it is no cell */
    OpkmDecimal number; /* unless its size is 0, the term is this number and no position */
    int32_t position;   /* set by resolve() */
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

/* Parses a finite number if one comes next. */
static OpkmDecimal parse_number(Parser *parser)
{
    const OpkmDecimal number = opkm_decimal_at(parser->next, parser->end);

    if (number.size > 0 && !opkm_decimal_is_in_range(number))
        parser->error = OPKM_RULE_NUMBER_OUT_OF_RANGE;
    else
        parser->next += number.size;
    return number;
}

/* Parses a number, a name, a cell or nothing, with the white space around it. */
static Mention parse_mention(Parser *parser)
{
    skip_spaces(parser);

    Mention mention = {.name = {parser->next, 0}};
    mention.number = parse_number(parser);
    for (; mention.number.size == 0 && (starts_name(peek(parser)) || is_digit(peek(parser)));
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

/* Returns the mention with its position. */
static Mention resolve(Parser *parser, Mention mention)
{
    if (mention.number.size == 0)
        mention.position = position_for(parser, mention);
    return mention;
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

/* Records that `lower` is under `upper`, or at most equal to it. One of the two may be a number. */
static void state_at_most(OpkmRule *rule, Mention lower, Mention upper, bool may_tie)
{
    if (lower.number.size > 0) {
        opkm_tighten_bound(&rule->stated_bounds[upper.position],
                           may_tie ? OPKM_AT_LEAST : OPKM_ABOVE, lower.number);
        rule->bounded |= opkm_position_bit(upper.position);
    } else if (upper.number.size > 0) {
        opkm_tighten_bound(&rule->stated_bounds[lower.position],
                           may_tie ? OPKM_AT_MOST : OPKM_BELOW, upper.number);
        rule->bounded |= opkm_position_bit(lower.position);
    } else {
        rule->stated.at_most[lower.position] |= opkm_position_bit(upper.position);
        if (!may_tie)
            rule->stated.below[lower.position] |= opkm_position_bit(upper.position);
    }
}

/* Records "left operator right". */
static void relate(Parser *parser, Mention left, int allowed, Mention right)
{
    if (parser->error)
        return;
    if (left.number.size > 0 && right.row == 0) {
        fail_at(parser, left.number.start, OPKM_RULE_NUMBER_WITHOUT_CELL);
    } else if (right.number.size > 0 && left.row == 0) {
        fail_at(parser, right.number.start, OPKM_RULE_NUMBER_WITHOUT_CELL);
    } else {
        if (!(allowed & MAY_FALL))
            state_at_most(parser->rule, left, right, allowed & MAY_TIE);
        if (!(allowed & MAY_RISE))
            state_at_most(parser->rule, right, left, allowed & MAY_TIE);
    }
}

/* Parses the rest of a chain, whose first term is `left`. */
static void parse_chain(Parser *parser, Mention left)
{
    if (left.name.size == 0 && !starts_operator(peek(parser))) {
        if (left.number.size > 0)
            fail_at(parser, left.number.start, OPKM_RULE_NUMBER_WITHOUT_CELL);
        else
            parser->error =
                ends_position(parser) ? OPKM_RULE_EMPTY_CHAIN : OPKM_RULE_STRAY_CHARACTER;
    }
    for (left = resolve(parser, left); !parser->error && starts_operator(peek(parser));) {
        const int allowed = parse_operator(parser);
        if (parser->error)
            return;

        const Mention right = resolve(parser, parse_mention(parser));
        relate(parser, left, allowed, right);
        left = right;
    }
}

/* ---- Shapes ---- */

static Mention shape_cell(Parser *parser, OpkmName column, int32_t row)
{
    if (row > OPKM_MAX_RULE_LENGTH && !parser->error)
        parser->error = OPKM_RULE_ROW_TOO_HIGH;
    return resolve(parser, (Mention){.name = column, .row = row});
}

static void parse_steps(Parser *parser, OpkmName column)
{
    for (int32_t row = 1; !parser->error && starts_operator(peek(parser)); row++) {
        const Mention left = shape_cell(parser, column, row);
        const Mention right = shape_cell(parser, column, row + 1);

        if (!parser->error)
            relate(parser, left, parse_operator(parser), right);
        if (!parser->error)
            skip_spaces(parser);
    }
}

/* Skips a word, in any letter case, if it comes next. */
static bool skip_word(Parser *parser, const char *word)
{
    const int32_t size = (int32_t)strlen(word);
    const bool is_next =
        parser->end - parser->next >= size &&
        opkm_compare_names((OpkmName){parser->next, size}, (OpkmName){word, size}) == 0;

    parser->next += is_next ? size : 0;
    return is_next;
}

/* Parses a value of a shape, as an array prints it. A wildcard has a size of 0. */
static OpkmDecimal parse_value(Parser *parser)
{
    skip_spaces(parser);

    OpkmDecimal value = parse_number(parser);
    if (value.size == 0 && !skip_word(parser, "null") && !skip_word(parser, "nan")) {
        parser->next += peek(parser) == '-' || peek(parser) == '+';
        if (skip_word(parser, "infinity") || skip_word(parser, "inf"))
            value.size = (int32_t)(parser->next - value.start);
        else
            fail_at(parser, value.start, OPKM_RULE_BAD_SHAPE);
    }
    if (!parser->error)
        skip_spaces(parser);
    return value;
}

/* Sorts the rows by their values, and relates each to the next. Equal values keep their order. */
static void parse_values(Parser *parser, OpkmName column)
{
    OpkmDecimal values[OPKM_MAX_RULE_LENGTH];
    int32_t rows[OPKM_MAX_RULE_LENGTH];
    int32_t count = 0;
    int32_t row = 0;

    do {
        if (++row > OPKM_MAX_RULE_LENGTH) {
            parser->error = OPKM_RULE_ROW_TOO_HIGH;
            return;
        }

        const OpkmDecimal value = parse_value(parser);
        if (parser->error)
            return;
        if (value.size == 0)
            continue;

        int32_t place = count++;
        for (; place > 0 && opkm_compare_decimals(values[place - 1], value) > 0; place--) {
            values[place] = values[place - 1];
            rows[place] = rows[place - 1];
        }
        values[place] = value;
        rows[place] = row;
    } while (skip_word(parser, ","));

    for (int32_t i = 1; i < count; i++) {
        const Mention lower = shape_cell(parser, column, rows[i - 1]);
        const bool ties = opkm_compare_decimals(values[i - 1], values[i]) == 0;
        relate(parser, lower, ties ? MAY_TIE : MAY_RISE, shape_cell(parser, column, rows[i]));
    }

    /* The last row counts towards the rule's length even if it is a wildcard. */
    shape_cell(parser, column, row);
}

/* Parses a shape from its opening brace on. */
static void parse_shape(Parser *parser, OpkmName column)
{
    if (parser->rule->positions > 0 && !parser->rule->has_cells) {
        fail_at(parser, column.start, OPKM_RULE_MIXES_CELLS);
        return;
    }
    parser->next++;
    skip_spaces(parser);
    if (starts_operator(peek(parser)))
        parse_steps(parser, column);
    else
        parse_values(parser, column);
    if (parser->error)
        return;
    if (skip_word(parser, "}"))
        skip_spaces(parser);
    else
        parser->error = OPKM_RULE_BAD_SHAPE;
}

/* ---- Rules ---- */

static void parse_part(Parser *parser)
{
    const Mention first = parse_mention(parser);

    if (parser->error)
        return;
    if (first.name.size > 0 && first.row == 0 && peek(parser) == '{')
        parse_shape(parser, first.name);
    else
        parse_chain(parser, first);
}

OpkmRuleError opkm_rule_parse(const char *text, int32_t size, OpkmRule *rule)
{
    Parser parser = {.next = text, .end = text + size, .rule = rule};

    memset(rule, 0, sizeof *rule);
    skip_spaces(&parser);
    if (parser.next < parser.end)
        parse_part(&parser);
    while (!parser.error && peek(&parser) == ',') {
        parser.next++;
        parse_part(&parser);
    }
    if (!parser.error && parser.next < parser.end)
        parser.error =
            starts_name(peek(&parser)) ? OPKM_RULE_JOINED_NAMES : OPKM_RULE_STRAY_CHARACTER;
    if (parser.error)
        return (OpkmRuleError){.kind = parser.error, .offset = (int32_t)(parser.next - text)};
    return opkm_rule_complete(rule);
}
