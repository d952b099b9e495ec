/*
 * A rule such as "low[2] > high[1]" names cells: a column, and a row of the window. The values that
 * are searched are then SQL rows. A cell reader finds the rule's columns in those rows, and decides
 * as which type they are compared.
 *
 * The code that reads values sees a reader as one more value type, OPKM_TYPE_CELLS. Converting a
 * row of that type packs the cells that the rule compares into a small varlena, and a block of
 * packed rows becomes one run of keys for each column (cell_keys.h).
 *
 * The reader also holds the rule's numbers, and gives each block the key ranges that they stand
 * for. So a rule with numbers has a type of the reader's even for values that are not rows.
 */
#ifndef OPKM_CELL_READER_H
#define OPKM_CELL_READER_H

#include "pg/types/value_type.h"

#include "access/htup_details.h"
#include "utils/typcache.h"

/* One of the columns that the rule names. */
typedef struct OpkmCellColumn {
    char name[NAMEDATALEN + 1]; /* one byte more than any attribute's, so a cut name matches none */
    int32 number;               /* the column's number in the rule */
    AttrNumber attribute;       /* its number in the row */
    Oid collation;
    OpkmValueType stored; /* its type in the row, without a comparison */
} OpkmCellColumn;

/* A stated or implied comparison of a cell with a number. */
typedef struct OpkmCellBound {
    int32 position; /* the position that owns the key range which this bound narrows */
    OpkmBoundKind kind;
    Datum number; /* a numeric */

    /* The same bound in the type of the cell's group. On integers, ">= 2.5" is "> 2". */
    Datum value;
    bool is_strict;
} OpkmCellBound;

/*
 * Columns that the rule compares with each other, directly or through others, or only with numbers.
 */
typedef struct OpkmCellGroup {
    /* The group is the reader's columns from `first` up to, but not including, `end`. */
    int32 first;
    int32 end;
    int32 first_bound; /* likewise in the reader's bounds */
    int32 end_bound;
    Oid common_type;       /* the type that the columns share, or that numbers are converted to */
    OpkmValueType *packed; /* the common type as it is packed: integers and floats take 8 bytes */
} OpkmCellGroup;

/* A composite type, or one kind of anonymous record. */
typedef struct OpkmRowType {
    Oid oid;
    int32 typmod;
} OpkmRowType;

static inline OpkmRowType opkm_row_type_of(HeapTupleHeader row)
{
    return (OpkmRowType){HeapTupleHeaderGetTypeId(row), HeapTupleHeaderGetTypMod(row)};
}

/*
 * Each group of a hash aggregate may have a reader, so a reader creates no memory context: the
 * executor walks all of the aggregate's contexts whenever it adds a group.
 */
struct OpkmCellReader {
    OpkmValueType type; /* as which values are read: for rows, the type of their packed cells */
    MemoryContext context;
    int32 column_count;
    int32 related_count; /* the columns in groups; they come first, and no others are read */
    int32 group_count;
    int32 bound_count;
    int32 range_count; /* how many key ranges follow a block: none, or one for each position */
    OpkmCellColumn *columns;
    OpkmCellGroup *groups;
    OpkmCellBound *bounds;
    List *packed_types; /* each OpkmValueType that a group has had, kept for reuse */

    OpkmRowType row_type; /* the type in which the columns were found; InvalidOid until then */
    TupleDesc row_desc;
    const TypeCacheEntry *typcache; /* NULL for an anonymous record, which cannot be altered */
    uint64 row_desc_identifier;     /* the typcache's identifier when row_desc was copied */

    /*
     * Cells have been packed, so it is an error for a later row to change a group's type. A caller
     * that holds no packed cells any more may clear this.
     */
    bool is_settled;
};

/* Makes a reader for a rule with cells, in `context`. It keeps no pointer to the rule. */
OpkmCellReader *opkm_cell_reader_create(const OpkmRule *rule, MemoryContext context);

/* Makes a reader for the same rule as `reader`, which has seen no row and shares no memory. */
OpkmCellReader *opkm_cell_reader_copy(const OpkmCellReader *reader, MemoryContext context);

/*
 * Returns the type as which to read values of `value_type`, or NULL to read them as they are: if
 * `reader` is NULL, or they are not rows and the rule has no numbers. Raises an error if the type
 * does not suit the rule. The result is valid until the reader is given another type.
 */
OpkmValueType *opkm_cell_type_for(OpkmCellReader *reader, Oid value_type);

/* Returns a row's packed cells, allocated in the current context. It is in packed_cells.c. */
Datum opkm_pack_cells(OpkmCellReader *reader, Datum row);

/* Converts a numeric for a comparison with floats. Raises an error if it is out of their range. */
float8 opkm_numeric_as_float(Datum number);

/* Looks the rule's columns up in a row type. This is the slow path of opkm_cells_expect. */
void opkm_cells_find_columns(OpkmCellReader *reader, OpkmRowType row_type);

/*
 * Returns whether the reader is ready for rows of this type. Using a row type takes no lock on it,
 * so another session can alter the type between two rows.
 */
static inline bool opkm_cells_are_found_in(const OpkmCellReader *reader, OpkmRowType row_type)
{
    return row_type.oid == reader->row_type.oid && row_type.typmod == reader->row_type.typmod &&
           (!reader->typcache ||
            reader->typcache->tupDesc_identifier == reader->row_desc_identifier);
}

/* Readies the reader for rows of this type, or for cells that another process packed from them. */
static inline void opkm_cells_expect(OpkmCellReader *reader, OpkmRowType row_type)
{
    if (unlikely(!opkm_cells_are_found_in(reader, row_type)))
        opkm_cells_find_columns(reader, row_type);
    reader->is_settled = true;
}

#endif
