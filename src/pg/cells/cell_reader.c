#include "cell_reader.h"

#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#define NAME_BYTES_SHOWN NAMEDATALEN

static OpkmCellReader *allocate_reader(int32 column_count, MemoryContext context)
{
    OpkmCellReader *const reader = MemoryContextAlloc(context, sizeof *reader);
    const size_t count = (size_t)column_count;

    *reader = (OpkmCellReader){
        .type = {.oid = RECORDOID,
                 .kind = OPKM_TYPE_CELLS,
                 .length = -1,
                 .alignment = TYPALIGN_DOUBLE,
                 .cells = reader,
                 .pack_cells = opkm_pack_cells},
        .context = context,
        .column_count = column_count,
        .columns = MemoryContextAllocZero(context, sizeof *reader->columns * count),
        .groups = MemoryContextAllocZero(context, sizeof *reader->groups * count)};
    return reader;
}

/* Returns where the next ones go. */
static int32 add_columns(OpkmCellReader *reader, int32 place, const OpkmRule *rule, uint64 numbers)
{
    for (int32 position = 0; position < rule->positions; position++) {
        const int32 number = rule->cells[position].column;
        const OpkmName name = rule->names[position];

        if (opkm_has_position(numbers, number)) {
            char *const copy = MemoryContextAllocZero(reader->context, (size_t)name.size + 1);
            reader->columns[place++] = (OpkmCellColumn){
                .name = memcpy(copy, name.start, (size_t)name.size), .number = number};
            numbers &= ~opkm_position_bit(number);
        }
    }
    return place;
}

OpkmCellReader *opkm_cell_reader_create(const OpkmRule *rule, MemoryContext context)
{
    OpkmCellReader *const reader = allocate_reader(rule->columns, context);
    uint64 related = 0;

    for (int32 number = 0; number < rule->columns; number++) {
        const uint64 group = opkm_rule_related_columns(rule, number) & ~related;
        const int32 first = reader->related_count;

        if (group == 0)
            continue;
        related |= group;
        reader->related_count = add_columns(reader, first, rule, group);
        reader->groups[reader->group_count++] =
            (OpkmCellGroup){.first = first, .end = reader->related_count};
    }
    add_columns(reader, reader->related_count, rule, ~related);
    return reader;
}

OpkmCellReader *opkm_cell_reader_copy(const OpkmCellReader *reader, MemoryContext context)
{
    OpkmCellReader *const copy = allocate_reader(reader->column_count, context);

    copy->related_count = reader->related_count;
    copy->group_count = reader->group_count;
    for (int32 i = 0; i < reader->column_count; i++)
        copy->columns[i] =
            (OpkmCellColumn){.name = MemoryContextStrdup(context, reader->columns[i].name),
                             .number = reader->columns[i].number};
    for (int32 i = 0; i < reader->group_count; i++)
        copy->groups[i] =
            (OpkmCellGroup){.first = reader->groups[i].first, .end = reader->groups[i].end};
    return copy;
}

static _Noreturn void refuse_absent(const char *name, TupleDesc layout)
{
    StringInfoData names;

    initStringInfo(&names);
    for (int i = 0; i < layout->natts; i++) {
        const FormData_pg_attribute *const attribute = TupleDescAttr(layout, i);
        if (!attribute->attisdropped)
            appendStringInfo(&names, "%s%s", names.len > 0 ? ", " : "",
                             quote_identifier(NameStr(attribute->attname)));
    }
    ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
            errmsg("the rule's column \"%.*s\" is not in the row, which has %s", NAME_BYTES_SHOWN,
                   name, names.len > 0 ? names.data : "none"),
            strncmp(names.data, "f1", strlen("f1")) == 0
                ? errhint("ROW(a, b) names its columns f1 and f2. Pass the alias of a table or "
                          "subquery instead.")
                : errhint("To rename a table's columns, use a subquery. An alias list does not "
                          "rename them in its row."));
}

static const FormData_pg_attribute *attribute_named(const char *name, TupleDesc layout)
{
    const FormData_pg_attribute *found = NULL;

    for (int i = 0; i < layout->natts; i++) {
        const FormData_pg_attribute *const attribute = TupleDescAttr(layout, i);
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
        refuse_absent(name, layout);
    return found;
}

static Oid collation_of(const OpkmCellReader *reader, const OpkmCellColumn *column)
{
    return TupleDescAttr(reader->row_layout, column->attribute - 1)->attcollation;
}

static const char *described(const OpkmCellReader *reader, const OpkmCellColumn *column)
{
    const Oid collation = collation_of(reader, column);
    const char *const name = OidIsValid(collation) ? get_collation_name(collation) : NULL;

    return psprintf("\"%s\" (%s%s%s)", column->name, format_type_be(column->given.oid),
                    name ? " COLLATE " : "", name ? quote_identifier(name) : "");
}

/* Of two types that hold numbers. JSON may hold other things too, as long as it meets only JSON. */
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

static Oid common_type(const OpkmCellReader *reader, const OpkmCellGroup *group)
{
    const OpkmCellColumn *const first = &reader->columns[group->first];
    const bool are_numbers = opkm_type_holds_numbers(&first->given);
    Oid common = are_numbers ? InvalidOid : getBaseType(first->given.oid);

    for (const OpkmCellColumn *column = first; column < reader->columns + group->end; column++) {
        if (are_numbers && opkm_type_holds_numbers(&column->given))
            common = common_number_type(common, &column->given);
        else if (are_numbers || getBaseType(column->given.oid) != common ||
                 collation_of(reader, column) != collation_of(reader, first))
            ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                    errmsg("the rule's columns %s and %s cannot be compared",
                           described(reader, first), described(reader, column)),
                    errhint("Columns that a rule relates must have one type and collation, or all "
                            "be numbers. Cast one in a subquery."));
    }
    return common;
}

