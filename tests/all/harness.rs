//! What tests and benchmarks stand on: a real PostgreSQL server, a scratch database and folder, and the program.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use sqlx::{AssertSqlSafe, Connection, PgConnection, Row};
use tempfile::TempDir;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_ontofold");

static SHARED: LazyLock<Postgres> = LazyLock::new(|| {
    let server = Postgres::start();
    query(&server.url("postgres"), "ALTER SYSTEM SET fsync = off");
    query(&server.url("postgres"), "SELECT pg_reload_conf()");
    server
});

/// An embedded server in a folder of its own. Both go when this is dropped, or the process ends in any way.
pub struct Postgres {
    pub home: PathBuf,
    url: String,
    /// Waits for its input to close, and then cleans up.
    janitor: Child,
}

impl Postgres {
    pub fn start() -> Self {
        let mut server = Self::stopped();
        server.url = server.run(&["db", "up"]).ok().trim().to_owned();
        server
    }

    /// A home in which no server has been made yet.
    pub fn stopped() -> Self {
        use std::os::unix::process::CommandExt;
        let home = tempfile::Builder::new().prefix("ontofold-").tempdir_in("/tmp").unwrap().keep();
        let mut janitor = Command::new("sh");
        janitor
            .args(["-c", r#"read -r _; "$0" db down; rm -rf "$ONTOFOLD_HOME""#, PROGRAM])
            .env("ONTOFOLD_HOME", &home);
        janitor.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).process_group(0);
        Self { home, url: String::new(), janitor: janitor.spawn().unwrap() }
    }

    pub fn url(&self, database: &str) -> String {
        format!("{}/{database}", self.url.rsplit_once('/').unwrap().0)
    }

    /// The program, with this as its embedded server and no other database named.
    pub fn command(&self, arguments: &[&str]) -> Command {
        self.command_of(PROGRAM, arguments)
    }

    /// Any program, in the same surroundings.
    pub fn command_of(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        let inherited = std::env::vars_os().map(|(name, _)| name.to_string_lossy().into_owned());
        for name in inherited.filter(|name| name.starts_with("PG")) {
            command.env_remove(name);
        }
        command.env_remove("DATABASE_URL").env_remove("ONTOFOLD_TOKEN").env_remove("RUST_LOG");
        command.env("ONTOFOLD_HOME", &self.home).env("NO_COLOR", "1").current_dir(&self.home);
        command.args(arguments).stdin(Stdio::null());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        Run::of(&mut self.command(arguments))
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.janitor.wait().ok();
    }
}

/// A fresh database on the shared server, and a fresh folder in which the program runs.
pub struct Scratch {
    pub name: String,
    pub url: String,
    folder: TempDir,
}

impl Scratch {
    /// Makes a database, and runs `sql` in it.
    pub fn new(sql: &str) -> Self {
        Self::with_options("", sql)
    }

    /// The same, with options for `CREATE DATABASE`.
    pub fn with_options(options: &str, sql: &str) -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name = format!("test{}", COUNT.fetch_add(1, Ordering::Relaxed));
        query(&SHARED.url("postgres"), &format!("CREATE DATABASE {name} TEMPLATE template0 {options}"));
        let scratch = Self { url: SHARED.url(&name), name, folder: TempDir::new().unwrap() };
        scratch.sql(sql);
        scratch
    }

    /// Runs statements as the superuser, and returns their rows as `psql -At` prints them.
    pub fn sql(&self, sql: &str) -> Vec<String> {
        query(&self.url, sql)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file in the folder.
    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    /// The program, in the folder, with `DATABASE_URL` set.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = SHARED.command(arguments);
        command.current_dir(self.folder.path()).env("DATABASE_URL", &self.url);
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        Run::of(&mut self.command(arguments))
    }

    /// How many statements other connections are running in this database.
    pub fn running_statements(&self) -> usize {
        self.sql(
            "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()
             AND backend_type = 'client backend' AND state <> 'idle'",
        )
        .len()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        try_query(&SHARED.url("postgres"), &format!("DROP DATABASE {} (FORCE)", self.name)).ok();
    }
}

/// What a run of the program came to.
#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    pub fn with_input(command: &mut Command, input: &str) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        child.wait_with_output().unwrap().into()
    }

    /// Standard output, of a run that must have succeeded.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self.stdout
    }

    /// The lines of a TSV result after its head, sorted.
    #[track_caller]
    pub fn rows(self) -> Vec<String> {
        let mut rows: Vec<_> = self.ok().lines().skip(1).map(str::to_owned).collect();
        rows.sort();
        rows
    }

    /// Asserts the exit status, and that standard error holds each of `words`.
    #[track_caller]
    pub fn fails(self, status: i32, words: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        words.iter().for_each(|word| assert!(self.stderr.contains(word), "no {word:?} in: {}", self.stderr));
        self
    }
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let run = Self { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) };
        assert!(!run.stderr.contains("panicked at"), "{}", run.stderr);
        run
    }
}

/// Runs statements in the database at `url`, and returns their rows as `psql -At` prints them.
#[track_caller]
pub fn query(url: &str, sql: &str) -> Vec<String> {
    match try_query(url, sql) {
        Ok(rows) => rows,
        Err(error) => panic!("{error}, in: {sql:.2000}"),
    }
}

pub fn try_query(url: &str, sql: &str) -> sqlx::Result<Vec<String>> {
    block_on(async {
        let mut connection = PgConnection::connect(url).await?;
        let rows = sqlx::raw_sql(AssertSqlSafe(sql)).fetch_all(&mut connection).await?;
        connection.close().await?;
        let line = |row: &sqlx::postgres::PgRow| {
            let cells = (0..row.len()).map(|column| row.get_unchecked::<Option<&str>, _>(column).unwrap_or_default());
            cells.collect::<Vec<_>>().join("|")
        };
        Ok(rows.iter().map(line).collect())
    })
}

/// Runs a future to its end, whether or not the caller is in a runtime.
pub fn block_on<T: Send>(future: impl Future<Output = T> + Send) -> T {
    static RUNTIME: LazyLock<tokio::runtime::Runtime> = LazyLock::new(|| tokio::runtime::Runtime::new().unwrap());
    std::thread::scope(|scope| scope.spawn(|| RUNTIME.block_on(future)).join().unwrap())
}

/// Waits until `condition` holds. The limit only keeps a failure from hanging.
#[track_caller]
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never happened that {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// A file of the checkout.
pub fn checkout(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path).to_str().unwrap().to_owned()
}

pub fn signal(child: &Child, signal: nix::sys::signal::Signal) {
    nix::sys::signal::kill(nix::unistd::Pid::from_raw(child.id().try_into().unwrap()), signal).unwrap();
}
