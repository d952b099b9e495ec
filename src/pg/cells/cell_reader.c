/*
 * Binds a rule's column names to the attributes of a row type.
 *
 * A reader starts with only what the rule says: the names, and which columns form a group. For
 * "low[2] > high[1], volume[1] < volume[2]" the groups are {high, low} and {volume}. The rest is
 * looked up when a row type is first seen, and again whenever it changes, because the type of an
 * anonymous record is known only from the record itself. Each group then gets one common type:
 *
 *   integers only                      int8
 *   jsonb only, and no bounds          jsonb
 *   numbers, of which one is a float   float8
 *   any other mix of numbers           numeric
 *   not numbers                        the one type and collation that all must have
 *
 * The rule's numbers do not widen that type. They are converted to it, without losing exactness.
 */
#include "cell_reader.h"

#include "lib/stringinfo.h"
#include "pg/types/numeric_key.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/float.h"
#include "utils/lsyscache.h"

static OpkmCellReader *allocate_reader(int32 column_count, MemoryContext context)
{
    OpkmCellReader *const reader = MemoryContextAlloc(context, sizeof *reader);
    const size_t count = (size_t)column_count;

    *reader = (OpkmCellReader){
        .context = context,
        .column_count = column_count,
        .columns = MemoryContextAllocZero(context, sizeof *reader->columns * count),
        .groups = MemoryContextAllocZero(context, sizeof *reader->groups * count)};
    return reader;
}

/* Appends a bound, with a copy of its number. */
static void add_bound(OpkmCellReader *reader, OpkmCellBound bound)
{
    const size_t size = sizeof bound * (size_t)(reader->bound_count + 1);
    const MemoryContext caller = MemoryContextSwitchTo(reader->context);

    bound.number = datumCopy(bound.number, false, -1);
    reader->bounds = reader->bounds ? repalloc(reader->bounds, size) : palloc(size);
    reader->bounds[reader->bound_count++] = bound;
    MemoryContextSwitchTo(caller);
}

/* Appends the bounds on the columns that have a bit in `columns`, once for each key range. */
static void add_bounds(OpkmCellReader *reader, const OpkmRule *rule, uint64 columns)
{
    for (int32 position = 0; position < rule->positions; position++) {
        if (!opkm_has_position(rule->bounded, position) ||
            rule->range_owner[position] != position ||
            !opkm_has_position(columns, rule->cells[position].column))
            continue;

        const OpkmBounds bounds = opkm_rule_bounds(rule, position);
        for (OpkmBoundKind kind = 0; kind < OPKM_BOUND_KINDS; kind++) {
            if (bounds.of[kind].size == 0)
                continue;

            const char *const text = pnstrdup(bounds.of[kind].start, (size_t)bounds.of[kind].size);
            const Datum number = DirectFunctionCall3(
                numeric_in, CStringGetDatum(text), ObjectIdGetDatum(InvalidOid), Int32GetDatum(-1));
            add_bound(reader,
                      (OpkmCellBound){.position = position, .kind = kind, .number = number});
        }
    }
}

/* Puts the rule's columns that have a bit in `wanted` at `place` and on. Returns the next place. */
static int32 add_columns(OpkmCellReader *reader, int32 place, const OpkmRule *rule, uint64 wanted)
{
    for (int32 position = 0; position < rule->positions; position++) {
        const int32 number = rule->cells[position].column;
        const OpkmName name = rule->names[position];

        if (opkm_has_position(wanted, number)) {
            Assert(place < reader->column_count);
            memcpy(reader->columns[place].name, name.start, (size_t)Min(name.size, NAMEDATALEN));
            reader->columns[place++].number = number;
            wanted &= ~opkm_position_bit(number);
        }
    }
    return place;
}

OpkmCellReader *opkm_cell_reader_create(const OpkmRule *rule, MemoryContext context)
{
    OpkmCellReader *const reader = allocate_reader(rule->columns, context);
    uint64 grouped = 0;

    Assert(rule->has_cells);
    for (int32 number = 0; number < rule->columns; number++) {
        const uint64 group = opkm_rule_related_columns(rule, number) & ~grouped;
        const int32 first = reader->related_count;
        const int32 first_bound = reader->bound_count;

        if (group == 0)
            continue;
        grouped |= group;
        reader->related_count = add_columns(reader, first, rule, group);
        add_bounds(reader, rule, group);
        reader->groups[reader->group_count++] = (OpkmCellGroup){.first = first,
                                                                .end = reader->related_count,
                                                                .first_bound = first_bound,
                                                                .end_bound = reader->bound_count};
    }
    add_columns(reader, reader->related_count, rule, ~grouped);
    reader->range_count = rule->bounded ? rule->positions : 0;
    return reader;
}

