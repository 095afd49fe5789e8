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

impl Family {
    /// Tells whether to try making a lookup. A query that comes once is not worth a second compilation, and one that
    /// has no lookup is tried ever less.
    fn count_miss(&mut self) -> bool {
        self.misses = self.misses.saturating_add(1);
        self.misses > 1 && self.misses.is_power_of_two()
    }

    fn add(&mut self, lookup: Lookup, outline: &Outline) {
        if self.lookups.iter().all(|other| other.with(outline).is_none()) {
            let lookups = [Arc::new(lookup)].into_iter().chain(self.lookups.iter().cloned());
            *self = Self { lookups: lookups.take(MOST_LOOKUPS).collect(), misses: 0 };
        }
    }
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
        let Some(outline) = is_new.then(|| engine.outline(&query)).flatten() else {
            return self.prepare(engine, question, metrics).await;
        };
        let outlined = question.with_text(outline.skeleton.clone());
        let known = lock(&self.families).get(&outlined).unwrap_or_default();
        if let Some(prepared) = known.lookups.iter().find_map(|lookup| lookup.with(&outline)) {
            metrics.count_lookup(true);
            return Ok(prepared);
        }
        let prepared = self.prepare(engine, question, metrics).await?;
        let is_due = self.change(&outlined, Family::count_miss);
        if is_due && let Some(lookup) = Box::pin(Lookup::of(&prepared, query, &outline)).await {
            self.change(&outlined, |family| family.add(lookup, &outline));
        }
        Ok(prepared)
    }

    fn change<T>(&self, outlined: &Question, change: impl FnOnce(&mut Family) -> T) -> T {
        let mut families = lock(&self.families);
        let mut family = families.get(outlined).unwrap_or_default();
        let outcome = change(&mut family);
        let weight = outlined.weight() + family.lookups.iter().map(|lookup| lookup.weight()).sum::<usize>();
        families.insert(outlined.clone(), family, weight);
        outcome
    }

    pub(super) fn len(&self) -> usize {
        lock(&self.queries).len()
    }
}
