//! Queries that try whether the role can read all that the mappings need.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::Graph;
use crate::input::Place;
use crate::relation::{Alias, Arm, Expr, Input, Join, Query, Source, Type};
use crate::term::{Shape, Symbol};

impl Graph {
    /// For each table and each query that is not merged: where it is first named, and a query for `rows` of its rows.
    /// That reads only the columns in use, since a role may have the right to just those.
    pub(crate) fn probes(&self, rows: usize) -> Vec<(&Place, Query)> {
        let mut used = FxHashMap::<usize, BTreeSet<usize>>::default();
        for assertion in self.triples.iter().chain(self.relations.values().flatten()) {
            let holes = assertion.terms.iter().chain(&assertion.graph).flat_map(Symbol::shapes).flat_map(Shape::holes);
            for (alias, at) in holes.map(|hole| &hole.value).chain(&assertion.join.filters).flat_map(Expr::columns) {
                for input in assertion.join.inputs.iter().filter(|input| input.alias == alias) {
                    used.entry(input.source.identity()).or_default().insert(at);
                }
            }
        }
        let probe = |source: &Source| {
            let input = Input { alias: Alias(0), source: source.clone() };
            let tests = used.get(&source.identity()).into_iter().flatten().map(|at| input.column(*at).not_null());
            let columns = vec![Expr::and(tests).cast(Type::Text)];
            let arms = vec![Arm { join: Join::of(input), columns }];
            Query { arms, types: vec![Type::Text], slice: crate::relation::Slice::first(rows), ..Query::default() }
        };
        self.places.values().map(|(source, place)| (place, probe(source))).collect()
    }
}
