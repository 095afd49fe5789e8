//! Where a database is, and how to log in, as libpq's settings say.

pub(super) mod server;
mod service;
pub(super) mod settings;
mod text;

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use sqlx::ConnectOptions;
use sqlx::postgres::PgConnectOptions;

use self::server::{Server, socket_path};
use self::settings::{ConnInfo, variable};
use super::login::policy::Policy;
use super::passfile;
use crate::input::Result;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Where builds of libpq look for a socket when no host is named.
const SOCKET_FOLDERS: [&str; 2] = ["/var/run/postgresql", "/tmp"];
/// What another server's libpq is told as it was written, when that server is to make the connection.
const HANDED_ON: [&str; 17] = [
    "hostaddr",
    "target_session_attrs",
    "load_balance_hosts",
    "keepalives",
    "keepalives_idle",
    "keepalives_interval",
    "keepalives_count",
    "tcp_user_timeout",
    "require_auth",
    "channel_binding",
    "sslrootcert",
    "sslcert",
    "sslkey",
    "sslsni",
    "ssl_min_protocol_version",
    "ssl_max_protocol_version",
    "gssencmode",
];

type LibpqOptions = Vec<(&'static str, String)>;

/// Where a database is, and how to log in. It prints without the password.
#[derive(Clone)]
pub(crate) struct Address {
    /// Never empty.
    pub(super) servers: Vec<Server>,
    pub(super) connect_timeout: Duration,
    /// None where the options are a caller's, which sqlx follows by itself.
    pub(super) policy: Option<Arc<Policy>>,
    settings: Arc<ConnInfo>,
}

impl Address {
    /// Reads a connection string. What it leaves out comes from a service file, the `PG*` variables and the password
    /// file.
    pub(crate) fn parse(text: &str) -> Result<Self> {
        Self::from_settings(ConnInfo::of(text::parameters(text)?)?.completed()?)
    }

    /// Reads a connection string that no variable or service may send elsewhere.
    pub(super) fn parse_alone(text: &str) -> Result<Self> {
        Self::from_settings(ConnInfo::of(text::parameters(text)?)?)
    }

    /// The address that the environment names: `DATABASE_URL`, else the `PG*` variables.
    pub(crate) fn from_environment() -> Result<Option<Self>> {
        if let Some(url) = variable("DATABASE_URL") {
            return Self::parse(&url).map(Some);
        }
        let named = ["PGHOST", "PGHOSTADDR", "PGDATABASE", "PGSERVICE"].into_iter().find_map(variable);
        named.map(|_| Self::parse("")).transpose()
    }

    pub(super) fn of(options: PgConnectOptions) -> Self {
        let servers = vec![Server { options, ip: None, password: None }];
        Self { servers, connect_timeout: CONNECT_TIMEOUT, policy: None, settings: Arc::default() }
    }

    /// The same login, for another database of the same server.
    pub(crate) fn with_database(mut self, name: &str) -> Self {
        self.servers.iter_mut().for_each(|server| server.options = server.options.clone().database(name));
        self
    }

    /// The servers and the database, without the login.
    pub(crate) fn location(&self) -> String {
        format!("{}/{}", self.each(Server::to_string).join(","), self.servers[0].database())
    }

    /// libpq's parameters: those that say where the database is, and those of the login.
    pub(super) fn for_libpq(&self) -> (LibpqOptions, LibpqOptions) {
        let first = &self.servers[0];
        let mut location = vec![
            ("host", self.each(|server| server.options.get_host().to_owned()).join(",")),
            ("port", self.each(|server| server.options.get_port().to_string()).join(",")),
            ("connect_timeout", self.connect_timeout.as_secs().to_string()),
            ("dbname", first.database().to_owned()),
        ];
        location.extend(first.options.get_options().map(|options| ("options", options.to_owned())));
        location.extend(self.policy.iter().map(|policy| ("sslmode", policy.sslmode().to_owned())));
        location.extend(HANDED_ON.into_iter().filter_map(|key| Some((key, self.settings.get(key)?.to_owned()))));
        let mut login = vec![("user", first.options.get_username().to_owned())];
        login.extend(first.password.clone().map(|password| ("password", password)));
        (location, login)
    }

    fn each(&self, show: impl Fn(&Server) -> String) -> Vec<String> {
        self.servers.iter().map(show).collect()
    }

    fn from_settings(settings: ConnInfo) -> Result<Self> {
        let seconds = settings.number("connect_timeout")?.filter(|&seconds| seconds > 0);
        Ok(Self {
            servers: servers(&settings)?,
            connect_timeout: seconds.map_or(CONNECT_TIMEOUT, |seconds| Duration::from_secs(seconds.into())),
            policy: Some(Arc::new(Policy::read(&settings)?)),
            settings: Arc::new(settings),
        })
    }
}

fn servers(settings: &ConnInfo) -> Result<Vec<Server>> {
    let [hosts, ips, ports] = ["host", "hostaddr", "port"].map(|keyword| settings.list(keyword));
    let count = hosts.len().max(ips.len()).max(1);
    if !hosts.is_empty() && !ips.is_empty() && hosts.len() != ips.len() {
        return Err(settings.must_be("hostaddr", "a list as long as that of the hosts"));
    }
    if ports.len() > 1 && ports.len() != count {
        return Err(settings.must_be("port", "one port, or one for each host"));
    }
    if hosts.iter().any(|host| host.starts_with('@')) {
        return Err(settings.must_be("host", "a name, an address or a folder: abstract sockets are not supported"));
    }
    let common = common_options(settings)?;
    let mut servers = Vec::new();
    for position in 0..count {
        let port = entry(&ports, if ports.len() == 1 { 0 } else { position });
        let port = port.map_or(Ok(5432), |port| settings.parse("port", port, "a number below 65536"))?;
        let ip = entry(&ips, position);
        let host = entry(&hosts, position).or(ip).unwrap_or_else(|| default_host(port));
        let ip = ip.map(|ip| settings.parse("hostaddr", ip, "an IP address")).transpose()?;
        let options = common.clone().host(host).port(port);
        let password = settings.get("password").map(str::to_owned);
        let password = password.or_else(|| passfile::password(settings.get("passfile"), &options));
        servers.push(Server { options: options.password(password.as_deref().unwrap_or_default()), ip, password });
    }
    Ok(servers)
}

/// What is sent at login, whichever the server.
fn common_options(settings: &ConnInfo) -> Result<PgConnectOptions> {
    let account = || Some(nix::unistd::User::from_uid(nix::unistd::geteuid()).ok()??.name);
    let user = settings.get("user").map(str::to_owned).or_else(account);
    let user = user.ok_or_else(|| settings.must_be("user", "given, since this account has no name"))?;
    let application = settings.get("application_name").or(settings.get("fallback_application_name"));
    let options = PgConnectOptions::new_without_pgpass()
        .extra_float_digits(None)
        .disable_statement_logging()
        .username(&user)
        .database(settings.get("dbname").unwrap_or(&user))
        .application_name(application.unwrap_or("ontofold"));
    // sqlx has read PGOPTIONS, and can only add to them.
    Ok(match settings.get("options") {
        Some(text) if Some(text) != options.get_options() => options.options(text::server_options(text)?),
        _ => options,
    })
}

fn entry<'a>(list: &[&'a str], position: usize) -> Option<&'a str> {
    list.get(position).copied().filter(|entry| !entry.is_empty())
}

