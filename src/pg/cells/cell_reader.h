/*
 * Finds the columns of a rule with cells in rows, and settles as what type they are compared.
 *
 * To all that reads values, this is one more value type: reading a row packs just the cells that
 * the rule relates into a small varlena, and a block of those becomes a block of keys by column.
 */
#ifndef OPKM_CELL_READER_H
#define OPKM_CELL_READER_H

#include "pg/types/value_type.h"

#include "utils/typcache.h"

typedef struct OpkmCellColumn {
    const char *name;
    int32 number; /* in the rule */
    AttrNumber attribute;
    OpkmValueType given; /* without its order */
} OpkmCellColumn;

/* Columns that are compared with each other. They follow each other in the reader. */
typedef struct OpkmCellGroup {
    int32 first;
    int32 end;
    Oid declared;       /* the type that all have, or that numbers are converted to */
    OpkmValueType held; /* the same, but integers and floats are widened */
} OpkmCellGroup;

/* A composite type, or a kind of anonymous record. */
typedef struct OpkmRowType {
    Oid oid;
    int32 typmod;
} OpkmRowType;

struct OpkmCellReader {
    OpkmValueType type; /* of a row's cells, packed */
    MemoryContext context;
    MemoryContext types_context; /* for the groups' comparisons; made when first needed */
    int32 column_count;
    int32 related_count; /* these come first, and only they are read */
    int32 group_count;
    OpkmCellColumn *columns;
    OpkmCellGroup *groups;

    OpkmRowType row_type; /* that the columns were found in; InvalidOid until then */
    TupleDesc row_layout;
    const TypeCacheEntry *watched; /* for a named type */
    uint64 watched_version;
    bool is_settled; /* cells have been packed, so the groups' types must stay */
};

OpkmCellReader *opkm_cell_reader_create(const OpkmRule *rule, MemoryContext context);

/* A new reader for the same rule. */
OpkmCellReader *opkm_cell_reader_copy(const OpkmCellReader *reader, MemoryContext context);

/*
 * The type to read values of `value_type` as, or NULL if they are no rows or there is no reader.
 * Refuses what does not suit the rule.
 */
OpkmValueType *opkm_cells_in(OpkmCellReader *reader, Oid value_type);

/* Packs a row's cells in the current context: see packed_cells.h. */
Datum opkm_pack_cells(OpkmCellReader *reader, Datum row);

/* For opkm_cells_expect. */
void opkm_cells_find_columns(OpkmCellReader *reader, OpkmRowType row_type);

/* Using a row type takes no lock on it, so another session can alter it between two rows. */
static inline bool opkm_cells_are_found_in(const OpkmCellReader *reader, OpkmRowType row_type)
{
    return row_type.oid == reader->row_type.oid && row_type.typmod == reader->row_type.typmod &&
           (!reader->watched || reader->watched->tupDesc_identifier == reader->watched_version);
}

/* Readies the reader for rows of this type, or for cells that another process packed from them. */
static inline void opkm_cells_expect(OpkmCellReader *reader, OpkmRowType row_type)
{
    if (unlikely(!opkm_cells_are_found_in(reader, row_type)))
        opkm_cells_find_columns(reader, row_type);
    reader->is_settled = true;
}

#endif
