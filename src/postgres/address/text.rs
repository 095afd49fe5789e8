//! Connection strings: URLs and `key=value` lists as `psql` takes them, and JDBC URLs.
//!
//! No message repeats any part of a string that could not be read, since that part may be a password.

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;

use super::settings::is_keyword;
use crate::input::{Error, Result};

pub(super) type Parameters = BTreeMap<String, String>;

pub(super) fn parameters(text: &str) -> Result<Parameters> {
    let text = text.trim();
    match text.split_once("://") {
        Some((scheme, rest)) if !scheme.contains('=') => match scheme.split('+').next() {
            Some("postgres" | "postgresql") => from_url(rest, Driver::Libpq),
            Some("jdbc:postgresql") => from_url(rest, Driver::Jdbc),
            _ => Err(invalid("it is not a PostgreSQL URL")),
        },
        _ if let Some(rest) = text.strip_prefix("jdbc:postgresql:") => {
            from_url(&format!("localhost/{}", rest.trim_start_matches('/')), Driver::Jdbc)
        }
        _ if text.is_empty() || text.contains('=') => from_pairs(text),
        _ if text.starts_with('/') => Ok(Parameters::from([("host".into(), text.into())])),
        _ if text.contains([':', '@', '/']) => Err(invalid("it does not start with `postgres://`")),
        _ => Ok(Parameters::from([("dbname".into(), text.into())])),
    }
}

pub(super) fn invalid(reason: &str) -> Error {
    Error::input(format!("cannot read the connection string: {reason}"))
        .with_help("write `postgres://user:password@host:5432/database`, or `host=… dbname=… user=…`".to_owned())
}

/// The settings of an `options` parameter, such as `-c search_path=a --work_mem=1GB`.
pub(super) fn server_options(text: &str) -> Result<Vec<(String, String)>> {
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

/// Whose rules a URL follows.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Driver {
    Libpq,
    Jdbc,
}

/// Reads what follows `://`. People leave `@`, `/` and `?` unescaped in passwords, so those are allowed for.
fn from_url(rest: &str, driver: Driver) -> Result<Parameters> {
    let jdbc = driver == Driver::Jdbc;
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
        if !value.is_empty() {
            parameters.insert(key.to_owned(), decode(value)?);
        }
    }
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (key, value) = pair.split_once('=').ok_or_else(|| invalid("a parameter has no `=`"))?;
        let value = if jdbc { decode(&value.replace('+', " "))? } else { decode(value)? };
        let (key, value) = match key {
            "ssl" if value == "true" && !query.contains("sslmode=") => {
                ("sslmode", if jdbc { "verify-full" } else { "require" }.to_owned())
            }
            "ssl" if value == "false" || query.contains("sslmode=") => continue,
            "ssl" => return Err(invalid("`ssl` is neither true nor false")),
            // These tune other drivers.
            "pgbouncer" | "statement-cache-capacity" => continue,
            "currentSchema" if jdbc => ("options", format!("-c search_path={}", value.replace(' ', "\\ "))),
            "ApplicationName" if jdbc => ("application_name", value),
            "connectTimeout" if jdbc => ("connect_timeout", value),
            "channelBinding" if jdbc => ("channel_binding", value),
            "requireAuth" if jdbc => ("require_auth", value),
            "gssEncMode" if jdbc && value == "require" => ("gssencmode", value),
            // The JDBC driver ignores what it does not know, and the rest of what it knows is its own tuning.
            _ if jdbc && !is_keyword(key) => continue,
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
    fn passwords_are_read_exactly() {
        assert_eq!(from_url("a:p%40s+s/@h/d", Driver::Libpq).unwrap()["password"], "p@s+s/");
        assert_eq!(from_pairs(r"password='a \'b\\' user=c").unwrap()["password"], r"a 'b\");
    }
}
