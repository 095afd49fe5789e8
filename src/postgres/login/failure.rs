//! Why a login failed, and what may be tried next.

use std::{fmt, io};

use rustls::{AlertDescription, CertificateError};

use crate::input::{Error, ErrorKind};
use crate::postgres::address::server::Server;
use crate::postgres::error::refusal;

/// The server is starting, stopping or recovering.
const CANNOT_CONNECT_NOW: &str = "57P03";

pub(in crate::postgres) enum Failure {
    Unreachable(io::Error),
    NoTls,
    Tls(rustls::Error),
    /// Mostly the server's own refusal.
    Driver(sqlx::Error),
    /// The server is not what `target_session_attrs` asks for.
    Unfit(&'static str),
    /// A setting cannot be met. The text names it.
    Unmet(String),
}

impl Failure {
    /// Whether to go on without TLS after trying with it, or the reverse.
    ///
    /// A handshake that fails for want of a common cipher is no reason: `psql` may well encrypt there.
    pub(super) fn allows_the_other_way(&self) -> bool {
        use AlertDescription::{BadCertificate, CertificateExpired, UnknownCA};
        match self {
            Self::Tls(rustls::Error::InvalidCertificate(CertificateError::Other(_))) => true,
            Self::Tls(rustls::Error::AlertReceived(BadCertificate | CertificateExpired | UnknownCA)) => true,
            // The server refuses a login in class 28, and PgBouncer in class 08.
            _ => self.code().is_some_and(|code| code.starts_with("28") || code.starts_with("08")),
        }
    }

    fn code(&self) -> Option<&str> {
        let Self::Driver(error) = self else { return None };
        Some(refusal(error)?.code())
    }

    fn help(&self) -> Option<&'static str> {
        Some(match (self, self.code()) {
            (_, Some("28P01" | "28000")) => {
                "check the user and the password, which may also be in PGPASSWORD or ~/.pgpass"
            }
            (_, Some("3D000")) => "check the database's name; `psql -l` lists them",
            (_, Some(_)) => "try again, or see the server's log",
            (Self::NoTls | Self::Tls(_) | Self::Driver(sqlx::Error::Tls(_)), _) => "check `sslmode` and `sslrootcert`",
            (Self::Unfit(_), _) => "check the hosts, and `target_session_attrs`",
            (Self::Unmet(_), _) => return None,
            _ => "check that the server is running, and the host and port in --db or DATABASE_URL",
        })
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        error.downcast().map_or_else(Self::Unreachable, Self::Tls)
    }
}

impl From<sqlx::Error> for Failure {
    fn from(error: sqlx::Error) -> Self {
        match error {
            sqlx::Error::Io(error) => error.into(),
            _ => Self::Driver(error),
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unreachable(error) => error.fmt(f),
            Self::NoTls => f.write_str("the server does not offer TLS"),
            Self::Tls(rustls::Error::InvalidCertificate(CertificateError::Other(distrust))) => distrust.fmt(f),
            Self::Tls(error) => write!(f, "TLS failed: {error}"),
            Self::Driver(error) if let Some(refusal) = refusal(error) => f.write_str(refusal.message()),
            Self::Driver(error) => error.fmt(f),
            Self::Unfit(complaint) => write!(f, "the server {complaint}"),
            Self::Unmet(complaint) => f.write_str(complaint),
        }
    }
}

/// What each try came to, with its server.
#[derive(Default)]
pub(in crate::postgres) struct Failures(Vec<(String, Failure)>);

impl Failures {
    pub(in crate::postgres) fn of(server: &Server, failure: impl Into<Failure>) -> Self {
        Self(vec![(server.to_string(), failure.into())])
    }

    pub(super) fn push(&mut self, server: &Server, failure: Failure) {
        self.0.push((server.to_string(), failure));
    }

    /// As in libpq, a server that answers and refuses the login ends the search.
    pub(super) fn allow_another_server(&self) -> bool {
        self.0.last().is_none_or(|(_, last)| {
            matches!(last, Failure::Unreachable(_) | Failure::Unfit(_)) || last.code() == Some(CANNOT_CONNECT_NOW)
        })
    }

    /// Poolers and old servers refuse settings at login. Classes 28 and 3D are about the login itself.
    pub(in crate::postgres) fn may_be_about_settings(&self) -> bool {
        let mut codes = self.0.iter().filter_map(|(_, failure)| failure.code());
        codes.any(|code| !code.starts_with("28") && !code.starts_with("3D") && code != CANNOT_CONNECT_NOW)
    }

    pub(in crate::postgres) fn into_error(mut self, address: &dyn fmt::Display, servers: usize) -> Error {
        let reasons = self.0.iter().map(|(server, failure)| match servers {
            1 => failure.to_string(),
            _ => format!("{server}: {failure}"),
        });
        let reasons = Vec::from_iter(reasons.collect::<indexmap::IndexSet<_>>());
        let error = Error::new(ErrorKind::Unavailable, format!("cannot connect to {address}: {}", reasons.join("; ")));
        let Some((_, last)) = self.0.pop() else { return error };
        let error = error.with_help(last.help().map(str::to_owned)).with_sqlstate(last.code());
        match last {
            Failure::Unreachable(source) => error.with_source(source),
            Failure::Tls(source) => error.with_source(source),
            Failure::Driver(source) => error.with_source(source),
            Failure::NoTls | Failure::Unfit(_) | Failure::Unmet(_) => error,
        }
    }
}
