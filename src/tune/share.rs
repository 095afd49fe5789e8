//! Chooses the subqueries that are computed once, in a `WITH`.
//!
//! One that draws random values must be, and so must one that is read twice and could give other rows the second
//! time. A costly one that is read twice is worth it. That keeps conditions from being pushed into it, so a cheap one
//! is repeated instead. A subquery that reads columns from outside is never shared.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::relation::{Evaluation, Pass, Query, Recursion, Source, Type};
use crate::rules::{Optimiser, Rule};

/// Repeating so many tables could make the statement grow exponentially, so they are shared even without the rule.
const HUGE: usize = 200;

struct Share<'a> {
    optimiser: &'a Optimiser<'a>,
    /// How often the statement reads each source, counted up to two at least.
    readings: FxHashMap<Source, usize>,
}

pub(super) fn apply(query: &Query, optimiser: &Optimiser<'_>) -> Query {
    let mut share = Share { optimiser, readings: FxHashMap::default() };
    query.visit(&mut |_| {}, &mut |source| {
        let count = share.readings.entry(source.clone()).and_modify(|count| *count += 1).or_insert(1);
        // What is inside a subquery that is repeated is read twice too.
        *count == 1 || (*count == 2 && !share.is_shared(source))
    });
    if share.readings.keys().any(|source| share.is_shared(source)) {
        query.rewritten(&mut share)
    } else {
        query.clone()
    }
}

impl Share<'_> {
    fn is_shared(&self, source: &Source) -> bool {
        let Some(properties) = source.properties().filter(|properties| properties.is_closed()) else {
            return source.as_scan().is_some_and(|scan| scan.is_volatile());
        };
        if properties.is_volatile || self.readings.get(source).is_none_or(|count| *count < 2) {
            return properties.is_volatile;
        }
        let is_costly = || self.optimiser.fires(Rule::Share, || properties.scans >= self.optimiser.tuning.shared_scans);
        is_costly() || properties.may_differ || matches!(source, Source::Recursion(_)) || properties.scans >= HUGE
    }
}

impl Pass for Share<'_> {
    fn source(&mut self, old: &Source, new: Source) -> Source {
        let evaluation = Evaluation::Once;
        match &new {
            _ if !self.is_shared(old) => new,
            Source::Query(query) => Query { evaluation, ..Query::clone(query) }.into(),
            Source::Recursion(it) => Source::Recursion(Arc::new(Recursion { evaluation, ..Recursion::clone(it) })),
            // The types of a query with one arm are not looked at.
            Source::Scan(scan) => {
                Query { evaluation, ..Query::all_of(new.clone(), &vec![Type::Text; scan.columns.len()]) }.into()
            }
            Source::Found(_) => new,
        }
    }
}