fn default_host(port: u16) -> &'static str {
    let has_socket = |folder: &&str| Path::new(&socket_path(folder, port)).exists();
    SOCKET_FOLDERS.into_iter().find(has_socket).unwrap_or("localhost")
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (first, servers) = (&self.servers[0], self.each(Server::to_string).join(" or "));
        write!(f, "database `{}` as `{}` at {servers}", first.database(), first.options.get_username())
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_names_the_same_database() {
        for text in [
            "postgres://ann:hunter2@db.example:6543/shop",
            "postgresql+psycopg://ann:hun/t@e?r2@db.example:6543/shop?sslmode=disable",
            "postgresql:///shop?host=db.example&port=6543&user=ann&password=hunter2",
            "jdbc:postgresql://db.example:6543/shop?user=ann&password=hunter2&prepareThreshold=0",
            "host=db.example port = 6543 dbname='shop' user=ann password='hun \\'ter2://'",
        ] {
            assert_eq!(Address::parse(text).unwrap().to_string(), "database `shop` as `ann` at db.example:6543");
        }
    }

    #[test]
    fn sockets_and_lists_of_hosts() {
        let shown = |text| Address::parse(text).unwrap().to_string();
        assert_eq!(shown("postgres://a@%2Frun%2Fpg:1/b"), "database `b` as `a` at /run/pg:1");
        assert_eq!(shown("postgres://a@[::1]:1,two:2/b%20c"), "database `b c` as `a` at ::1:1 or two:2");
    }

    #[test]
    fn a_jdbc_schema_becomes_the_search_path() {
        let address = Address::parse("jdbc:postgresql://h/d?currentSchema=sales").unwrap();
        assert!(address.servers[0].options.get_options().unwrap().ends_with("-c search_path=sales"));
    }

    #[test]
    fn no_complaint_repeats_a_password() {
        for text in [
            "mysql://ann:hunter2@host/shop",
            "ann:hunter2@host/shop",
            "postgres://ann:hunter2/shop",
            "password=my hunter2",
            "password=my hunter2=x",
            "password='hunter2",
            "postgres://host/shop?password=a&hunter2",
            "host=h user= password=hunter2",
            "postgres://host/shop&password=hunter2",
            "postgres://host/shop;password=hunter2",
            "host=h dbname=postgres://ann:hunter2@h/d",
        ] {
            assert!(!format!("{:?}", Address::parse(text).unwrap_err()).contains("hunter2"), "{text}");
        }
    }
}
