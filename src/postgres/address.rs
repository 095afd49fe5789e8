//! Connection strings: URLs and `key=value` lists as `psql` takes them, and JDBC URLs.
//!
//! No message repeats any part of a string that could not be read, since that part may be a password.

use std::collections::HashMap;
use std::fmt;
use std::time::Duration;

use percent_encoding::percent_decode_str;
use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};

use super::passfile;
use crate::input::{Error, Result, did_you_mean};

const USED: [&str; 14] = [
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "passfile",
    "options",
    "application_name",
    "connect_timeout",
    "sslmode",
    "sslrootcert",
    "sslcert",
    "sslkey",
];
/// Parameters that tune a driver, and change neither which database is read nor how safely.
const IGNORED: [&str; 13] = [
    "client_encoding",
    "fallback_application_name",
    "keepalives",
    "keepalives_idle",
    "keepalives_interval",
    "keepalives_count",
    "tcp_user_timeout",
    "sslcompression",
    "sslsni",
    "target_session_attrs",
    "load_balance_hosts",
    "pgbouncer",
    "statement-cache-capacity",
];
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

type Parameters = HashMap<String, String>;
type LibpqOptions = Vec<(&'static str, String)>;

/// Where a database is, and how to log in. It prints without the password.
#[derive(Clone)]
pub(crate) struct Address {
    /// The servers to try, in order; never empty.
    pub(super) hosts: Vec<PgConnectOptions>,
    pub(super) connect_timeout: Duration,
}

impl Address {
    /// Reads a connection string. What it leaves out comes from the `PG*` variables and the password file.
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let text = text.trim();
        let parameters = match text.split_once("://") {
            Some((scheme, rest)) if !scheme.contains('=') => match scheme.split('+').next() {
                Some("postgres" | "postgresql") => from_url(rest, false)?,
                Some("jdbc:postgresql") => from_url(rest, true)?,
                _ => return Err(invalid("it is not a PostgreSQL URL")),
            },
            _ if let Some(rest) = text.strip_prefix("jdbc:postgresql:") => {
                from_url(&format!("localhost/{}", rest.trim_start_matches('/')), true)?
            }
            _ if text.contains('=') => from_pairs(text)?,
            _ if text.starts_with('/') => Parameters::from([("host".into(), text.into())]),
            _ if text.contains([':', '@', '/']) => return Err(invalid("it does not start with `postgres://`")),
            _ => Parameters::from([("dbname".into(), text.into())]),
        };
        Self::from_parameters(parameters)
    }

    /// The address that the environment names: `DATABASE_URL`, else the `PG*` variables.
    pub(crate) fn from_environment() -> Result<Option<Self>> {
        match variable("DATABASE_URL") {
            Some(url) => Self::parse(&url).map(Some),
            None => variable("PGHOST").or(variable("PGDATABASE")).map(|_| Self::parse("")).transpose(),
        }
    }

    pub(super) fn of(options: PgConnectOptions) -> Self {
        Self { hosts: vec![options], connect_timeout: CONNECT_TIMEOUT }
    }

    /// The same login, for another database of the same server.
    pub(crate) fn with_database(mut self, name: &str) -> Self {
        self.hosts = self.hosts.into_iter().map(|host| host.database(name)).collect();
        self
    }

    /// The servers and the database, without the login.
    pub(crate) fn location(&self) -> String {
        let servers: Vec<_> =
            self.hosts.iter().map(|host| format!("{}:{}", host.get_host(), host.get_port())).collect();
        let name = self.hosts.first().map(|host| host.get_database().unwrap_or(host.get_username()));
        format!("{}/{}", servers.join(","), name.unwrap_or_default())
    }

    /// libpq's parameters: those that say where the database is, and those of the login.
    pub(super) fn for_libpq(&self) -> (LibpqOptions, LibpqOptions) {
        let all = |each: fn(&PgConnectOptions) -> String| self.hosts.iter().map(each).collect::<Vec<_>>().join(",");
        let mut location = vec![
            ("host", all(|host| host.get_host().to_owned())),
            ("port", all(|host| host.get_port().to_string())),
            ("connect_timeout", self.connect_timeout.as_secs().to_string()),
        ];
        let Some(first) = self.hosts.first() else { return (location, Vec::new()) };
        location.push(("dbname", first.get_database().unwrap_or(first.get_username()).to_owned()));
        location.extend(first.get_options().map(|options| ("options", options.to_owned())));
        let mode = self.hosts.iter().find(|host| !host.get_host().starts_with('/')).unwrap_or(first).get_ssl_mode();
        // sqlx gives the rest only as a URL, in which not every host or user can stand.
        let url = first.clone().host("host").username("user").ssl_mode(mode).to_url_lossy();
        for key in ["hostaddr", "sslmode", "sslrootcert", "sslcert", "sslkey"] {
            let value = url.query_pairs().find(|(own, _)| own == key);
            location.extend(value.map(|(_, value)| (key, value.trim_start_matches("file: ").to_owned())));
        }
        let password =
            url.password().map(|text| ("password", percent_decode_str(text).decode_utf8_lossy().into_owned()));
        (location, [("user", first.get_username().to_owned())].into_iter().chain(password).collect())
    }

    fn from_parameters(mut parameters: Parameters) -> Result<Self> {
        parameters.retain(|_, value| !value.is_empty());
        parameters.iter().try_for_each(|(key, value)| check_parameter(key, value))?;
        let get = |key: &str| parameters.get(key).map(String::as_str);
        let or_variable = |key, name| get(key).map(str::to_owned).or_else(|| variable(name));

        let mut common = PgConnectOptions::new_without_pgpass().extra_float_digits(None).disable_statement_logging();
        if common.get_application_name().is_none() {
            common = common.application_name("ontofold");
        }
        for (key, value) in &parameters {
            common = match key.as_str() {
                "dbname" => common.database(value),
                "user" => common.username(value),
                "password" => common.password(value),
                "application_name" => common.application_name(value),
                "options" => common.options(server_options(value)?),
                "hostaddr" => common.hostaddr(parsed::<std::net::IpAddr>(value, "`hostaddr` is not an IP address")?),
                "sslmode" => common.ssl_mode(parsed::<PgSslMode>(value, "`sslmode` is not one that PostgreSQL has")?),
                "sslrootcert" if value == "system" => common,
                "sslrootcert" => common.ssl_root_cert(value),
                "sslcert" => common.ssl_client_cert(value),
                "sslkey" => common.ssl_client_key(value),
                _ => common,
            };
        }
        if get("sslrootcert") == Some("system") {
            common = common.ssl_mode(PgSslMode::VerifyFull);
        } else if matches!(common.get_ssl_mode(), PgSslMode::Require)
            && or_variable("sslrootcert", "PGSSLROOTCERT").is_some()
        {
            // As libpq does.
            common = common.ssl_mode(PgSslMode::VerifyCa);
        }

        let names = or_variable("host", "PGHOST").or(get("hostaddr").map(str::to_owned)).unwrap_or_default();
        let ports = or_variable("port", "PGPORT").unwrap_or_default();
        let mut hosts = Vec::new();
        for (name, port) in names.split(',').zip(ports.split(',').cycle()) {
            let port = if port.is_empty() { 5432 } else { parsed(port, "the port is not a number below 65536")? };
            let mut host = common.clone().port(port);
            if !name.is_empty() {
                host = host.host(name);
            }
            // libpq, too, uses no TLS on a socket.
            if host.get_host().starts_with('/') {
                host = host.ssl_mode(PgSslMode::Disable);
            }
            if or_variable("password", "PGPASSWORD").is_none()
                && let Some(password) = passfile::password(or_variable("passfile", "PGPASSFILE"), &host)
            {
                host = host.password(&password);
            }
            hosts.push(host);
        }
        let seconds = or_variable("connect_timeout", "PGCONNECT_TIMEOUT");
        let seconds =
            seconds.map(|text| parsed::<u32>(&text, "`connect_timeout` is not in whole seconds")).transpose()?;
        let connect_timeout = seconds.filter(|&s| s > 0).map_or(CONNECT_TIMEOUT, |s| Duration::from_secs(s.into()));
        Ok(Self { hosts, connect_timeout })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, host) in self.hosts.iter().enumerate() {
            let (user, name) = (host.get_username(), host.get_host());
            match position {
                0 => write!(f, "database `{}` as `{user}` at ", host.get_database().unwrap_or(user))?,
                _ => f.write_str(" or ")?,
            }
            write!(f, "{name}:{}", host.get_port())?;
        }
        Ok(())
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

fn invalid(reason: &str) -> Error {
    Error::input(format!("cannot read the connection string: {reason}"))
        .with_help("write `postgres://user:password@host:5432/database`, or `host=… dbname=… user=…`".to_owned())
}

fn parsed<T: std::str::FromStr>(text: &str, complaint: &str) -> Result<T> {
    text.parse().map_err(|_| invalid(complaint))
}

/// An empty one counts as unset.
fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

fn check_parameter(key: &str, value: &str) -> Result<()> {
    let holds_login = ["password=", "pwd=", "://"].iter().any(|sign| value.to_lowercase().contains(sign));
    match key {
        // These are printed, by the server too.
        "host" | "user" | "dbname" if holds_login => {
            Err(invalid(&format!("its `{key}` runs on into other parameters")))
        }
        _ if USED.contains(&key) || IGNORED.contains(&key) => Ok(()),
        "channel_binding" | "gssencmode" if value != "require" => Ok(()),
        "channel_binding" | "gssencmode" | "service" | "sslcrl" | "sslpassword" | "require_auth" | "requirepeer" => {
            Err(Error::unsupported(format!("the connection parameter `{key}` is not supported")))
        }
        _ => {
            let help = did_you_mean(key, USED).unwrap_or_else(|| format!("the parameters are {}", USED.join(", ")));
            Err(invalid("it has an unknown parameter").with_help(help))
        }
    }
}

/// The settings of an `options` parameter, such as `-c search_path=a --work_mem=1GB`.
fn server_options(text: &str) -> Result<Vec<(String, String)>> {
    let protected = text.replace("\\ ", "\0");
    let words = protected.split_whitespace().filter(|word| *word != "-c");
    words
        .map(|word| {
            let setting = word.strip_prefix("--").or(word.strip_prefix("-c")).unwrap_or(word).replace('\0', " ");
            let (name, value) = setting.split_once('=').ok_or_else(|| invalid("`options` is not `-c name=value`"))?;
            Ok((name.to_owned(), value.to_owned()))
        })
        .collect()
}

/// Reads what follows `://`. People leave `@`, `/` and `?` unescaped in passwords, so those are allowed for.
fn from_url(rest: &str, jdbc: bool) -> Result<Parameters> {
    let decode = |text: &str| match percent_decode_str(text).decode_utf8() {
        Ok(text) => Ok(text.into_owned()),
        Err(_) => Err(invalid("a `%` escape is not UTF-8")),
    };
    let starts_query = |&(at, _): &(usize, &str)| {
        let key = rest[at + 1..].split_once('=').map(|(key, _)| key);
        key.is_some_and(|key| key.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)))
    };
    let (rest, query) = match rest.match_indices('?').find(starts_query) {
        Some((at, _)) => (&rest[..at], &rest[at + 1..]),
        None => (rest.trim_end_matches('?'), ""),
    };
    let (login, rest) = match rest.rsplit_once('@') {
        Some((login, rest)) if !login.split(':').next().unwrap_or_default().contains('/') => (login, rest),
        _ => ("", rest),
    };
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let (servers, database) = rest.split_once('/').unwrap_or((rest, ""));
    let (hosts, ports): (Vec<_>, Vec<_>) = servers
        .split(',')
        .map(|server| match server.strip_prefix('[').and_then(|server| server.split_once(']')) {
            Some((host, port)) => (host, port.trim_start_matches(':')),
            None => server.split_once(':').unwrap_or((server, "")),
        })
        .unzip();

    let (hosts, ports) = (hosts.join(","), ports.join(","));
    let mut parameters = Parameters::new();
    for (key, value) in
        [("user", user), ("password", password), ("dbname", database), ("host", &hosts), ("port", &ports)]
    {
        parameters.insert(key.to_owned(), decode(value)?);
    }
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (key, value) = pair.split_once('=').ok_or_else(|| invalid("a parameter has no `=`"))?;
        let value = if jdbc { decode(&value.replace('+', " "))? } else { decode(value)? };
        let (key, value) = match key {
            "ssl" if value == "true" && !query.contains("sslmode=") => {
                ("sslmode", if jdbc { "verify-full" } else { "require" }.to_owned())
            }
            "ssl" => continue,
            "currentSchema" if jdbc => ("options", format!("-c search_path={}", value.replace(' ', "\\ "))),
            "ApplicationName" if jdbc => ("application_name", value),
            "connectTimeout" if jdbc => ("connect_timeout", value),
            // The JDBC driver ignores what it does not know, and the rest of what it knows is its own tuning.
            _ if jdbc && !USED.contains(&key) => continue,
            _ => (key, value),
        };
        match parameters.get_mut(key) {
            Some(earlier) if key == "options" => *earlier = format!("{earlier} {value}"),
            _ => drop(parameters.insert(key.to_owned(), value)),
        }
    }
    Ok(parameters)
}

