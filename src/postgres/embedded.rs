//! A real PostgreSQL server that belongs to one user, for when no database is named.
//!
//! It listens on no port. Its socket is in a folder that only its owner can enter, which is all its security.

mod account;
mod download;
mod installed;

use std::fs::{self, File};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use sha1::{Digest, Sha1};

use self::account::Account;
use self::installed::Installation;
use super::Address;
use crate::input::{Error, ErrorKind, Result};
use crate::progress::Progress;

const SOCKET: &str = ".s.PGSQL.5432";
/// What a socket's path may hold on every system.
const SOCKET_PATH_BYTES: usize = 100;
const ESCAPED_IN_HOST: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

/// A PostgreSQL server that keeps its data in one folder, and that only this user can reach.
///
/// It is an installed PostgreSQL, or else one that is downloaded once. It outlives the process until it is stopped.
#[derive(Clone, Debug)]
pub struct Embedded {
    home: PathBuf,
    account: Account,
}

impl Embedded {
    /// The one in this folder, whether or not it exists or runs.
    pub fn at(home: impl AsRef<Path>) -> Result<Self> {
        let home = std::path::absolute(&home).map_err(failed("find", home.as_ref()))?;
        Ok(Self { home, account: Account::find()? })
    }

    /// The one in `ONTOFOLD_HOME`, else in the user's data folder. It serves when no database is named.
    pub fn locate() -> Result<Self> {
        let account = Account::find()?;
        let home = match std::env::var_os("ONTOFOLD_HOME").filter(|home| !home.is_empty()) {
            Some(home) => return Self::at(home),
            // The account that serves for root cannot enter root's home.
            None if account.is_borrowed() => PathBuf::from("/var/lib/ontofold"),
            None => dirs::data_dir().map(|data| data.join("ontofold")).ok_or_else(|| {
                Error::new(ErrorKind::Io, "there is no home folder").with_help("set ONTOFOLD_HOME".to_owned())
            })?,
        };
        Ok(Self { home, account })
    }

    pub(crate) fn home(&self) -> &Path {
        &self.home
    }

    /// A connection string that `psql` takes too.
    pub(crate) fn url(&self) -> String {
        self.url_of("postgres")
    }

    pub(crate) fn url_of(&self, database: &str) -> String {
        let folder = self.socket_folder();
        format!(
            "postgres://postgres@{}:5432/{database}",
            utf8_percent_encode(&folder.to_string_lossy(), ESCAPED_IN_HOST)
        )
    }

    pub(crate) fn is_running(&self) -> bool {
        let folder = self.socket_folder();
        self.account.owns(&folder) && std::os::unix::net::UnixStream::connect(folder.join(SOCKET)).is_ok()
    }

    /// Starts the server unless it runs, making it first if need be, and gives its connection string.
    pub async fn start(&self) -> Result<String> {
        self.up(&Progress::default()).await.map(|_| self.url())
    }

    /// The same, with the progress of a download.
    pub(crate) async fn up(&self, progress: &Progress) -> Result<Address> {
        fs::create_dir_all(&self.home).map_err(failed("make", &self.home))?;
        let _lock = self.blocking(Self::lock).await?;
        if !self.is_running() {
            let installation = self.installation(progress).await?;
            self.blocking(move |server| server.launch(&installation)).await?;
        }
        Address::parse_alone(&self.url())
    }

    /// Stops the server and keeps its data. Says whether it was running.
    pub async fn stop(&self) -> Result<bool> {
        if !self.is_running() {
            return Ok(false);
        }
        let _lock = self.blocking(Self::lock).await?;
        let installation = self.installation(&Progress::default()).await?;
        self.blocking(move |server| {
            server.run(&installation, "pg_ctl", &["stop", "--wait", "--timeout=600", "--mode=fast"])
        })
        .await?;
        if self.socket_folder() != self.folder() {
            fs::remove_dir(self.socket_folder()).ok();
        }
        Ok(true)
    }

