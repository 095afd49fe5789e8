//! A database, and the connections that are kept open to it.
//!
//! The caller's sqlx pool is used where there is one. Otherwise idle connections wait in a plain list: sqlx's pool
//! pays a round trip at every release, and hides the reason why a server is down behind its own timeout.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sqlx::pool::PoolConnection;
use sqlx::{PgConnection, PgPool, Postgres};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::login::{Failures, log_in};
use super::settings::{have_arrived, local_settings, settings_at_login};
use super::{Address, OLDEST_VERSION, Session};
use crate::input::{Error, ErrorKind, Result};

/// A cheap handle on a database.
#[derive(Clone)]
pub(crate) struct Database(Arc<Shared>);

struct Shared {
    address: Address,
    source: Pool,
    /// The settings to make in each transaction, where connections are shared and cannot keep them.
    local_settings: Option<String>,
}

enum Pool {
    Builtin { idle: Mutex<Vec<PgConnection>>, permits: Arc<Semaphore> },
    Callers(PgPool),
}

/// A connection, and its place in its pool.
pub(super) enum Lease {
    Builtin(PgConnection, OwnedSemaphorePermit),
    Callers(PoolConnection<Postgres>),
}

impl Database {
    /// Logs in, and keeps at most `connections` open from then on.
    pub(crate) async fn connect(address: Address, connections: usize) -> Result<Self> {
        let (mut connection, settled) = match log_in(&address, &settings_at_login()).await {
            Ok(mut connection) => {
                let settled = have_arrived(&mut connection).await?;
                (connection, settled)
            }
            Err(failures) if failures.may_be_about_settings() => {
                (log_in(&address, &[]).await.map_err(|failures| cannot_connect(&address, failures))?, false)
            }
            Err(failures) => return Err(cannot_connect(&address, failures)),
        };
        check_version(connection.server_version_num())?;
        let local_settings = if settled { None } else { Some(local_settings(&mut connection).await) };
        let permits = Arc::new(Semaphore::new(connections.clamp(1, Semaphore::MAX_PERMITS)));
        let source = Pool::Builtin { idle: Mutex::new(vec![connection]), permits };
        Ok(Self(Arc::new(Shared { address, source, local_settings })))
    }

    /// Uses the caller's pool, whose connections are given back with their settings as they were.
    pub(crate) async fn from_pool(pool: PgPool) -> Result<Self> {
        let address = Address::of((*pool.connect_options()).clone());
        let mut connection = pool.acquire().await.map_err(|error| cannot_acquire(&address, error))?;
        check_version(connection.server_version_num())?;
        let local_settings = Some(local_settings(&mut connection).await);
        Ok(Self(Arc::new(Shared { address, source: Pool::Callers(pool), local_settings })))
    }

    /// A new connection that may write. It has none of the settings of a [`Session`], and joins no pool.
    pub(crate) async fn connect_to_write(address: &Address) -> Result<PgConnection> {
        let connection = log_in(address, &[]).await.map_err(|failures| cannot_connect(address, failures))?;
        check_version(connection.server_version_num())?;
        Ok(connection)
    }

    /// The same for this database. One of the caller's pool leaves it, and the pool opens another.
    pub(crate) async fn connection_to_write(&self) -> Result<PgConnection> {
        let Pool::Callers(pool) = &self.0.source else { return Self::connect_to_write(self.address()).await };
        Ok(pool.acquire().await.map_err(|error| cannot_acquire(self.address(), error))?.detach())
    }

    pub(crate) fn address(&self) -> &Address {
        &self.0.address
    }

    /// Waits for a free connection, to read with.
    pub(crate) async fn session(&self) -> Result<Session> {
        let Shared { address, source, local_settings } = &*self.0;
        let lease = match source {
            Pool::Callers(pool) => {
                Lease::Callers(Box::pin(pool.acquire()).await.map_err(|error| cannot_acquire(address, error))?)
            }
            Pool::Builtin { permits, .. } => {
                let permit =
                    Arc::clone(permits).acquire_owned().await.map_err(|_| Error::internal("the pool is closed"))?;
                let idle = self.idle().and_then(|mut idle| idle.pop());
                match idle {
                    Some(connection) => Lease::Builtin(connection, permit),
                    None => {
                        let settings = if local_settings.is_none() { settings_at_login() } else { Vec::new() };
                        let new = Box::pin(log_in(address, &settings)).await;
                        Lease::Builtin(new.map_err(|failures| cannot_connect(address, failures))?, permit)
                    }
                }
            }
        };
        Ok(Session::new(self.clone(), lease))
    }

    /// Runs work that only reads, again on a new connection if the idle one has died, as all do in a restart.
    pub(crate) async fn retry<T, F: Future<Output = Result<T>>>(&self, work: impl Fn(Session) -> F) -> Result<T> {
        match work(self.session().await?).await {
            Err(error) if error.kind() == ErrorKind::Unavailable => {
                self.close_idle();
                work(self.session().await?).await
            }
            outcome => outcome,
        }
    }

    pub(super) fn close_idle(&self) {
        self.idle().into_iter().for_each(|mut idle| idle.clear());
    }

    pub(super) fn local_settings(&self) -> Option<&str> {
        self.0.local_settings.as_deref()
    }

    /// Takes back a connection that is ready for another statement.
    pub(super) fn give_back(&self, lease: Lease) {
        if let (Lease::Builtin(connection, _permit), Some(mut idle)) = (lease, self.idle()) {
            idle.push(connection);
        }
    }

    fn idle(&self) -> Option<MutexGuard<'_, Vec<PgConnection>>> {
        match &self.0.source {
            Pool::Builtin { idle, .. } => Some(idle.lock().unwrap_or_else(PoisonError::into_inner)),
            Pool::Callers(_) => None,
        }
    }
}

fn cannot_acquire(address: &Address, error: sqlx::Error) -> Error {
    cannot_connect(address, Failures::of(&address.servers[0], error))
}

fn cannot_connect(address: &Address, failures: Failures) -> Error {
    failures.into_error(address, address.servers.len())
}

fn check_version(number: Option<u32>) -> Result<()> {
    match number.map(|number| number / 10_000) {
        Some(major) if major < OLDEST_VERSION => Err(Error::unsupported(format!(
            "the server is PostgreSQL {major}, and Ontofold needs {OLDEST_VERSION} or later"
        ))
        .with_help("upgrade it, or attach it to a newer server with postgres_fdw".to_owned())),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::check_version;

    #[test]
    fn an_old_server_is_refused_by_its_version() {
        assert!(check_version(Some(130_011)).unwrap_err().to_string().contains("PostgreSQL 13, and Ontofold needs 14"));
        assert!(check_version(Some(140_000)).is_ok());
    }
}