/// Reads `key = value` pairs, where a value may be in single quotes and `\` escapes a character.
fn from_pairs(mut text: &str) -> Result<Parameters> {
    let mut parameters = Parameters::new();
    while !text.is_empty() {
        let (key, rest) = text.split_once('=').ok_or_else(|| invalid("a value with spaces needs single quotes"))?;
        let rest = rest.trim_start();
        let quoted = rest.starts_with('\'');
        let mut characters = rest.chars();
        if quoted {
            characters.next();
        }
        let mut value = String::new();
        loop {
            match characters.next() {
                None if quoted => return Err(invalid("a quote is not closed")),
                None => break,
                Some('\\') => value.extend(characters.next()),
                Some('\'') if quoted => break,
                Some(space) if space.is_whitespace() && !quoted => break,
                Some(character) => value.push(character),
            }
        }
        parameters.insert(key.trim().to_owned(), value);
        text = characters.as_str().trim_start();
    }
    Ok(parameters)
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
    fn passwords_are_read_exactly() {
        assert_eq!(from_url("a:p%40s+s/@h/d", false).unwrap()["password"], "p@s+s/");
        assert_eq!(from_pairs(r"password='a \'b\\' user=c").unwrap()["password"], r"a 'b\");
    }

    #[test]
    fn a_jdbc_schema_becomes_the_search_path() {
        let address = Address::parse("jdbc:postgresql://h/d?currentSchema=sales").unwrap();
        assert!(address.hosts[0].get_options().unwrap().ends_with("-c search_path=sales"));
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
