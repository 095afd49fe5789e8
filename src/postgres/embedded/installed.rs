//! Finds PostgreSQL's programs, which packages often keep off the `PATH`.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::input::{Error, Result};
use crate::postgres::OLDEST_VERSION;

/// Folders with an installation in each entry whose name starts so: Debian, Red Hat, SUSE and Alpine, Homebrew,
/// MacPorts, Postgres.app, the EDB installer, and a build from source.
const SHELVES: [(&str, &str); 10] = [
    ("/usr/lib/postgresql", ""),
    ("/usr", "pgsql-"),
    ("/usr/lib", "postgresql"),
    ("/opt/homebrew/opt", "postgresql"),
    ("/usr/local/opt", "postgresql"),
    ("/home/linuxbrew/.linuxbrew/opt", "postgresql"),
    ("/opt/local/lib", "postgresql"),
    ("/Applications/Postgres.app/Contents/Versions", ""),
    ("/Library/PostgreSQL", ""),
    ("/usr/local", "pgsql"),
];

/// A folder with the server's programs, which run.
#[derive(Debug)]
pub(super) struct Installation {
    pub bin: PathBuf,
    pub major: u32,
}

impl Installation {
    pub(super) fn at(bin: PathBuf) -> Option<Self> {
        if !["initdb", "pg_ctl"].iter().all(|program| bin.join(program).is_file()) {
            return None;
        }
        // It prints `postgres (PostgreSQL) 15.18 (Debian …)`, or `… 18beta1`.
        let version = output_of(Command::new(bin.join("postgres")).arg("--version"))?;
        let major = version.split_whitespace().nth(2)?.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()?;
        Some(Self { bin, major })
    }
}

/// The installation that `ONTOFOLD_POSTGRES_BIN` names, else the newest, or the one of a given major version.
pub(super) fn find(downloads: &Path, major: Option<u32>) -> Result<Option<Installation>> {
    if let Some(bin) = std::env::var_os("ONTOFOLD_POSTGRES_BIN").filter(|bin| !bin.is_empty()) {
        let found = std::path::absolute(&bin).ok().and_then(Installation::at);
        return found.map(Some).ok_or_else(|| {
            Error::input(format!("ONTOFOLD_POSTGRES_BIN is {}, which has no PostgreSQL server", bin.display()))
                .with_help("name the folder that holds initdb, pg_ctl and postgres".to_owned())
        });
    }
    let shelves = SHELVES.iter().map(|(shelf, start)| (Path::new(shelf), *start)).chain([(downloads, "postgresql-")]);
    let shelved = shelves.flat_map(|(shelf, start)| {
        let entries = shelf.read_dir().into_iter().flatten().flatten();
        entries
            .filter(move |entry| entry.file_name().to_string_lossy().starts_with(start))
            .map(|e| e.path().join("bin"))
    });
    let path = std::env::var_os("PATH").unwrap_or_default();
    let configured = output_of(Command::new("pg_config").arg("--bindir")).map(|bin| PathBuf::from(bin.trim()));
    let mut folders: Vec<_> = shelved.chain(std::env::split_paths(&path)).chain(configured).collect();
    folders.sort();
    folders.dedup();
    let usable = |found: &Installation| found.major >= OLDEST_VERSION && major.is_none_or(|major| major == found.major);
    let installations = folders.into_iter().filter(|bin| bin.is_absolute()).filter_map(Installation::at);
    Ok(installations.filter(usable).max_by_key(|found| found.major))
}

/// The one command that installs PostgreSQL here.
pub(super) fn advice() -> String {
    let commands = [
        ("/usr/bin/apt-get", "sudo apt-get install postgresql"),
        ("/usr/bin/dnf", "sudo dnf install postgresql-server"),
        ("/usr/bin/pacman", "sudo pacman -S postgresql"),
        ("/usr/bin/zypper", "sudo zypper install postgresql-server"),
        ("/sbin/apk", "sudo apk add postgresql"),
    ];
    let found = commands.iter().find(|(manager, _)| Path::new(manager).exists());
    format!("install PostgreSQL with `{}`", found.map_or("brew install postgresql@17", |(_, command)| command))
}

fn output_of(command: &mut Command) -> Option<String> {
    command
        .output()
        .ok()
        .filter(|output| output.status.success())
        .and_then(|output| String::from_utf8(output.stdout).ok())
}
