//! A query that is compiled once for all constants of their form, and for any `LIMIT` and `OFFSET` up to a bound.

use std::sync::Arc;

use indexmap::IndexSet;
use oxrdf::Term;

use super::prepared::Arguments;
use super::{Engine, Prepared, Query};
use crate::plan::{General, Key, Plan};
use crate::query::Outline;
use crate::relation::Slice;
use crate::tune;
use crate::work;

/// A plan for a slice gives at least so many rows, and otherwise the next power of ten.
const FEWEST_ROWS: usize = 100;

pub(super) struct Lookup {
    prepared: Prepared,
    /// Those of the query that it was made from.
    constants: Vec<Term>,
    slice: Slice,
    general: General,
    /// Whether each key is looked up in a unique column.
    are_unique: bool,
}

impl Engine {
    /// `None` for a query that is long, wrong, or not SPARQL.
    pub(super) fn outline(&self, query: &Query) -> Option<Outline> {
        let project = self.project();
        let base = project.config.base.as_deref().or(query.base.as_deref());
        Outline::of(Some(&query.text).filter(|_| !query.is_dlgp())?, &project.prefixes, base, &query.bindings)
    }
}

impl Lookup {
    /// Compiles `query` again, with parameters for its literals and for the IRIs that `prepared`, its usual form, looks up.
    ///
    /// The result is right for any constants. It is kept only if it does the same work, and so has lost no optimisation.
    pub(super) async fn of(prepared: &Prepared, query: Query, outline: &Outline) -> Option<Self> {
        let (usual, options) = (prepared.clone(), prepared.0.options.clone());
        if options.context.is_some() || options.with_confidence == Some(true) {
            return None;
        }
        let (constants, slice) = (outline.constants.clone(), outline.slice);
        let depth = prepared.0.depth();
        let compile = move || {
            let plan = usual.0.compiled.plans.first()?;
            let replaceable = constants.iter().filter(|term| plan.replaceable.contains(term)).collect::<IndexSet<_>>();
            let iris: IndexSet<&Term> = replaceable.iter().copied().filter(|term| term.is_named_node()).collect();
            let mut choices = vec![replaceable, iris];
            choices.dedup();
            choices.iter().find_map(|terms| {
                let (keys, are_unique) = keys(plan, terms);
                let general = Some(General { keys, rows: rows_for(slice) })
                    .filter(|it| !it.keys.is_empty() || it.rows.is_some())?;
                let prepared = usual.0.engine.clone().compile(&query, options.clone(), Some(general.clone())).ok()?;
                let is_as_good = tune::have_same_work(&prepared.0.compiled.plans.first()?.query, &plan.query);
                is_as_good.then(|| Self { prepared, constants: constants.clone(), slice, general, are_unique })
            })
        };
        work::run_within(prepared.0.engine.project().budget(&prepared.0.options), move || {
            work::require_stack(depth, || Ok(compile()))
        })
        .await
        .ok()?
    }

    /// The query with this outline, if it differs from its own only in what it takes. It can be run, but not explained.
    pub(super) fn with(&self, Outline { constants, slice, .. }: &Outline) -> Option<Prepared> {
        let General { keys, rows } = &self.general;
        let mut given: Vec<Option<&Term>> = vec![None; keys.len()];
        for (known, other) in self.constants.iter().zip(constants) {
            let position = keys.iter().position(|key| key.term == *known);
            if position.map_or(known, |at| *given[at].get_or_insert(other)) != other {
                return None;
            }
        }
        if rows_for(*slice) != *rows || (rows.is_none() && *slice != self.slice) {
            return None;
        }
        let dialect = &self.prepared.0.compiled.plans.first()?.dialect;
        let value = |(key, term): (&Key, Option<&Term>)| key.value_in(term?).filter(|it| tune::can_send(it, dialect));
        let counts =
            slice.limit.into_iter().flat_map(|limit| [limit, slice.offset]).map(|count| Some(count.to_string()));
        let values = keys.iter().zip(given).map(value).chain(counts).collect::<Option<_>>()?;
        Some(Prepared(Arc::clone(&self.prepared.0), Some(Arguments { values, share_a_plan: self.are_unique })))
    }

    /// The bytes of its constants and its SQL.
    pub(super) fn weight(&self) -> usize {
        self.constants.iter().map(|term| term.to_string().len()).sum::<usize>() + self.prepared.weight()
    }
}

fn rows_for(slice: Slice) -> Option<usize> {
    let end = slice.end()?;
    std::iter::successors(Some(FEWEST_ROWS), |rows| rows.checked_mul(10)).find(|rows| *rows >= end)
}

/// A key for each literal, and for each IRI that spells a sought constant, best at its very end; and whether all of
/// those are sought in unique keys.
fn keys(plan: &Plan, terms: &IndexSet<&Term>) -> (Vec<Key>, bool) {
    let sought = tune::sought(&plan.query, &plan.dialect);
    let (mut keys, mut are_unique) = (Vec::new(), true);
    for term in terms {
        let spellings = sought.iter().filter_map(|it| Some((Key::within(term, &it.value, keys.len())?, it.is_key)));
        let fixed = |key: &Key| (key.shape.text.suffix().len(), key.shape.text.prefix().len());
        let literal = Key::of_literal(term, keys.len()).map(|key| {
            let is_unique = sought.iter().any(|it| it.is_key && it.value.as_literal() == key.value_in(term).as_deref());
            (key, is_unique)
        });
        if let Some((key, is_unique)) =
            literal.or_else(|| spellings.min_by_key(|(key, is_unique)| (!is_unique, fixed(key))))
        {
            keys.push(key);
            are_unique &= is_unique;
        }
    }
    (keys, are_unique)
}