    async fn blocking<T: Send + 'static>(&self, work: impl FnOnce(&Self) -> Result<T> + Send + 'static) -> Result<T> {
        let server = self.clone();
        let outcome = tokio::task::spawn_blocking(move || work(&server)).await;
        outcome.map_err(|_| Error::internal("running PostgreSQL stopped on a fault in Ontofold"))?
    }

    fn launch(&self, installation: &Installation) -> Result<()> {
        self.account.let_in(&self.home)?;
        self.account.make_private(&self.folder())?;
        self.account.make_private(&self.socket_folder())?;
        if self.version().is_none() {
            self.create(installation)?;
        }
        self.configure()?;
        self.run(installation, "pg_ctl", &["start", "--wait", "--timeout=600", "--log=log"])
    }

    fn folder(&self) -> PathBuf {
        self.home.join("postgres")
    }

    fn data(&self) -> PathBuf {
        self.folder().join("data")
    }

    /// Beside the data, unless a socket cannot be there, or the path would not survive in a list of hosts.
    fn socket_folder(&self) -> PathBuf {
        let folder = self.folder();
        let plain = |path: &str| !path.contains([',', '"', '\'', '\\', '\n']);
        if folder.join(SOCKET).to_str().is_some_and(|path| path.len() <= SOCKET_PATH_BYTES && plain(path)) {
            return folder;
        }
        let digest = hex::encode(Sha1::digest(folder.as_os_str().as_encoded_bytes()));
        PathBuf::from(format!("/tmp/ontofold-{digest}"))
    }

    /// The major version that made the data, if there is any.
    fn version(&self) -> Option<u32> {
        fs::read_to_string(self.data().join("PG_VERSION")).ok()?.trim().parse().ok()
    }

    /// Keeps two processes from making or starting the server at once.
    fn lock(&self) -> Result<File> {
        let path = self.home.join("lock");
        File::create(&path).and_then(|file| file.lock().map(|()| file)).map_err(failed("lock", &path))
    }

    async fn installation(&self, progress: &Progress) -> Result<Installation> {
        let cache = match dirs::cache_dir() {
            _ if self.account.is_borrowed() => PathBuf::from("/var/cache/ontofold"),
            Some(cache) => cache.join("ontofold"),
            None => self.home.clone(),
        };
        let version = self.version();
        if let Some(installation) = installed::find(&cache, version)? {
            return Ok(installation);
        }
        if let Some(version) = version.filter(|&version| version != download::MAJOR) {
            let message = format!("{} was made by PostgreSQL {version}, which is not installed", self.data().display());
            return Err(Error::new(ErrorKind::Unavailable, message)
                .with_help("install that version, or set ONTOFOLD_HOME to start afresh".to_owned()));
        }
        download::install(&download::mirror(), &cache, progress)
            .await
            .map_err(|error| error.with_help(installed::advice()))
    }

    /// Makes the data under another name first, so that an interrupted attempt is never taken for a database.
    fn create(&self, installation: &Installation) -> Result<()> {
        tracing::info!("making a PostgreSQL {} database in {}", installation.major, self.home.display());
        let fresh = self.folder().join("fresh");
        fs::remove_dir_all(&fresh).ok();
        let options =
            ["--pgdata=fresh", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"];
        self.run(installation, "initdb", &options)?;
        let settings = fresh.join("postgresql.conf");
        fs::read_to_string(&settings)
            .and_then(|text| fs::write(&settings, text + "\ninclude = '../ontofold.conf'\n"))
            .and_then(|()| fs::rename(&fresh, self.data()))
            .map_err(failed("make", &self.data()))
    }

    fn configure(&self) -> Result<()> {
        let path = self.folder().join("ontofold.conf");
        let settings = format!(
            "# Written at every start. Use ALTER SYSTEM to change a setting.\n\
             listen_addresses = ''\nport = 5432\nunix_socket_directories = '\"{}\"'\nunix_socket_permissions = 0700\n\
             shared_buffers = 256MB\nwork_mem = 64MB\nmaintenance_work_mem = 256MB\nmax_wal_size = 4GB\n\
             random_page_cost = 1.1\njit = off\n",
            self.socket_folder().display()
        );
        fs::write(&path, settings)
            .and_then(|()| fs::set_permissions(&path, fs::Permissions::from_mode(0o644)))
            .map_err(failed("write", &path))
    }

    fn run(&self, installation: &Installation, program: &str, arguments: &[&str]) -> Result<()> {
        let path = installation.bin.join(program);
        let mut command = self.account.command(&path);
        command.args(arguments).current_dir(self.folder()).env("PGDATA", self.data()).stdin(Stdio::null());
        let output = command.output().map_err(failed("run", &path))?;
        if output.status.success() {
            return Ok(());
        }
        let log = fs::read_to_string(self.folder().join("log")).unwrap_or_default();
        let fatal = log.lines().rev().take(5).find(|line| line.contains("FATAL")).unwrap_or_default();
        let said = String::from_utf8_lossy(&output.stderr);
        let message = format!("the embedded PostgreSQL failed: {}\n{fatal}", said.trim());
        Err(Error::new(ErrorKind::Unavailable, message.trim_end())
            .with_help(format!("its files are in {}; --db names another database", self.folder().display())))
    }
}

fn failed(verb: &str, path: &Path) -> impl FnOnce(std::io::Error) -> Error {
    move |error| Error::new(ErrorKind::Io, format!("cannot {verb} {}: {error}", path.display()))
}

fn mode(path: &Path) -> Result<u32> {
    Ok(path.metadata().map_err(failed("read", path))?.mode() & 0o7777)
}