static Oid group_collation(const OpkmCellReader *reader, const OpkmCellGroup *group)
{
    const OpkmCellColumn *const first = &reader->columns[group->first];

    return first->given.kind == OPKM_TYPE_OTHER ? collation_of(reader, first) : InvalidOid;
}

/* NULL if all groups have the types that the columns now call for. */
static const OpkmCellGroup *outdated_group(const OpkmCellReader *reader)
{
    for (int32 i = 0; i < reader->group_count; i++) {
        const OpkmCellGroup *const group = &reader->groups[i];
        if (common_type(reader, group) != group->declared ||
            group_collation(reader, group) != group->held.order.ssup_collation)
            return group;
    }
    return NULL;
}

static void settle_types(OpkmCellReader *reader)
{
    const OpkmCellGroup *const outdated = outdated_group(reader);

    if (!outdated)
        return;
    if (reader->is_settled)
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("the rule's column %s, or one that it is compared with, has another type in "
                       "an earlier row",
                       described(reader, &reader->columns[outdated->first])),
                errhint("Cast the column to one type in all rows, of all groups."));
    if (!reader->types_context)
        reader->types_context =
            AllocSetContextCreate(reader->context, "opkm cell types", ALLOCSET_SMALL_SIZES);
    MemoryContextReset(reader->types_context);
    for (int32 i = 0; i < reader->group_count; i++)
        reader->groups[i].declared = InvalidOid;
    for (OpkmCellGroup *group = reader->groups; group < reader->groups + reader->group_count;
         group++) {
        const Oid common = common_type(reader, group);
        opkm_value_type_init(&group->held,
                             opkm_stored_type(common).kind == OPKM_TYPE_INTEGER ? INT8OID : common,
                             group_collation(reader, group), reader->types_context);
        group->declared = common;
    }
}

/* Rows of both layouts may be under way, and nothing in a row tells which it has. */
static void refuse_retyped_column(TupleDesc before, TupleDesc after)
{
    for (int i = 0; i < Min(before->natts, after->natts); i++) {
        const FormData_pg_attribute *const column = TupleDescAttr(after, i);
        if (!column->attisdropped && column->atttypid != TupleDescAttr(before, i)->atttypid)
            ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                    errmsg("column \"%s\" of %s changed its type while rows were being searched",
                           NameStr(column->attname), format_type_be(after->tdtypeid)));
    }
}

static void copy_layout(OpkmCellReader *reader, OpkmRowType row_type)
{
    const TupleDesc shared = lookup_rowtype_tupdesc(row_type.oid, row_type.typmod);

    if (reader->is_settled && reader->watched && reader->watched->type_id == row_type.oid)
        refuse_retyped_column(reader->row_layout, shared);

    const MemoryContext caller = MemoryContextSwitchTo(reader->context);
    const TupleDesc copy = CreateTupleDescCopyConstr(shared);

    MemoryContextSwitchTo(caller);
    ReleaseTupleDesc(shared);
    if (reader->row_layout)
        FreeTupleDesc(reader->row_layout);
    reader->row_layout = copy;
    reader->watched =
        row_type.oid == RECORDOID ? NULL : lookup_type_cache(row_type.oid, TYPECACHE_TUPDESC);
    reader->watched_version = reader->watched ? reader->watched->tupDesc_identifier : 0;
}

void opkm_cells_find_columns(OpkmCellReader *reader, OpkmRowType row_type)
{
    /* The type goes in last: it tells that the rest is there. */
    reader->row_type.oid = InvalidOid;
    copy_layout(reader, row_type);
    for (OpkmCellColumn *column = reader->columns; column < reader->columns + reader->column_count;
         column++) {
        const FormData_pg_attribute *const found =
            attribute_named(column->name, reader->row_layout);
        column->attribute = found->attnum;
        column->given = opkm_stored_type(found->atttypid);
    }
    settle_types(reader);
    reader->row_type = row_type;
}

OpkmValueType *opkm_cells_in(OpkmCellReader *reader, Oid value_type)
{
    if (!reader)
        return NULL;
    if (value_type == RECORDOID || opkm_cells_are_found_in(reader, (OpkmRowType){value_type, -1}))
        return &reader->type;

    /* A named type is checked even if no row comes. */
    if (type_is_rowtype(value_type)) {
        const OpkmRowType base_type = {getBaseType(value_type), -1};
        if (!opkm_cells_are_found_in(reader, base_type))
            opkm_cells_find_columns(reader, base_type);
        return &reader->type;
    }
    if (reader->column_count > 1)
        ereport(
            ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
            errmsg(
                "the rule has the columns \"%.*s\" and \"%.*s\", but a value of type %s is no row",
                NAME_BYTES_SHOWN, reader->columns[0].name, NAME_BYTES_SHOWN,
                reader->columns[1].name, format_type_be(value_type)),
            errhint("Pass the alias of the table or subquery as the value, or an array of its "
                    "rows. If a column has the alias's name, write alias.*."));
    return NULL;
}