OpkmCellReader *opkm_cell_reader_copy(const OpkmCellReader *reader, MemoryContext context)
{
    OpkmCellReader *const copy = allocate_reader(reader->column_count, context);

    copy->related_count = reader->related_count;
    copy->group_count = reader->group_count;
    copy->range_count = reader->range_count;
    memcpy(copy->columns, reader->columns, sizeof *copy->columns * (size_t)copy->column_count);
    for (int32 i = 0; i < reader->group_count; i++) {
        copy->groups[i] = reader->groups[i];
        copy->groups[i].common_type = InvalidOid;
        copy->groups[i].packed = NULL;
    }
    for (int32 i = 0; i < reader->bound_count; i++)
        add_bound(copy, reader->bounds[i]);
    return copy;
}

static _Noreturn void report_undefined_column(const char *name, TupleDesc row_desc)
{
    StringInfoData names;

    initStringInfo(&names);
    for (int i = 0; i < row_desc->natts; i++) {
        const FormData_pg_attribute *const attribute = TupleDescAttr(row_desc, i);
        if (!attribute->attisdropped)
            appendStringInfo(&names, "%s%s", names.len > 0 ? ", " : "",
                             quote_identifier(NameStr(attribute->attname)));
    }
    ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
            errmsg("the rule's column \"%s\" is not in the row, which has %s", name,
                   names.len > 0 ? names.data : "none"),
            strncmp(names.data, "f1", strlen("f1")) == 0
                ? errhint("ROW(a, b) names its columns f1 and f2. Pass the alias of a table or "
                          "subquery instead.")
                : errhint("To rename a table's columns, use a subquery. An alias list does not "
                          "rename them in its row."));
}

/* Returns the one attribute with this name, in any letter case, or raises an error. */
static const FormData_pg_attribute *attribute_named(const char *name, TupleDesc row_desc)
{
    const FormData_pg_attribute *found = NULL;

    for (int i = 0; i < row_desc->natts; i++) {
        const FormData_pg_attribute *const attribute = TupleDescAttr(row_desc, i);
        if (attribute->attisdropped || pg_strcasecmp(NameStr(attribute->attname), name) != 0)
            continue;
        if (found)
            ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_COLUMN),
                    errmsg("the rule's column \"%s\" is ambiguous: the row has \"%s\" and \"%s\"",
                           name, NameStr(found->attname), NameStr(attribute->attname)),
                    errhint("A rule ignores letter case. Rename one of the two in a subquery."));
        found = attribute;
    }
    if (!found)
        report_undefined_column(name, row_desc);
    return found;
}

/* Returns a column's name, type and collation, for a message. */
static const char *describe_column(const OpkmCellColumn *column)
{
    const char *const name =
        OidIsValid(column->collation) ? get_collation_name(column->collation) : NULL;

    return psprintf("\"%s\" (%s%s%s)", column->name, format_type_be(column->stored.oid),
                    name ? " COLLATE " : "", name ? quote_identifier(name) : "");
}

/* Widens `common`, which is InvalidOid at first, to cover one more type that holds numbers. */
static Oid common_number_type(Oid common, const OpkmValueType *type)
{
    const Oid own = type->kind == OPKM_TYPE_INTEGER ? INT8OID
                    : type->kind == OPKM_TYPE_FLOAT ? FLOAT8OID
                    : type->kind == OPKM_TYPE_JSON  ? JSONBOID
                                                    : NUMERICOID;

    if (!OidIsValid(common) || common == own)
        return own;
    return common == FLOAT8OID || own == FLOAT8OID ? FLOAT8OID : NUMERICOID;
}

/* Returns the type as which a group's columns are compared, or raises an error if there is none. */
static Oid select_common_group_type(const OpkmCellReader *reader, const OpkmCellGroup *group)
{
    const OpkmCellColumn *const first = &reader->columns[group->first];
    const bool are_numbers = opkm_type_holds_numbers(&first->stored);
    Oid common = are_numbers ? InvalidOid : getBaseType(first->stored.oid);

    for (const OpkmCellColumn *column = first; column < reader->columns + group->end; column++) {
        if (are_numbers && opkm_type_holds_numbers(&column->stored))
            common = common_number_type(common, &column->stored);
        else if (are_numbers || getBaseType(column->stored.oid) != common ||
                 column->collation != first->collation)
            ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                    errmsg("the rule's columns %s and %s cannot be compared",
                           describe_column(first), describe_column(column)),
                    errhint("Columns that a rule relates must have one type and collation, or all "
                            "be numbers. Cast one in a subquery."));
    }
    if (group->first_bound == group->end_bound)
        return common;
    if (!are_numbers)
        ereport(
            ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
            errmsg("the rule's column %s cannot be compared with a number", describe_column(first)),
            errhint("Cast it to a number, as in flag::int, or compare it with a column of its own "
                    "type."));
    return common == JSONBOID ? NUMERICOID : common;
}

