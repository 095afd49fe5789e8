//! A query that looks IRIs up in unique keys, compiled once for all IRIs of their form.

use std::sync::Arc;

use super::{Engine, Prepared, Query, worker};
use crate::plan::{Key, Plan};
use crate::query::Outline;
use crate::sql;

pub(crate) struct Lookup {
    prepared: Prepared,
    /// The IRIs of the query that it was made from, in the order of its outline.
    iris: Vec<String>,
    keys: Vec<Key>,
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
    /// The result is right for any IRIs. It is kept only if it has the same statement, and so has lost no optimisation.
    pub(crate) async fn of(prepared: &Prepared, query: Query, iris: Vec<String>) -> Option<Self> {
        let (usual, options) = (prepared.clone(), prepared.0.options.clone());
        let is_plain = options.context.is_none() && options.with_confidence != Some(true);
        (is_plain && !usual.0.statements.first()?.parameters.is_empty()).then_some(())?;
        let compile = move || {
            let keys = keys(usual.0.compiled.plans.first()?, &iris)?;
            let general = usual.0.engine.clone().compile(&query, options, keys.clone()).ok()?;
            let (own, theirs) = (general.0.statements.first()?, usual.0.statements.first()?);
            (own.sql == theirs.sql && own.parameters.is_empty()).then_some(Self { prepared: general, iris, keys })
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
        Some(Prepared(Arc::clone(&self.prepared.0), Some(values)))
    }

    /// The bytes of its IRIs and its SQL.
    pub(crate) fn weight(&self) -> usize {
        self.iris.iter().map(String::len).sum::<usize>() + self.prepared.weight()
    }
}

/// For each constant that the plan looks up, another of the IRIs that spells it, best at its very end.
fn keys(plan: &Plan, iris: &[String]) -> Option<Vec<Key>> {
    let mut keys: Vec<Key> = Vec::new();
    for (position, value) in sql::keys(plan).iter().enumerate() {
        let free = iris.iter().filter(|iri| keys.iter().all(|key| key.iri.as_str() != *iri));
        let spelling = free.filter_map(|iri| Key::within(iri, value, position));
        keys.push(spelling.min_by_key(|key| key.template.suffix().len())?);
    }
    Some(keys)
}
