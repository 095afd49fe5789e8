//! A snapshot of what PostgreSQL knows about the mapped tables: columns, types and constraints.

mod name;
mod names;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

pub(crate) use name::{Fit, Identifier, TableName, called_names, name_of};
pub(crate) use names::Names;

use crate::input::Error;

/// All that compiling needs to know of a database.
#[derive(Clone, Debug, Default)]
pub(crate) struct Catalog {
    /// The tables that were asked for.
    pub tables: Vec<Arc<Table>>,
    pub names: Names,
    /// The first schema of the search path.
    pub current_schema: String,
    /// Each source query that the server was asked to describe, or its complaint.
    pub described: HashMap<String, Result<Description, Error>>,
    /// The names of the functions that return sets, if there is a view or a described query.
    pub set_functions: HashSet<String>,
    /// Those of the pairs of types that the server was asked about for which it has an `=`.
    pub equalities: HashSet<(TypeId, TypeId)>,
    /// Whether text is stored as UTF-8, so that the `C` collation is code point order.
    pub utf8: bool,
    pub codes: Codes,
    /// A collation with Unicode's case mappings, if the server has one, such as `und-x-icu`.
    pub unicode_collation: Option<String>,
}

/// What the server says of a source query.
#[derive(Clone, Debug)]
pub(crate) struct Description {
    pub columns: Vec<Column>,
    /// Whether it calls a volatile function, itself or through views, so that two readings may differ.
    pub is_volatile: bool,
}

/// Names a table within one database.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TableId(pub u32);

impl TableId {
    /// Whether it came with the server.
    pub(crate) fn is_built_in(self) -> bool {
        self.0 < 16_384
    }
}

/// Names a type within one database.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TypeId(pub u32);

impl TypeId {
    pub(crate) const BOOLEAN: Self = Self(16);
    pub(crate) const BIGINT: Self = Self(20);
    pub(crate) const TEXT: Self = Self(25);
    pub(crate) const TID: Self = Self(27);
    pub(crate) const VARCHAR: Self = Self(1043);
}

/// A table, a view or anything else that can be selected from.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub id: TableId,
    pub schema: String,
    pub name: String,
    pub kind: TableKind,
    pub columns: Vec<Column>,
    /// Sets of columns on which no two rows agree, unless one holds a NULL; the primary key comes first.
    ///
    /// Only keys that hold for all that a `SELECT` reads: none that is partial, deferrable, invalid or on an
    /// expression, and none of a table that others inherit from.
    pub keys: Vec<Vec<usize>>,
    /// The declared primary key, whether or not it is among `keys`.
    pub primary_key: Option<Vec<usize>>,
    pub foreign_keys: Vec<ForeignKey>,
    /// The leading plain columns of each index that can serve any lookup.
    pub indexes: Vec<Vec<usize>>,
    /// About how many rows it has, with its partitions and inheritance children: as last counted, or else by the size of its files.
    /// `None` for a view, and for a table that was never analysed and is foreign or locked.
    pub rows: Option<f64>,
    /// By the column's position, for those that were analysed and that the role may read.
    pub statistics: HashMap<usize, Statistics>,
    /// Whether it is a view that calls a volatile function, itself or through others, so that two readings may differ.
    pub is_volatile: bool,
}

/// What `pg_stats` has of a column.
#[derive(Clone, Debug)]
pub(crate) struct Statistics {
    /// How many different values it has besides NULL, if that is known.
    pub distinct: Option<f64>,
    pub null_fraction: f64,
    /// Values as PostgreSQL prints them (`t` for true), each with its share of all rows, the most common first.
    /// Only the largest tables have them.
    pub most_common: Vec<(String, f64)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum TableKind {
    Base,
    /// One part of a partitioned table.
    Partition,
    /// A view, with its query where reading that directly gives this role the same rows.
    View(Option<String>),
    Materialized,
    Foreign,
}

#[derive(Clone, Debug)]
pub(crate) struct ForeignKey {
    pub columns: Vec<usize>,
    pub target: TableId,
    pub target_columns: Vec<String>,
    /// Whether every row without a NULL is sure to find its target in a `SELECT`: the constraint is validated
    /// and not deferrable, its triggers are on, neither table has inheritance children, and no row security hides rows of the target.
    pub reliable: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub name: String,
    pub column_type: ColumnType,
    /// The type by which PostgreSQL chooses its operators.
    pub type_id: TypeId,
    /// The bytes of an integer: 2, 4 or 8. It is 0 for any other type.
    pub width: u8,
    pub nullable: bool,
    /// Whether a `CHECK` keeps it from being negative.
    pub unsigned: bool,
    pub collation: Collation,
}

impl Column {
    /// A column that is never NULL, and has no collation of its own.
    pub(crate) fn required(name: &str, column_type: ColumnType, type_id: TypeId) -> Self {
        let width = if type_id == TypeId::BIGINT { 8 } else { 0 };
        Self {
            name: name.to_owned(),
            column_type,
            type_id,
            width,
            nullable: false,
            unsigned: false,
            collation: Collation::Default,
        }
    }
}

/// A column's type, with domains replaced by what they are based on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ColumnType {
    /// `text` and `varchar`.
    Text,
    /// `char(n)`, whose padding counts in RDF and not in SQL.
    Bpchar,
    /// `citext`, whose `=` ignores case.
    Citext,
    /// `smallint`, `integer` and `bigint`.
    Integer,
    Numeric,
    Real,
    Double,
    Boolean,
    Date,
    Time,
    TimeWithZone,
    Timestamp,
    TimestampWithZone,
    Interval,
    Bytes,
    Uuid,
    /// An enum, by the identifier of its type, with its labels.
    Enum(u32, Arc<[String]>),
    /// Any other type, such as `json` or an array: it is known only by its text.
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Collation {
    /// The database's own, or none.
    Default,
    /// Another one, under which only identical strings are equal.
    Deterministic(u32),
    /// One that may take different strings as equal, or one that is not known.
    Nondeterministic,
}

/// What the server takes for a character, from best to worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Codes {
    /// A character, under its Unicode code point.
    #[default]
    Unicode,
    /// A character, under some other number.
    Other,
    /// A byte of its UTF-8.
    Bytes,
}