float8 opkm_numeric_as_float(Datum number)
{
    const OpkmNumericKey rough = opkm_numeric_key(number);

    /* PostgreSQL 13 would take an infinity for NaN. */
    if (opkm_numeric_is_infinite(rough))
        return rough.key > 0 ? get_float8_infinity() : -get_float8_infinity();
    return DatumGetFloat8(DirectFunctionCall1(numeric_float8, number));
}

/* Returns the greatest int8 that is at most the numeric, or the least int8 if there is none. */
static Datum clamped_floor(Datum number)
{
    const Datum min = DirectFunctionCall1(int8_numeric, Int64GetDatum(PG_INT64_MIN));
    const Datum max = DirectFunctionCall1(int8_numeric, Int64GetDatum(PG_INT64_MAX));
    const Datum clamped =
        DirectFunctionCall2(numeric_larger, min, DirectFunctionCall2(numeric_smaller, max, number));

    return DirectFunctionCall1(numeric_int8, DirectFunctionCall1(numeric_floor, clamped));
}

/* Restates a bound in the type of its group. */
static void convert_bound(OpkmCellBound *bound, OpkmTypeKind kind)
{
    bound->value = bound->number;
    bound->is_strict = opkm_is_strict_bound(bound->kind);
    if (kind == OPKM_TYPE_FLOAT) {
        bound->value = Float8GetDatum(opkm_numeric_as_float(bound->number));
    } else if (kind == OPKM_TYPE_INTEGER) {
        bound->value = clamped_floor(bound->number);

        /* No integer lies between the two, so the bound excludes `value` if `value` breaks it. */
        const int32 order = DatumGetInt32(DirectFunctionCall2(
            numeric_cmp, DirectFunctionCall1(int8_numeric, bound->value), bound->number));
        if (order != 0)
            bound->is_strict = (order < 0) == opkm_is_lower_bound(bound->kind);
    }
}

/*
 * Returns a type with its comparison. A comparison's memory cannot be freed on its own, so each is
 * made once and kept. Rows of alternating types then take no more memory as they go by.
 */
static OpkmValueType *lookup_packed_type(OpkmCellReader *reader, Oid oid, Oid collation)
{
    ListCell *cell;

    foreach (cell, reader->packed_types) {
        OpkmValueType *const known = lfirst(cell);
        if (known->oid == oid && known->order.ssup_collation == collation)
            return known;
    }

    OpkmValueType made;
    opkm_value_type_init(&made, oid, collation, reader->context);

    const MemoryContext caller = MemoryContextSwitchTo(reader->context);
    reader->packed_types =
        lappend(reader->packed_types, memcpy(palloc(sizeof made), &made, sizeof made));
    MemoryContextSwitchTo(caller);
    return llast(reader->packed_types);
}

/* Gives a group the type that its columns call for. */
static void set_group_type(OpkmCellReader *reader, OpkmCellGroup *group)
{
    const OpkmCellColumn *const first = &reader->columns[group->first];
    const Oid common = select_common_group_type(reader, group);
    const Oid collation = first->stored.kind == OPKM_TYPE_OTHER ? first->collation : InvalidOid;

    if (common == group->common_type && collation == group->packed->order.ssup_collation)
        return;
    if (reader->is_settled)
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("the rule's column %s, or one that it is compared with, has another type in "
                       "an earlier row",
                       describe_column(first)),
                errhint("Cast the column to one type in all rows, of all groups."));
    group->common_type = InvalidOid;
    group->packed = lookup_packed_type(
        reader, opkm_stored_type(common).kind == OPKM_TYPE_INTEGER ? INT8OID : common, collation);
    for (int32 i = group->first_bound; i < group->end_bound; i++)
        convert_bound(&reader->bounds[i], group->packed->kind);
    group->common_type = common;
}

/*
 * Raises an error if ALTER TYPE changed the type of any column, read or not. Rows of the old and
 * the new layout may both be under way, and nothing in a row tells which layout it has.
 */
