//! One of the servers that a connection string lists.

use std::fmt;
use std::net::IpAddr;

use sqlx::postgres::PgConnectOptions;

#[derive(Clone)]
pub(in crate::postgres) struct Server {
    pub options: PgConnectOptions,
    /// What `hostaddr` gives in place of a lookup of the host.
    pub ip: Option<IpAddr>,
    pub password: Option<String>,
}

pub(in crate::postgres) fn socket_path(folder: &str, port: u16) -> String {
    format!("{folder}/.s.PGSQL.{port}")
}

impl Server {
    pub(super) fn database(&self) -> &str {
        self.options.get_database().unwrap_or(self.options.get_username())
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.options.get_host(), self.options.get_port())
    }
}
