//! The queries that were compiled with one engine: by their texts, and lookups by their outlines.

use std::sync::{Arc, Mutex};

use super::cache::Cache;
use super::live::lock;
use super::metrics::Metrics;
use super::request::Question;
use crate::engine::{Engine, Lookup, Prepared};
use crate::input::Result;
use crate::query::Outline;

/// Lookups that are kept for one outline.
const MOST_LOOKUPS: usize = 16;

pub(super) struct Compiled {
    queries: Mutex<Cache<Question, Prepared>>,
    families: Mutex<Cache<Question, Family>>,
}

/// What is known of the queries with one outline.
#[derive(Clone, Default)]
struct Family {
    lookups: Arc<[Arc<Lookup>]>,
    /// Queries that no lookup has served, since the last one was made.
    misses: u32,
}

impl Compiled {
    pub(super) fn new() -> Self {
        Self { queries: Mutex::new(Cache::new()), families: Mutex::new(Cache::new()) }
    }

    pub(super) async fn prepare(&self, engine: &Engine, question: &Question, metrics: &Metrics) -> Result<Prepared> {
        let cached = lock(&self.queries).get(question);
        metrics.count_lookup(cached.is_some());
        if let Some(prepared) = cached {
            return Ok(prepared);
        }
        let prepared = Box::pin(engine.prepare(question.to_query())).await?;
        lock(&self.queries).insert(question.clone(), prepared.clone(), question.weight() + prepared.weight());
        Ok(prepared)
    }

    /// The same for a query that is only to be run, which a lookup with other keys can serve.
    pub(super) async fn prepare_to_run(
        &self,
        engine: &Engine,
        question: &Question,
        metrics: &Metrics,
    ) -> Result<Prepared> {
        let query = question.to_query();
        let is_new = lock(&self.queries).get(question).is_none();
        let Some(Outline { skeleton, iris }) = is_new.then(|| engine.outline(&query)).flatten() else {
            return self.prepare(engine, question, metrics).await;
        };
        let outlined = question.with_text(skeleton);
        let known = lock(&self.families).get(&outlined).unwrap_or_default();
        if let Some(prepared) = known.lookups.iter().find_map(|lookup| lookup.with(&iris)) {
            metrics.count_lookup(true);
            return Ok(prepared);
        }
        let prepared = self.prepare(engine, question, metrics).await?;
        // A query that comes once is not worth a second compilation, and one that has no lookup is tried ever less.
        let is_due = known.misses.is_power_of_two();
        let made = if is_due { Box::pin(Lookup::of(&prepared, query, iris.clone())).await } else { None };
        let mut families = lock(&self.families);
        let mut family = families.get(&outlined).unwrap_or_default();
        family.misses = family.misses.wrapping_add(1);
        if let Some(lookup) = made.filter(|_| family.lookups.iter().all(|other| other.with(&iris).is_none())) {
            let lookups = [Arc::new(lookup)].into_iter().chain(family.lookups.iter().cloned());
            family = Family { lookups: lookups.take(MOST_LOOKUPS).collect(), misses: 0 };
        }
        let weight = outlined.weight() + family.lookups.iter().map(|lookup| lookup.weight()).sum::<usize>();
        families.insert(outlined, family, weight);
        Ok(prepared)
    }

    pub(super) fn len(&self) -> usize {
        lock(&self.queries).len()
    }
}