static void check_no_column_retyped(TupleDesc before, TupleDesc after)
{
    for (int i = 0; i < Min(before->natts, after->natts); i++) {
        const FormData_pg_attribute *const column = TupleDescAttr(after, i);
        if (!column->attisdropped && column->atttypid != TupleDescAttr(before, i)->atttypid)
            ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                    errmsg("column \"%s\" of %s changed its type while rows were being searched",
                           NameStr(column->attname), format_type_be(after->tdtypeid)));
    }
}

/* Replaces the reader's tuple descriptor by a copy of that of `row_type`. */
static void copy_row_desc(OpkmCellReader *reader, OpkmRowType row_type)
{
    const TupleDesc shared = lookup_rowtype_tupdesc(row_type.oid, row_type.typmod);

    if (reader->is_settled && reader->typcache && reader->typcache->type_id == row_type.oid)
        check_no_column_retyped(reader->row_desc, shared);

    const MemoryContext caller = MemoryContextSwitchTo(reader->context);
    const TupleDesc copy = CreateTupleDescCopyConstr(shared);

    MemoryContextSwitchTo(caller);
    ReleaseTupleDesc(shared);
    if (reader->row_desc)
        FreeTupleDesc(reader->row_desc);
    reader->row_desc = copy;
    reader->typcache =
        row_type.oid == RECORDOID ? NULL : lookup_type_cache(row_type.oid, TYPECACHE_TUPDESC);
    reader->row_desc_identifier = reader->typcache ? reader->typcache->tupDesc_identifier : 0;
}

void opkm_cells_find_columns(OpkmCellReader *reader, OpkmRowType row_type)
{
    /* A reader can outlive an error, so its row type stays invalid until all else is in place. */
    reader->row_type.oid = InvalidOid;
    copy_row_desc(reader, row_type);
    for (int32 i = 0; i < reader->column_count; i++) {
        OpkmCellColumn *const column = &reader->columns[i];
        const FormData_pg_attribute *const found = attribute_named(column->name, reader->row_desc);

        column->attribute = found->attnum;
        column->collation = found->attcollation;
        column->stored = opkm_stored_type(found->atttypid);
    }
    for (int32 i = 0; i < reader->group_count; i++)
        set_group_type(reader, &reader->groups[i]);
    reader->row_type = row_type;
}

static OpkmValueType *read_rows(OpkmCellReader *reader)
{
    reader->type = (OpkmValueType){.oid = RECORDOID,
                                   .kind = OPKM_TYPE_CELLS,
                                   .length = -1,
                                   .alignment = TYPALIGN_DOUBLE,
                                   .cells = reader,
                                   .pack_cells = opkm_pack_cells};
    return &reader->type;
}

/*
 * For a rule with numbers, on values that are not rows. These are held as usual, and not packed.
 * But their blocks need key ranges, so the type's kind must keep them off the paths that make keys
 * without opkm_keys_of_block.
 */
static OpkmValueType *read_scalars(OpkmCellReader *reader, Oid value_type)
{
    OpkmCellColumn *const column = &reader->columns[0];

    if (reader->type.oid != value_type) {
        reader->type.oid = reader->row_type.oid = InvalidOid;
        column->collation = InvalidOid;
        column->stored = opkm_stored_type(value_type);
        set_group_type(reader, &reader->groups[0]);
        reader->type = column->stored;
        reader->type.cells = reader;
        if (!opkm_type_needs_conversion(&reader->type))
            reader->type.kind = OPKM_TYPE_OTHER;
    }
    reader->is_settled = true;
    return &reader->type;
}

OpkmValueType *opkm_cell_type_for(OpkmCellReader *reader, Oid value_type)
{
    if (!reader)
        return NULL;
    if (value_type == RECORDOID || opkm_cells_are_found_in(reader, (OpkmRowType){value_type, -1}))
        return read_rows(reader);

    /* A named row type is checked here, so that a wrong name is an error even if no row comes. */
    if (value_type != reader->type.oid && type_is_rowtype(value_type)) {
        const OpkmRowType base_type = {getBaseType(value_type), -1};
        OpkmValueType *const type = read_rows(reader);

        if (!opkm_cells_are_found_in(reader, base_type))
            opkm_cells_find_columns(reader, base_type);
        return type;
    }
    if (reader->column_count > 1)
        ereport(
            ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
            errmsg("the rule has the columns \"%s\" and \"%s\", but a value of type %s is no row",
                   reader->columns[0].name, reader->columns[1].name, format_type_be(value_type)),
            errhint("Pass the alias of the table or subquery as the value, or an array of its "
                    "rows. If a column has the alias's name, write alias.*."));
    return reader->bound_count > 0 ? read_scalars(reader, value_type) : NULL;
}
