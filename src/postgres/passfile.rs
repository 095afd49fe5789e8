//! Finds a password in `.pgpass`, as libpq does.
//!
//! sqlx's own reader logs a malformed line, password included, and takes no socket for `localhost`.

use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use sqlx::postgres::PgConnectOptions;

/// The password for a login, from the named file or the one in the home folder.
pub(super) fn password(file: Option<&str>, login: &PgConnectOptions) -> Option<String> {
    let file = file.map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(".pgpass")))?;
    if file.metadata().ok()?.permissions().mode() & 0o077 != 0 {
        tracing::warn!("{} is not used, because others can read it: `chmod 600` it", file.display());
        return None;
    }
    let content = std::fs::read(file).ok()?;
    let (host, user, port) = (login.get_host(), login.get_username(), login.get_port().to_string());
    let find =
        |host| lookup(&String::from_utf8_lossy(&content), [host, &port, login.get_database().unwrap_or(user), user]);
    find(host).or_else(|| host.starts_with('/').then(|| find("localhost"))?)
}

fn lookup(content: &str, wanted: [&str; 4]) -> Option<String> {
    content.lines().filter(|line| !line.starts_with('#')).find_map(|line| {
        let mut fields = fields(line).into_iter();
        let matches = wanted.iter().all(|wanted| fields.next().is_some_and(|field| field == "*" || field == *wanted));
        matches.then(|| fields.next())?
    })
}

fn fields(line: &str) -> Vec<String> {
    let (mut fields, mut field) = (Vec::new(), String::new());
    let mut characters = line.chars();
    while let Some(character) = characters.next() {
        match character {
            '\\' => field.extend(characters.next()),
            ':' => fields.push(std::mem::take(&mut field)),
            _ => field.push(character),
        }
    }
    fields.push(field);
    fields
}

#[cfg(test)]
mod tests {
    use super::lookup;

    #[test]
    fn the_first_matching_line_wins() {
        let content = "# h:1:d:u:no\nbroken\nh:2:d:u:other\r\nh:*:*:u:a\\:b\\\\\r\n*:*:*:*:last";
        assert_eq!(lookup(content, ["h", "1", "d", "u"]).as_deref(), Some("a:b\\"));
        assert_eq!(lookup(content, ["h", "1", "d", "v"]).as_deref(), Some("last"));
    }
}
