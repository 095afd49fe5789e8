//! The plan cache of one snapshot: queries by their texts, and lookups by their outlines.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use oxrdf::Term;
use spargebra::algebra::QueryDataset;

use super::cache::Cache;
use super::lookup::Lookup;
use super::watch::lock;
use super::{Engine, Options, Prepared, Query};
use crate::input::Result;
use crate::query::{Bindings, Outline};

/// Lookups that are kept for one outline.
const MOST_LOOKUPS: usize = 16;
const QUERY_BYTES: usize = 32 << 20;
const LOOKUP_BYTES: usize = 32 << 20;

pub(super) struct Plans {
    queries: Mutex<Cache<CacheKey, Prepared>>,
    families: Mutex<Cache<CacheKey, Family>>,
}

#[derive(Debug, Default)]
pub(super) struct Counters {
    pub hits: AtomicU64,
    pub misses: AtomicU64,
    pub schema_checks: AtomicU64,
}

/// All that the compiled form of a query depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct CacheKey {
    name: String,
    text: String,
    base: Option<String>,
    dataset: Option<QueryDataset>,
    options: Options,
    bindings: Bindings,
}

impl CacheKey {
    fn of(query: &Query) -> Self {
        let Query { text, base, dataset, options, bindings } = query.clone();
        Self { name: text.name().to_owned(), text: text.content().to_owned(), base, dataset, options, bindings }
    }

    /// What the queries with this outline share.
    fn outlined(&self, outline: &Outline) -> Self {
        Self { text: outline.skeleton.clone(), bindings: Bindings::new(), ..self.clone() }
    }

    fn weight(&self) -> usize {
        let graphs =
            self.dataset.iter().flat_map(|dataset| dataset.default.iter().chain(dataset.named.iter().flatten()));
        let graphs = graphs.map(|graph| size_of::<Term>() + graph.as_str().len());
        let values = self.bindings.values().map(|value| value.to_string().len());
        self.text.len() + self.base.as_ref().map_or(0, String::len) + graphs.chain(values).sum::<usize>()
    }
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

impl Plans {
    pub(super) fn new() -> Self {
        Self { queries: Mutex::new(Cache::new(QUERY_BYTES)), families: Mutex::new(Cache::new(LOOKUP_BYTES)) }
    }

    /// A query that is only to be run, since a lookup that was compiled from other constants may serve it.
    pub(super) async fn get(&self, snapshot: &Engine, query: &Query, counters: &Counters) -> Result<Prepared> {
        let key = CacheKey::of(query);
        let mut known = lock(&self.queries).get(&key);
        let outline = if known.is_none() { snapshot.outline(query) } else { None };
        if let Some(outline) = &outline {
            let family = lock(&self.families).get(&key.outlined(outline)).unwrap_or_default();
            known = family.lookups.iter().find_map(|lookup| lookup.with(outline));
        }
        if let Some(prepared) = known {
            counters.hits.fetch_add(1, Ordering::Relaxed);
            return Ok(prepared);
        }
        counters.misses.fetch_add(1, Ordering::Relaxed);
        let prepared = Box::pin(snapshot.prepare(query.clone())).await?;
        lock(&self.queries).insert(key.clone(), prepared.clone(), key.weight() + prepared.weight());
        if let Some(outline) = &outline
            && self.change(&key.outlined(outline), Family::count_miss)
            && let Some(lookup) = Box::pin(Lookup::of(&prepared, query.clone(), outline)).await
        {
            self.change(&key.outlined(outline), |family| family.add(lookup, outline));
        }
        Ok(prepared)
    }

    fn change<T>(&self, outlined: &CacheKey, change: impl FnOnce(&mut Family) -> T) -> T {
        let mut families = lock(&self.families);
        let mut family = families.get(outlined).unwrap_or_default();
        let outcome = change(&mut family);
        let weight = outlined.weight() + family.lookups.iter().map(|lookup| lookup.weight()).sum::<usize>();
        families.insert(outlined.clone(), family, weight);
        outcome
    }

    pub(super) fn bytes(&self) -> usize {
        lock(&self.queries).bytes() + lock(&self.families).bytes()
    }

    pub(super) fn len(&self) -> usize {
        lock(&self.queries).len()
    }
}
