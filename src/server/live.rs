//! The engine that serves now, and its replacement when the files or the tables change.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use tokio::signal::unix::Signal;

use super::compiled::Compiled;
use super::metrics::Metrics;
use crate::engine::{Config, Engine};
use crate::input::Result;
use crate::postgres::SchemaVersion;

const WATCH_INTERVAL: Duration = Duration::from_millis(250);
/// The schema is checked again after this many times what the check took, which bounds its share of the work.
const CHECK_SPACING: u32 = 50;
const LONGEST_CHECK_INTERVAL: Duration = Duration::from_secs(2);

pub(super) struct Live {
    config: Config,
    current: Mutex<Arc<Version>>,
    /// When the schema is next checked. Whoever replaces the engine holds this lock.
    next_check: tokio::sync::Mutex<Instant>,
    checks: AtomicUsize,
}

/// An engine, and the queries that were compiled with it.
pub(super) struct Version {
    pub engine: Engine,
    pub compiled: Compiled,
    /// The last definition of the tables that the mappings were bound to, or failed to be.
    schema: Mutex<SchemaVersion>,
}

impl Version {
    fn new(engine: Engine, schema: SchemaVersion) -> Arc<Self> {
        Arc::new(Self { engine, compiled: Compiled::new(), schema: Mutex::new(schema) })
    }

    async fn open(config: &Config) -> Result<Arc<Self>> {
        let project = Engine::load(config.clone()).await?;
        let database = project.config.connect().await?;
        // Read first, so that a change during binding is seen as one.
        let schema = SchemaVersion::read(&database, &project.source_texts()).await?;
        let engine = Engine::bind(project, database).await?;
        engine.warnings().iter().for_each(|warning| tracing::warn!(warning = warning.to_string()));
        Ok(Self::new(engine, schema))
    }
}

impl Live {
    pub(super) async fn open(config: Config) -> Result<Self> {
        let current = Mutex::new(Version::open(&config).await?);
        Ok(Self { config, current, next_check: tokio::sync::Mutex::new(Instant::now()), checks: AtomicUsize::new(0) })
    }

    /// How often the schema has been checked.
    pub(super) fn checks(&self) -> usize {
        self.checks.load(Ordering::Relaxed)
    }

    pub(super) fn current(&self) -> Arc<Version> {
        Arc::clone(&lock(&self.current))
    }

    /// The current version, after a look at the schema if one is due and nobody else is looking.
    pub(super) async fn checked(&self) -> Arc<Version> {
        if let Ok(mut next_check) = self.next_check.try_lock()
            && *next_check <= Instant::now()
        {
            Box::pin(self.check_schema(&mut next_check)).await;
        }
        self.current()
    }

    /// A newer version than the one under which a statement failed, if a change of the schema has made one.
    pub(super) async fn after(&self, failed: &Arc<Version>) -> Option<Arc<Version>> {
        Box::pin(self.check_schema(&mut *self.next_check.lock().await)).await;
        Some(self.current()).filter(|current| !Arc::ptr_eq(current, failed))
    }

    /// Its future is large and seldom runs, so callers box it: each request's own is copied several times.
    async fn check_schema(&self, next_check: &mut Instant) {
        let (start, version) = (Instant::now(), self.current());
        let known = lock(&version.schema).clone();
        let schema = known.read_again(version.engine.database()).await;
        let is_outdated = version.engine.is_outdated().await.unwrap_or_default();
        self.checks.fetch_add(1, Ordering::Relaxed);
        *next_check = Instant::now() + (start.elapsed() * CHECK_SPACING).min(LONGEST_CHECK_INTERVAL);
        // If the database is down, the query itself will say so.
        let Some(schema) = schema.ok().filter(|schema| is_outdated || *schema != known) else {
            return;
        };
        match version.engine.refreshed().await {
            Ok(engine) => {
                tracing::info!("the database's schema has changed, and the mappings are bound to it anew");
                *lock(&self.current) = Version::new(engine, schema);
            }
            Err(error) if error.kind() == crate::input::ErrorKind::Unavailable => {}
            Err(error) => {
                tracing::error!(error = error.to_string(), "the mappings no longer fit the database's schema");
                *lock(&version.schema) = schema;
            }
        }
    }

    /// Reads the files again at each hang-up, and if `watch` is set, whenever one has changed. It never ends.
    pub(super) async fn follow_files(&self, mut hangups: Signal, watch: bool, metrics: &Metrics) {
        let mut seen = self.stamps();
        loop {
            tokio::select! {
                _ = hangups.recv() => {}
                () = self.change_from(&seen), if watch => {}
            }
            seen = self.stamps();
            let outcome = Version::open(&self.config).await;
            let is_loaded = outcome.is_ok();
            match outcome {
                Ok(version) => {
                    let _no_check_meanwhile = self.next_check.lock().await;
                    *lock(&self.current) = version;
                    tracing::info!("reloaded the project's files");
                }
                Err(error) => {
                    tracing::error!(error = error.to_string(), "cannot reload; the old version keeps serving")
                }
            }
            metrics.count_reload(is_loaded);
        }
    }

    /// Ends when the files differ from `seen`, and have stopped changing.
    async fn change_from(&self, seen: &[Stamp]) {
        let mut last = seen.to_vec();
        loop {
            tokio::time::sleep(WATCH_INTERVAL).await;
            let now = self.stamps();
            if now != seen && now == last {
                return;
            }
            last = now;
        }
    }

    /// The files that the project file names now count too, so that mending one that never loaded is noticed.
    fn stamps(&self) -> Vec<Stamp> {
        let stamp = |file: PathBuf| {
            let state = file.metadata().ok().and_then(|found| Some((found.modified().ok()?, found.len())));
            (file, state)
        };
        self.config.files().into_iter().map(stamp).collect()
    }
}

type Stamp = (PathBuf, Option<(SystemTime, u64)>);

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
