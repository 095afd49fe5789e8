//! Follows the database's schema: binds the mappings anew when it changes, and starts a new plan cache.

use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tracing::{Instrument, debug_span};

use super::plans::{Counters, Plans};
use super::{Config, Engine, Prepared, Query};
use crate::input::{ErrorKind, Result};
use crate::postgres::SchemaVersion;

/// The schema is checked again after this many times what the check took, which bounds its share of the work.
const CHECK_SPACING: u32 = 50;
const LONGEST_CHECK_INTERVAL: Duration = Duration::from_secs(2);

/// What an [`Engine`] has counted since it was opened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Queries that the plan cache has served.
    pub cache_hits: u64,
    /// Queries that it lacked, and that were compiled.
    pub cache_misses: u64,
    /// Queries that it holds now.
    pub cached_queries: usize,
    /// An estimate of the memory that it takes now.
    pub cached_bytes: usize,
    /// Looks at the definitions of the mapped tables.
    pub schema_checks: u64,
}

pub(super) struct Watch {
    /// As the caller gave it, so that the project file is read again too.
    config: Config,
    current: Mutex<Arc<Version>>,
    /// When the schema is next checked. Whoever replaces the version holds this lock.
    next_check: tokio::sync::Mutex<Instant>,
    counters: Arc<Counters>,
}

/// An engine that follows nothing, and the queries that were compiled with it.
struct Version {
    snapshot: Engine,
    plans: Plans,
    /// The last definition of the tables that the mappings were bound to, or failed to be.
    schema: Mutex<SchemaVersion>,
}

impl Version {
    fn new(snapshot: Engine, schema: SchemaVersion) -> Arc<Self> {
        Arc::new(Self { snapshot, plans: Plans::new(), schema: Mutex::new(schema) })
    }
}

impl Watch {
    pub(super) async fn open(config: Config, counters: Arc<Counters>) -> Result<Engine> {
        let project = Engine::load(config.clone()).await?;
        let database = project.config.connect().instrument(debug_span!("connect")).await?;
        // Read first, so that a change during binding is seen as one.
        let schema = SchemaVersion::read(&database, &project.source_texts()).await?;
        Ok(Self::start(Engine::bind(project, database).await?, schema, config, counters))
    }

    fn start(snapshot: Engine, schema: SchemaVersion, config: Config, counters: Arc<Counters>) -> Engine {
        let (bound, next_check) = (Arc::clone(&snapshot.0), tokio::sync::Mutex::new(Instant::now()));
        let current = Mutex::new(Version::new(snapshot, schema));
        Engine(bound, Some(Arc::new(Self { config, current, next_check, counters })))
    }

    fn current(&self) -> Arc<Version> {
        Arc::clone(&lock(&self.current))
    }

    /// The current version, after a look at the schema if one is due and nobody else is looking.
    async fn checked(&self) -> Arc<Version> {
        if let Ok(mut next_check) = self.next_check.try_lock()
            && *next_check <= Instant::now()
        {
            Box::pin(self.check(&mut next_check)).await;
        }
        self.current()
    }

    async fn checked_now(&self) -> Arc<Version> {
        Box::pin(self.check(&mut *self.next_check.lock().await)).await;
        self.current()
    }

    /// Its future is large and seldom runs, so callers box it: that of each query is copied several times.
    async fn check(&self, next_check: &mut Instant) {
        let (start, version) = (Instant::now(), self.current());
        let known = lock(&version.schema).clone();
        let schema = known.read_again(version.snapshot.database()).await;
        let is_outdated = version.snapshot.is_outdated().await.unwrap_or_default();
        self.counters.schema_checks.fetch_add(1, Ordering::Relaxed);
        *next_check = Instant::now() + (start.elapsed() * CHECK_SPACING).min(LONGEST_CHECK_INTERVAL);
        // If the database is down, the query itself will say so.
        let Some(schema) = schema.ok().filter(|schema| is_outdated || *schema != known) else {
            return;
        };
        match version.snapshot.bound_anew().await {
            Ok(snapshot) => {
                tracing::info!("the database's schema has changed, and the mappings are bound to it anew");
                *lock(&self.current) = Version::new(snapshot, schema);
            }
            Err(error) if error.kind() == ErrorKind::Unavailable => {}
            Err(error) => {
                tracing::error!(error = error.to_string(), "the mappings no longer fit the database's schema");
                *lock(&version.schema) = schema;
            }
        }
    }
}

impl Engine {
    /// The same files, over the tables as they are defined at this moment. It fails if the mappings no longer fit.
    ///
    /// An engine notices a change by itself, but may take up to two seconds to.
    pub async fn refreshed(&self) -> Result<Self> {
        let Some(watch) = &self.1 else { return self.bound_anew().await };
        let known = lock(&watch.current().schema).clone();
        let schema = known.read_again(self.database()).await?;
        Ok(Watch::start(self.bound_anew().await?, schema, watch.config.clone(), Arc::clone(&watch.counters)))
    }

    /// An engine over the files as they are now, which carries on this one's [`Statistics`].
    pub async fn reloaded(&self) -> Result<Self> {
        match &self.1 {
            Some(watch) => Watch::open(watch.config.clone(), Arc::clone(&watch.counters)).await,
            None => Self::open_in_time(self.project().config.clone()).await,
        }
    }

    /// How the plan cache does.
    pub fn statistics(&self) -> Statistics {
        let Some(watch) = &self.1 else { return Statistics::default() };
        let (Counters { hits, misses, schema_checks }, version) = (&*watch.counters, watch.current());
        let [cache_hits, cache_misses, schema_checks] =
            [hits, misses, schema_checks].map(|count| count.load(Ordering::Relaxed));
        let (cached_queries, cached_bytes) = (version.plans.len(), version.plans.bytes());
        Statistics { cache_hits, cache_misses, cached_queries, cached_bytes, schema_checks }
    }

    /// The files that [`Engine::reloaded`] would read, some of which only a changed project file may name.
    pub(crate) fn files_to_reload(&self) -> Vec<PathBuf> {
        self.1.as_ref().map_or_else(|| self.project().config.files(), |watch| watch.config.files())
    }

    /// The mappings as they are bound to the tables now.
    pub(crate) async fn snapshot(&self) -> Self {
        match &self.1 {
            Some(watch) => watch.checked().await.snapshot.clone(),
            None => self.clone(),
        }
    }

    /// Looks at the schema even if that is not due.
    pub(super) async fn check_schema(&self) {
        if let Some(watch) = &self.1 {
            watch.checked_now().await;
        }
    }

    /// Takes a query's plan from the cache and starts it, and does so again if a change of the schema made that fail.
    pub(crate) async fn start<T, F>(&self, query: &Query, start: impl Fn(Prepared) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let Some(watch) = &self.1 else { return start(Box::pin(self.prepare(query.clone())).await?).await };
        let mut version = watch.checked().await;
        loop {
            let error = match start(version.plans.get(&version.snapshot, query, &watch.counters).await?).await {
                Err(error) if matches!(error.kind(), ErrorKind::Database | ErrorKind::Outdated) => error,
                outcome => return outcome,
            };
            let newer = watch.checked_now().await;
            if Arc::ptr_eq(&newer, &version) {
                return Err(error);
            }
            version = newer;
        }
    }

    async fn bound_anew(&self) -> Result<Self> {
        Self::bind(Arc::clone(&self.0.files), self.0.database.clone()).await
    }
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
