//! A query that looks IRIs up in columns, compiled once for all IRIs of their form.

use std::sync::Arc;

use indexmap::IndexSet;

use super::prepared::Arguments;
use super::query::Parsed;
use super::{Engine, Prepared, Query, worker};
use crate::plan::Key;
use crate::query::Outline;
use crate::sql;

pub(crate) struct Lookup {
    prepared: Prepared,
    /// The IRIs of the query that it was made from, in the order of its outline.
    iris: Vec<String>,
    keys: Vec<Key>,
    /// Whether each key is looked up in a unique column.
    are_unique: bool,
}

impl Engine {
    /// `None` for a query that is long, wrong, or not SPARQL.
    pub(crate) fn outline(&self, query: &Query) -> Option<Outline> {
        let project = self.project();
        let base = project.config.base.as_deref().or(query.base.as_deref());
        Outline::of(Some(&query.text).filter(|_| !query.is_dlgp())?, &project.prefixes, base)
    }
}

impl Lookup {
    /// Compiles `query` again, with parameters for the IRIs that `prepared`, its usual form, looks up.
    ///
    /// The result is right for any IRIs. It is kept only if it does the same work, and so has lost no optimisation.
    pub(crate) async fn of(prepared: &Prepared, query: Query, iris: Vec<String>) -> Option<Self> {
        let (usual, options) = (prepared.clone(), prepared.0.options.clone());
        (options.context.is_none() && options.with_confidence != Some(true)).then_some(())?;
        let compile = move || {
            let (engine, plan) = (&usual.0.engine, usual.0.compiled.plans.first()?);
            let Parsed::Sparql(sparql) = query.parse(engine.project()).ok()? else { return None };
            let (keys, are_unique) = keys(&sql::sought(plan), &iris, &sparql.algebra);
            (!keys.is_empty()).then_some(())?;
            let general = engine.clone().compile(&query, options, keys.clone()).ok()?;
            let (own, theirs) = (general.0.statements.first()?, usual.0.statements.first()?);
            let is_as_good = own.sql.len() <= theirs.sql.len() * 5 / 4
                && sql::have_same_work(general.0.compiled.plans.first()?, plan);
            (is_as_good && own.parameters.is_empty()).then_some(Self { prepared: general, iris, keys, are_unique })
        };
        worker::run(move || Ok(compile())).await.ok()?
    }

    /// The query with the same outline and these IRIs, if they differ from its own only in its keys. It can be run,
    /// but not explained.
    pub(crate) fn with(&self, iris: &[String]) -> Option<Prepared> {
        let mut given: Vec<Option<&String>> = vec![None; self.keys.len()];
        for (own, other) in self.iris.iter().zip(iris) {
            let wanted = match self.keys.iter().position(|key| key.iri.as_str() == own) {
                Some(at) => *given[at].get_or_insert(other),
                None => own,
            };
            (wanted == other).then_some(())?;
        }
        let dialect = &self.prepared.0.compiled.plans.first()?.dialect;
        let value = |(key, iri): (&Key, Option<&String>)| {
            key.template.readings(iri?)?.pop()?.pop().filter(|value| sql::can_send(value, dialect))
        };
        let values = self.keys.iter().zip(given).map(value).collect::<Option<_>>()?;
        Some(Prepared(Arc::clone(&self.prepared.0), Some(Arguments { values, share_a_plan: self.are_unique })))
    }

    /// The bytes of its IRIs and its SQL.
    pub(crate) fn weight(&self) -> usize {
        self.iris.iter().map(String::len).sum::<usize>() + self.prepared.weight()
    }
}

/// The IRIs that spell a sought constant, best at their very end; and whether all those are sought in unique keys.
fn keys(sought: &[sql::Sought], iris: &[String], query: &spargebra::Query) -> (Vec<Key>, bool) {
    let (mut keys, mut are_unique) = (Vec::new(), true);
    for iri in iris.iter().collect::<IndexSet<_>>() {
        let spellings = sought.iter().filter_map(|it| Some((Key::within(iri, &it.value, keys.len())?, it.is_key)));
        let fixed = |key: &Key| (key.template.suffix().len(), key.template.prefix().len());
        let best = spellings.min_by_key(|(key, is_unique)| (!is_unique, fixed(key)));
        if let Some((key, is_unique)) = best.filter(|(key, _)| key.suits(query)) {
            keys.push(key);
            are_unique &= is_unique;
        }
    }
    (keys, are_unique)
}
