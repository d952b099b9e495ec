#include "rule_cells.h"

OpkmKeys opkm_gather_window(const OpkmRule *rule, OpkmColumns text, int32_t row, OpkmGathered *room)
{
    if (rule->columns == 1)
        return opkm_keys_slice(text.first, row, rule->length);
    for (int32_t position = 0; position < rule->positions; position++) {
        const OpkmCell cell = rule->cells[position];
        const int32_t place = cell.column * text.stride + row + cell.row;
        room->keys[position] = opkm_key_at(text.first, place);
        room->missing[position] = opkm_is_missing(text.first, place);
    }
    return (OpkmKeys){room->keys, room->missing, rule->positions, OPKM_KEY_64};
}

/* Also spells each name as it was first written. */
static void number_columns(OpkmRule *rule)
{
    OpkmName sorted[OPKM_MAX_RULE_LENGTH];

    rule->columns = 0;
    for (int32_t position = 0; position < rule->positions; position++) {
        const OpkmName name = rule->names[position];
        int32_t column = 0;

        while (column < rule->columns && opkm_compare_names(sorted[column], name) < 0)
            column++;
        if (column == rule->columns || opkm_compare_names(sorted[column], name) > 0) {
            memmove(sorted + column + 1, sorted + column,
                    sizeof *sorted * (size_t)(rule->columns++ - column));
            sorted[column] = name;
            for (int32_t earlier = 0; earlier < position; earlier++)
                rule->cells[earlier].column += rule->cells[earlier].column >= column;
        }
        rule->cells[position].column = column;
        rule->names[position] = sorted[column];
    }
}

/* Gives wildcards to the rows that have no cell, while there is room. One column always has it. */
static void fill_rows(OpkmRule *rule)
{
    uint64_t filled = 0;
    int32_t model = 0;

    for (int32_t position = 0; position < rule->positions; position++) {
        filled |= opkm_position_bit(rule->cells[position].row);
        model = rule->cells[position].column == 0 ? position : model;
    }
    rule->length = opkm_highest_bit(filled) + 1;
    for (int32_t row = 0; row < rule->length && rule->positions < OPKM_MAX_RULE_LENGTH; row++) {
        if (!opkm_has_position(filled, row)) {
            rule->cells[rule->positions] = (OpkmCell){.row = row, .column = 0};
            rule->names[rule->positions++] = rule->names[model];
        }
    }
}

static bool comes_before(OpkmCell a, OpkmCell b)
{
    return a.row < b.row || (a.row == b.row && a.column < b.column);
}

static uint64_t moved(uint64_t positions, const int32_t *places)
{
    uint64_t result = 0;

    for (; positions; positions &= positions - 1)
        result |= opkm_position_bit(places[opkm_lowest_bit(positions)]);
    return result;
}

void opkm_rule_arrange_cells(OpkmRule *rule)
{
    int32_t places[OPKM_MAX_RULE_LENGTH] = {0};

    number_columns(rule);
    fill_rows(rule);

    const OpkmRule written = *rule;
    for (int32_t position = 0; position < written.positions; position++) {
        for (int32_t other = 0; other < written.positions; other++)
            places[position] += comes_before(written.cells[other], written.cells[position]);
    }
    for (int32_t position = 0; position < written.positions; position++) {
        const int32_t place = places[position];
        rule->cells[place] = written.cells[position];
        rule->names[place] = written.names[position];
        rule->stated.at_most[place] = moved(written.stated.at_most[position], places);
        rule->stated.below[place] = moved(written.stated.below[position], places);
    }
}

uint64_t opkm_rule_related_columns(const OpkmRule *rule, int32_t column)
{
    uint64_t found = 0;

    for (uint64_t sought = opkm_position_bit(column); sought;) {
        const uint64_t before = found;
        for (int32_t lower = 0; lower < rule->positions; lower++) {
            for (uint64_t uppers = rule->stated.at_most[lower]; uppers; uppers &= uppers - 1) {
                const uint64_t pair =
                    opkm_position_bit(rule->cells[lower].column) |
                    opkm_position_bit(rule->cells[opkm_lowest_bit(uppers)].column);
                found |= pair & sought ? pair : 0;
            }
        }
        sought = found & ~before;
    }
    return found;
}
