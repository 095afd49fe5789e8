//! Logs in as libpq does: each server in turn, with TLS and without, until one is of the kind that is wanted.
//!
//! sqlx can neither trust only one root, nor read a version 1 certificate, nor limit how it authenticates. So it is
//! left to itself only in plain text and under no demands. Any other connection is made here, and relayed to it.

mod authentication;
mod certificate;
mod failure;
pub(super) mod policy;
mod relay;
mod tcp;
mod tls;

use std::net::SocketAddr;
use std::time::Duration;

use sqlx::postgres::{PgConnectOptions, PgSslMode};
use sqlx::{ConnectOptions, Connection, PgConnection, Row};
use tokio::net::UnixStream;

use self::failure::Failure;
pub(super) use self::failure::Failures;
use self::policy::{Policy, Target};
use self::tls::Encryption;
use crate::postgres::address::Address;
use crate::postgres::address::server::{Server, socket_path};
use crate::postgres::run;

enum Endpoint {
    Socket(String),
    Tcp(SocketAddr),
}

/// Logs in, with `settings` as the session's own from its start.
pub(super) async fn log_in(address: &Address, settings: &[(&str, &str)]) -> Result<PgConnection, Failures> {
    let timeout = address.connect_timeout;
    let Some(policy) = &address.policy else {
        let server = &address.servers[0];
        return within(timeout, async { Ok(with(server, settings).connect().await?) })
            .await
            .map_err(|failure| Failures::of(server, failure));
    };
    let mut failures = Failures::default();
    for &target in policy.targets {
        for server in policy.ordered(address.servers.iter().collect()) {
            let endpoints = within(timeout, endpoints(server)).await.unwrap_or_else(|failure| {
                failures.push(server, failure);
                Vec::new()
            });
            for endpoint in policy.ordered(endpoints) {
                let attempt = Attempt { policy, server, endpoint, timeout };
                if let Some(connection) = attempt.each_way(target, settings, &mut failures).await {
                    return Ok(connection);
                }
                if !failures.allow_another_server() {
                    return Err(failures);
                }
            }
        }
    }
    Err(failures)
}

/// A login at one place.
struct Attempt<'a> {
    policy: &'a Policy,
    server: &'a Server,
    endpoint: Endpoint,
    timeout: Duration,
}

impl Attempt<'_> {
    /// Tries with TLS and without, as far as `sslmode` allows.
    async fn each_way(
        &self,
        target: Target,
        settings: &[(&str, &str)],
        failures: &mut Failures,
    ) -> Option<PgConnection> {
        let ways = match self.endpoint {
            Endpoint::Socket(_) => &[Encryption::Plain],
            Endpoint::Tcp(_) => self.policy.tls.ways(),
        };
        for &way in ways {
            let login = async {
                self.check(way, target).await?;
                self.connect(way, with(self.server, settings)).await
            };
            match within(self.timeout, login).await {
                Ok(connection) => return Some(connection),
                Err(Failure::NoTls) if ways.len() > 1 => {}
                Err(failure) if failure.allows_the_other_way() => {
                    if ways.last() != Some(&way) && matches!(failure, Failure::Tls(_)) {
                        tracing::warn!("trying {} in plain text, as `sslmode=prefer` allows: {failure}", self.server);
                    }
                    failures.push(self.server, failure);
                }
                Err(failure) => {
                    failures.push(self.server, failure);
                    break;
                }
            }
        }
        None
    }

    /// Asks in a session of its own, since our settings would make any server look read-only.
    async fn check(&self, way: Encryption, target: Target) -> Result<(), Failure> {
        let (test, complaint) = match target {
            Target::Any => return Ok(()),
            Target::ReadWrite => ("SELECT current_setting('transaction_read_only') = 'off'", "is read-only"),
            Target::ReadOnly => ("SELECT current_setting('transaction_read_only') = 'on'", "is not read-only"),
            Target::Primary => ("SELECT NOT pg_is_in_recovery()", "is a standby"),
            Target::Standby => ("SELECT pg_is_in_recovery()", "is not a standby"),
        };
        let mut connection = self.connect(way, self.server.options.clone()).await?;
        let fits: bool = run::query(test).fetch_one(&mut connection).await?.try_get(0)?;
        connection.close().await.ok();
        if fits { Ok(()) } else { Err(Failure::Unfit(complaint)) }
    }

    async fn connect(&self, way: Encryption, options: PgConnectOptions) -> Result<PgConnection, Failure> {
        let Policy { tcp, tls, demands, .. } = self.policy;
        let options = options.ssl_mode(PgSslMode::Disable);
        let password = self.server.password.as_deref().unwrap_or_default();
        match (&self.endpoint, way) {
            (Endpoint::Socket(_), _) if demands.are_none() => Ok(options.connect().await?),
            (Endpoint::Socket(path), _) => {
                relay::connect(UnixStream::connect(path).await?, options, demands.exchange(password, None)).await
            }
            (Endpoint::Tcp(at), Encryption::Plain) if demands.are_none() && !tcp.is_tuned() => {
                Ok(options.host(&at.ip().to_string()).hostaddr(at.ip()).connect().await?)
            }
            (Endpoint::Tcp(at), Encryption::Plain) => {
                relay::connect(tcp.connect(*at).await?, options, demands.exchange(password, None)).await
            }
            (Endpoint::Tcp(at), Encryption::Tls) => {
                let stream = tls.start(tcp.connect(*at).await?, options.get_host()).await?;
                let certificate = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
                let exchange = demands.exchange(password, certificate.and_then(certificate::end_point_hash));
                relay::connect(stream, options, exchange).await
            }
        }
    }
}

async fn endpoints(server: &Server) -> Result<Vec<Endpoint>, Failure> {
    let (host, port) = (server.options.get_host(), server.options.get_port());
    Ok(match server.ip {
        Some(ip) => vec![Endpoint::Tcp(SocketAddr::new(ip, port))],
        None if host.starts_with('/') => vec![Endpoint::Socket(socket_path(host, port))],
        None => tokio::net::lookup_host((host, port)).await?.map(Endpoint::Tcp).collect(),
    })
}

fn with(server: &Server, settings: &[(&str, &str)]) -> PgConnectOptions {
    // Even an empty `options` is refused by some poolers.
    settings.iter().fold(server.options.clone(), |options, setting| options.options([*setting]))
}

async fn within<T>(timeout: Duration, work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    let outcome = tokio::time::timeout(timeout, Box::pin(work)).await;
    outcome.unwrap_or_else(|_| Err(Failure::Unreachable(std::io::ErrorKind::TimedOut.into())))
}
