//! The store's tables, as one more mapping: each row is the ids of a subject, a predicate, an object and a graph.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use oxrdf::NamedNode;

use super::{Assertion, Graph};
use crate::catalog::{Column, ColumnType, Statistics, Table, TableId, TableKind, TypeId};
use crate::relation::{Alias, Expr, Input, Join, Scan, ScanOf, Source};
use crate::term::{Symbol, stored};

/// No table of a catalogue has this identifier.
const OF_STORE: TableId = TableId(0);

/// What PostgreSQL has counted of such a table.
#[derive(Clone, Debug, Default)]
pub(crate) struct Size {
    pub rows: f64,
    pub columns: HashMap<usize, Statistics>,
}

/// A table with the columns `s`, `p`, `o` and `g`, in which the default graph is 0.
pub(crate) struct Quads(Arc<Scan>);

impl Quads {
    /// Triple or Sat.
    pub(crate) fn kept(name: &str, size: &Size) -> Self {
        let indexes = vec![vec![0, 1, 2, 3], vec![1, 2, 0, 3], vec![2, 0, 1, 3]];
        Self::new(stored::DICTIONARY[0], name, size, indexes[..1].to_vec(), indexes)
    }

    /// A temporary table of the few quads that a change is about. Joins start there.
    pub(crate) fn changed(name: &str) -> Self {
        Self::new("pg_temp", name, &Size::default(), Vec::new(), Vec::new())
    }

    fn new(schema: &str, name: &str, size: &Size, keys: Vec<Vec<usize>>, indexes: Vec<Vec<usize>>) -> Self {
        let columns =
            Vec::from(["s", "p", "o", "g"].map(|name| Column::required(name, ColumnType::Integer, TypeId::BIGINT)));
        let rows = size.rows.max(1.0);
        // What graphs are usually like, for a table that was not analysed.
        let usual = [rows / 8.0, 50.0, rows / 4.0, 1.0];
        let guess = |at: usize| Statistics { distinct: Some(usual[at]), null_fraction: 0.0, most_common: Vec::new() };
        let table = Table {
            id: OF_STORE,
            schema: schema.to_owned(),
            name: name.to_owned(),
            kind: TableKind::Base,
            columns: columns.clone(),
            primary_key: keys.first().cloned(),
            keys: keys.clone(),
            foreign_keys: Vec::new(),
            indexes,
            rows: Some(rows),
            statistics: (0..4).map(|at| (at, size.columns.get(&at).cloned().unwrap_or_else(|| guess(at)))).collect(),
            is_volatile: false,
        };
        Self(Arc::new(Scan { of: ScanOf::Quads(Arc::new(table)), columns, keys, references: OnceLock::new() }))
    }

    /// One for the default graph, and one for the named graphs.
    fn assertions(&self) -> [Assertion; 2] {
        let input = Input { alias: Alias(0), source: Source::Scan(self.0.clone()) };
        let term = |column| Symbol::of(stored::shape(input.column(column)));
        let is_default = input.column(3).same(&Expr::integer(0));
        [(is_default.clone(), None), (is_default.negated(), Some(term(3)))].map(|(filter, graph)| Assertion {
            join: Join { filters: vec![filter], ..Join::of(input.clone()) },
            terms: (0..3).map(term).collect(),
            graph,
            mapping: None,
        })
    }
}

impl Graph {
    pub(crate) fn add_quads(&mut self, quads: &Quads) {
        quads.assertions().into_iter().for_each(|triple| self.add_triple(triple));
    }

    /// Makes the table's triples the tuples of a relation, apart from the graph's own triples.
    pub(crate) fn add_quads_as(&mut self, relation: NamedNode, quads: &Quads) {
        self.relations.entry(relation).or_default().extend(quads.assertions());
    }
}
