//! Joins, unions, grouping and recursion.

use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

use super::{Expr, Type};
use crate::catalog::{Column, Table};

/// Names one input of a join.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Alias(pub u32);

/// Hands out aliases that nothing else in a plan has.
#[derive(Debug)]
pub(crate) struct Aliases(Cell<u32>);

impl Aliases {
    /// Those below are left to the joins of mappings, which are renamed whenever they are used.
    const FIRST: u32 = 1 << 16;

    pub(crate) fn new() -> Self {
        Self(Cell::new(Self::FIRST))
    }

    pub(crate) fn fresh(&self) -> Alias {
        Alias(self.0.replace(self.0.get().wrapping_add(1)))
    }
}

/// Rows that the database has: a table, or a mapping's query that goes into the statement as it was written.
#[derive(Debug)]
pub(crate) struct Scan {
    pub of: ScanOf,
    pub columns: Vec<Column>,
    /// Sets of columns on which no two rows agree, unless one holds a NULL.
    pub keys: Vec<Vec<usize>>,
    pub references: OnceLock<Vec<Reference>>,
}

#[derive(Debug)]
pub(crate) enum ScanOf {
    Table(Arc<Table>),
    Verbatim(String),
}

/// A foreign key that every row without a NULL is sure to meet.
#[derive(Debug)]
pub(crate) struct Reference {
    pub target: std::sync::Weak<Scan>,
    /// Pairs of a column here and a column of the target's key.
    pub columns: Vec<(usize, usize)>,
}

impl Scan {
    pub(crate) fn references(&self) -> &[Reference] {
        self.references.get().map_or(&[], Vec::as_slice)
    }

    pub(crate) fn table(&self) -> Option<&Arc<Table>> {
        match &self.of {
            ScanOf::Table(table) => Some(table),
            ScanOf::Verbatim(_) => None,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Source {
    Scan(Arc<Scan>),
    /// A subquery. It may read the inputs before it, and those of the joins around it.
    Query(Arc<Query>),
    Recursion(Arc<Recursion>),
    /// Within the steps of the recursion with this name, the rows that it has found.
    Found(Alias),
}

impl Source {
    /// Equal for two sources exactly when they are the same object, and so read the same rows.
    pub(crate) fn identity(&self) -> usize {
        match self {
            Self::Scan(scan) => Arc::as_ptr(scan).addr(),
            Self::Query(query) => Arc::as_ptr(query).addr(),
            Self::Recursion(recursion) => Arc::as_ptr(recursion).addr(),
            // Addresses of those are even.
            Self::Found(name) => name.0 as usize * 2 + 1,
        }
    }

    pub(crate) fn keys(&self) -> &[Vec<usize>] {
        match self {
            Self::Scan(scan) => &scan.keys,
            Self::Query(query) => &query.keys,
            Self::Recursion(recursion) => &recursion.keys,
            Self::Found(_) => &[],
        }
    }

    /// How many tables it reads.
    pub(crate) fn cost(&self) -> usize {
        match self {
            Self::Scan(_) | Self::Found(_) => 1,
            Self::Query(query) => query.summary().cost,
            Self::Recursion(recursion) => {
                recursion.base.iter().chain(&recursion.steps).map(|arm| arm.join.cost()).fold(1, usize::saturating_add)
            }
        }
    }
}

impl PartialEq for Source {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Source {}

impl Hash for Source {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_usize(self.identity());
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Input {
    pub alias: Alias,
    pub source: Source,
}

impl Input {
    pub(crate) fn column(&self, index: usize) -> Expr {
        Expr::column(self.alias, index)
    }

    /// Whether it is a table, and `value` the column that one of its indexes starts with.
    pub(crate) fn is_indexed_by(&self, value: &Expr) -> bool {
        let (Source::Scan(scan), Some((alias, at))) = (&self.source, value.unconverted().as_column()) else {
            return false;
        };
        alias == self.alias
            && scan.table().is_some_and(|table| table.indexes.iter().any(|index| index.first() == Some(&at)))
    }
}

/// The right side of a left join.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Outer {
    pub input: Input,
    pub on: Vec<Expr>,
}

/// The product of `inputs`, left-joined with each of `outer` in turn, and then filtered. With no input, one row.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Join {
    pub inputs: Vec<Input>,
    pub outer: Vec<Outer>,
    pub filters: Vec<Expr>,
}

impl Join {
    pub(crate) fn of(input: Input) -> Self {
        Self { inputs: vec![input], ..Self::default() }
    }

    pub(crate) fn all_inputs(&self) -> impl Iterator<Item = &Input> {
        self.inputs.iter().chain(self.outer.iter().map(|outer| &outer.input))
    }

    pub(crate) fn reads_nothing(&self) -> bool {
        self.inputs.is_empty() && self.outer.is_empty()
    }

    pub(crate) fn cost(&self) -> usize {
        self.all_inputs().map(|input| input.source.cost()).fold(0, usize::saturating_add)
    }

    pub(crate) fn extend(&mut self, other: Self) {
        self.inputs.extend(other.inputs);
        self.outer.extend(other.outer);
        self.filters.extend(other.filters);
    }
}

/// One `SELECT` of a union.
#[derive(Clone, Debug)]
pub(crate) struct Arm {
    pub join: Join,
    pub columns: Vec<Expr>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Sort {
    pub key: Expr,
    pub descending: bool,
    /// Whether the key can be NULL, which sorts lowest.
    pub nullable: bool,
}

/// The union of `arms`. Only a query with one arm is grouped or sorted.
#[derive(Debug, Default)]
pub(crate) struct Query {
    pub arms: Vec<Arm>,
    pub types: Vec<Type>,
    pub distinct: bool,
    /// How many leading columns the rows are grouped by; the other columns are aggregates.
    pub group: Option<usize>,
    pub order: Vec<Sort>,
    pub limit: Option<usize>,
    pub offset: usize,
    /// Whether PostgreSQL must compute each column once, and not wherever it is used.
    pub fenced: bool,
    /// Sets of columns on which no two rows agree, NULL counting as a value.
    pub keys: Vec<Vec<usize>>,
    /// Whether it is computed once, in a `WITH`, if a plan reads it twice.
    pub shared: bool,
    pub summary: OnceLock<Summary>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Summary {
    /// The columns that it reads of joins outside it.
    pub free: Vec<(Alias, usize)>,
    /// The recursions outside it whose rows it reads.
    pub found: Vec<Alias>,
    pub cost: usize,
}

/// The least set of rows that holds `base` and all that `steps` make of its rows.
#[derive(Debug)]
pub(crate) struct Recursion {
    /// What [`Source::Found`] calls it.
    pub name: Alias,
    pub types: Vec<Type>,
    pub base: Vec<Arm>,
    pub steps: Vec<Arm>,
    /// Whether each step needs only the rows of the last round. If not, `Found` gives all rows so far, with
    /// one more column that is true for those of the last round.
    pub linear: bool,
    pub keys: Vec<Vec<usize>>,
}
