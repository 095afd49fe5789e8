//! Joins, unions, grouping and recursion.

use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use super::properties::Derived;
use super::{Expr, Type};
use crate::catalog::{Column, Table};

/// Names one input of a join.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Alias(pub u64);

impl Alias {
    /// One that nothing else has, so that parts of plans can be kept between queries and put together freely.
    pub(crate) fn fresh() -> Self {
        // Those below are left to the joins of mappings, which are renamed whenever they are used.
        static NEXT: AtomicU64 = AtomicU64::new(1 << 16);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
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
    /// A table of the store, whose columns are the ids of a subject, a predicate, an object and a graph.
    Quads(Arc<Table>),
    Verbatim {
        sql: String,
        is_volatile: bool,
    },
}

/// A foreign key that every row without a NULL is sure to meet.
#[derive(Debug)]
pub(crate) struct Reference {
    pub target: std::sync::Weak<Scan>,
    /// Pairs of a column here and a column of the target's key.
    pub columns: Vec<(usize, usize)>,
    /// Further pairs that have the same value, where the rows here are made from those of the target.
    pub copied: Vec<(usize, usize)>,
}

impl Scan {
    pub(crate) fn references(&self) -> &[Reference] {
        self.references.get().map_or(&[], Vec::as_slice)
    }

    pub(crate) fn table(&self) -> Option<&Arc<Table>> {
        match &self.of {
            ScanOf::Table(table) | ScanOf::Quads(table) => Some(table),
            ScanOf::Verbatim { .. } => None,
        }
    }

