//! Finds a service's settings in the user's service file, else in the system's.

use std::path::{Path, PathBuf};

use super::settings::{Setting, advice, is_keyword, variable};
use crate::input::{Error, Result};

/// Where builds of libpq keep the system's file: Debian's, Fedora's, PostgreSQL's own RPMs, and one from source.
const SYSTEM_FOLDERS: [&str; 4] = ["/etc/postgresql-common", "/etc", "/etc/sysconfig/pgsql", "/usr/local/pgsql/etc"];

pub(super) fn find(service: &str) -> Result<Vec<(String, Setting)>> {
    let named = variable("PGSERVICEFILE").map(PathBuf::from);
    let users = named.clone().or_else(|| Some(std::env::home_dir()?.join(".pg_service.conf")));
    let folders = variable("PGSYSCONFDIR").map_or(SYSTEM_FOLDERS.map(str::to_owned).to_vec(), |folder| vec![folder]);
    let systems = folders.iter().map(|folder| Path::new(folder).join("pg_service.conf"));
    for file in users.into_iter().chain(systems).filter(|file| file.exists() || Some(file) == named.as_ref()) {
        let name = file.display().to_string();
        let content = std::fs::read(&file).map_err(|error| Error::reading(&name, error))?;
        if let Some(settings) = section(&String::from_utf8_lossy(&content), service, &name)? {
            return Ok(settings);
        }
    }
    Err(Error::input(format!("no service file defines the service `{service}`")).with_help(
        "they are PGSERVICEFILE or ~/.pg_service.conf, and pg_service.conf in the folder PGSYSCONFDIR".to_owned(),
    ))
}

/// The lines from `[service]` to the next heading.
fn section(content: &str, service: &str, file: &str) -> Result<Option<Vec<(String, Setting)>>> {
    let heading = format!("[{service}]");
    let mut lines = content.lines().map(str::trim).zip(1..);
    if !lines.any(|(line, _)| line.starts_with(&heading)) {
        return Ok(None);
    }
    let mut settings = Vec::new();
    for (line, number) in lines.take_while(|(line, _)| !line.starts_with('[')) {
        let place = format!("line {number} of {file}");
        match line.split_once('=') {
            _ if line.is_empty() || line.starts_with('#') => {}
            _ if line.starts_with("ldap") => {
                return Err(Error::unsupported(format!("LDAP, on {place}, is not supported")));
            }
            Some(("service", _)) => return Err(Error::input(format!("{place} names a service within a service"))),
            Some((keyword, value)) if is_keyword(keyword) => {
                let name = format!("`{keyword}` on {place}");
                settings.push((keyword.to_owned(), Setting { value: value.to_owned(), name }));
            }
            Some((word, _)) if !is_keyword(word.trim()) => {
                return Err(Error::input(format!("{place} has an unknown parameter")).with_help(advice(word)));
            }
            _ => return Err(Error::input(format!("{place} is not `keyword=value`, with no space before the `=`"))),
        }
    }
    Ok(Some(settings))
}