    /// Whether two readings of it may give different rows.
    pub(crate) fn is_volatile(&self) -> bool {
        match &self.of {
            ScanOf::Table(table) | ScanOf::Quads(table) => table.is_volatile,
            ScanOf::Verbatim { is_volatile, .. } => *is_volatile,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Source {
    Scan(Arc<Scan>),
    /// A subquery. It may read the other inputs of its join, and those of the joins around it.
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

    pub(crate) fn as_scan(&self) -> Option<&Scan> {
        if let Self::Scan(scan) = self { Some(scan) } else { None }
    }

    pub(crate) fn is_quads(&self) -> bool {
        self.as_scan().is_some_and(|scan| matches!(scan.of, ScanOf::Quads(_)))
    }

    /// Its query, if that is a list of rows and reads no table.
    pub(crate) fn as_rows(&self) -> Option<&Query> {
        let Self::Query(query) = self else { return None };
        let is_list = query.slice.is_whole() && !matches!(query.body, Body::Group(_));
        (is_list && query.properties().scans == 0).then_some(query)
    }

    /// The foreign keys from its table to `target`.
    pub(crate) fn references_to<'a>(&'a self, target: &'a Self) -> impl Iterator<Item = &'a Reference> {
        let all = self.as_scan().map_or(&[][..], Scan::references);
        all.iter().filter(move |key| key.target.as_ptr().addr() == target.identity())
    }
}

impl From<Query> for Source {
    fn from(query: Query) -> Self {
        Self::Query(Arc::new(query))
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
    pub(crate) fn new(source: impl Into<Source>) -> Self {
        Self { alias: Alias::fresh(), source: source.into() }
    }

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

/// One entry of a `FROM`.
#[derive(Clone, Copy)]
pub(crate) struct Item<'a> {
    pub input: &'a Input,
    /// The condition, if it is left-joined.
    pub left_join_on: Option<&'a [Expr]>,
}

/// The product of `inputs`, left-joined with each of `outer`, and then filtered. With no input, one row.
///
/// An input may read any other, as long as there is [an order](Self::items) in which each follows those that it reads.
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

    /// The inputs in the order in which they are written: each as early as what it reads allows, and inner ones first.
    /// `None` if they read one another in a circle.
    pub(crate) fn items(&self) -> Option<Vec<Item<'_>>> {
        let inner = self.inputs.iter().map(|input| Item { input, left_join_on: None });
        let outer = self.outer.iter().map(|outer| Item { input: &outer.input, left_join_on: Some(&outer.on) });
        let with_needs = inner.chain(outer).map(|item| {
            let tested = item.left_join_on.into_iter().flatten().flat_map(Expr::columns);
            let read = item.input.source.free_columns().iter().copied().chain(tested).map(|(alias, _)| alias);
            let is_other = |alias: &Alias| *alias != item.input.alias && self.input(*alias).is_some();
            (item, read.filter(is_other).collect::<Vec<_>>())
        });
        let mut waiting: Vec<_> = with_needs.collect();
        let mut ordered = Vec::new();
        while !waiting.is_empty() {
            let (next, _) = waiting.remove(waiting.iter().position(|(_, needs)| needs.is_empty())?);
            waiting.iter_mut().for_each(|(_, needs)| needs.retain(|alias| *alias != next.input.alias));
            ordered.push(next);
        }
        Some(ordered)
    }

    pub(crate) fn input(&self, alias: Alias) -> Option<&Input> {
        self.all_inputs().find(|input| input.alias == alias)
    }

    /// Its filters, and the conditions of its left joins.
    pub(crate) fn conditions(&self) -> impl Iterator<Item = &Expr> {
        self.filters.iter().chain(self.outer.iter().flat_map(|outer| &outer.on))
    }

    /// Whether one of its inputs reads columns from outside itself.
    pub(crate) fn has_lateral(&self) -> bool {
        self.all_inputs().any(|input| !input.source.free_columns().is_empty())
    }

    /// How many tables its inputs read. A list of rows counts as one.
    pub(crate) fn scans(&self) -> usize {
        self.all_inputs().map(|input| input.source.scans().max(1)).fold(0, usize::saturating_add)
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

/// How the rows of a query's arms are put together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Body {
    #[default]
    All,
    /// All rows, of which no two are known to be equal.
    Disjoint,
    Distinct,
    /// The rows of one arm, grouped by so many leading columns. The other columns are aggregates.
    Group(usize),
    /// A `VALUES` list: the arms read no table and have no filter.
    Values,
}

/// When PostgreSQL computes a subquery.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Evaluation {
    /// As it sees fit: it may merge the subquery into the query around it.
    #[default]
    Inline,
    /// As a step of its own, so that each column is computed once for each row.
    Fenced,
    /// Once in the whole statement.
    Once,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Slice {
    pub offset: usize,
    pub limit: Option<usize>,
}

impl Slice {
    pub(crate) fn first(count: usize) -> Self {
        Self { offset: 0, limit: Some(count) }
    }

    pub(crate) fn is_whole(self) -> bool {
        self == Self::default()
    }

    /// How many rows it takes to fill it.
    pub(crate) fn end(self) -> Option<usize> {
        self.limit.map(|limit| limit.saturating_add(self.offset))
    }
}

/// The union of `arms`. Only a query with one arm is sorted.
#[derive(Clone, Debug, Default)]
pub(crate) struct Query {
    pub arms: Vec<Arm>,
    pub types: Vec<Type>,
    pub body: Body,
    pub order: Vec<Sort>,
    pub slice: Slice,
    pub evaluation: Evaluation,
    pub derived: Derived,
}

impl Query {
    pub(crate) fn new(arms: Vec<Arm>, types: Vec<Type>) -> Self {
        Self { arms, types, ..Self::default() }
    }

    /// `SELECT *` of a source with these types.
    pub(crate) fn all_of(source: impl Into<Source>, types: &[Type]) -> Self {
        let input = Input::new(source);
        let columns = (0..types.len()).map(|at| input.column(at)).collect();
        Self::new(vec![Arm { join: Join::of(input), columns }], types.to_vec())
    }

    /// Whether it is no more than the rows of its arms, so that PostgreSQL can move conditions into those.
    pub(crate) fn is_open(&self) -> bool {
        matches!(self.body, Body::All | Body::Disjoint)
            && self.slice.is_whole()
            && self.evaluation == Evaluation::Inline
    }
}

/// The least set of rows that holds `base` and all that `steps` make of its rows.
#[derive(Clone, Debug)]
pub(crate) struct Recursion {
    /// What [`Source::Found`] calls it.
    pub name: Alias,
    pub base: Query,
    pub steps: Query,
    /// Whether each step needs only the rows of the last round. If not, `Found` gives all rows so far, with
    /// one more column that is true for those of the last round.
    pub linear: bool,
    pub evaluation: Evaluation,
    pub derived: Derived,
}
