//! Through PgBouncer in transaction mode, and on a streaming replica. Both need programs beyond the server's own.

use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use crate::changes::{Client, until_blocked};
use crate::endpoint::{Endpoint, Reply, path_of};
use crate::fixtures::{NAMES, RIVER_TABLES, RIVERS, SLOW, rivers, troubled_rivers};
use crate::harness::{Postgres, Run, Scratch, eventually, query};

struct Pooler {
    child: Child,
    url: String,
}

impl Pooler {
    /// One server connection for all clients, so that whatever one leaves behind, the next one meets.
    fn start(scratch: &Scratch, more_settings: &str) -> Self {
        let socket = scratch.sql("SHOW unix_socket_directories").concat().replace('"', "");
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let settings = format!(
            "[databases]\n* = host={socket} user=postgres\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\n\
             unix_socket_dir =\nauth_type = any\npool_mode = transaction\ndefault_pool_size = 1\n{more_settings}\n"
        );
        let (file, owner) = (format!("{socket}/pgbouncer-{port}.ini"), std::fs::metadata(&socket).unwrap());
        std::fs::write(&file, settings).unwrap();
        let child = Command::new("pgbouncer").arg(file).uid(owner.uid()).stderr(Stdio::null()).spawn().unwrap();
        let pooler = Self { child, url: format!("postgres://postgres@127.0.0.1:{port}/{}", scratch.name) };
        eventually("PgBouncer listens", || TcpStream::connect(("127.0.0.1", port)).is_ok());
        pooler
    }
}

impl Drop for Pooler {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

#[test]
#[ignore = "needs pgbouncer on the PATH"]
fn through_pgbouncer_queries_run_cancel_and_leave_nothing_behind() {
    for settings in ["", "ignore_startup_parameters = options"] {
        let scratch = troubled_rivers();
        let opaque = "{query: \"SELECT * FROM river WHERE current_setting('jit') = 'off' ORDER BY 1 LIMIT 9\"}";
        scratch.file("rivers.yml", RIVERS.replace("{table: river}", opaque));
        scratch.sql(&format!("ALTER DATABASE {} SET jit = on", scratch.name));
        let pooler = Pooler::start(&scratch, settings);
        let servers = [(); 2].map(|()| Endpoint::start(&mut scratch.command(&["serve", "--db", &pooler.url])));
        for server in servers.iter().cycle().take(8) {
            server.query(NAMES, "").is(200, "Ebro");
        }
        let left = "SELECT current_setting('jit'), current_setting('transaction_read_only'), count(*) FROM pg_prepared_statements";
        let plain = left.replace('\'', "$$");
        assert_eq!(Run::of(Command::new("psql").args(["-XAt", &pooler.url, "-c", &plain])).ok(), "on|off|0\n");

        servers[0].query(SLOW, "&timeout=0.5").is(504, "");
        eventually("the statement stops", || scratch.running_statements() == 0);
        scratch.file(
            "wrong.yml",
            RIVERS
                .replace("{table: slow}", "{query: SELECT nothing(1) LIMIT 1}")
                .replace("{table: many}", "{query: SELECT neither(1) LIMIT 1}"),
        );
        scratch.run(&["query", "-m", "wrong.yml", "--db", &pooler.url, NAMES]).fails(1, &["nothing", "neither"]);
        servers[1].query(NAMES, "").is(200, "Ebro");
    }
}

#[test]
#[ignore = "needs pgbouncer on the PATH"]
fn through_pgbouncer_the_store_can_be_made_twice() {
    let scratch = Scratch::new("");
    let pooler = Pooler::start(&scratch, "");
    for _ in 0..2 {
        let run = |arguments: &[&str]| scratch.run(&[arguments, &["--db", &pooler.url]].concat());
        run(&["store", "update", "INSERT DATA { <a:s> <a:p> 1 } ; INSERT { ?s ?p 2 } WHERE { ?s ?p 1 }"]).ok();
        run(&["store", "saturate"]).ok();
        assert_eq!(run(&["query", "--store", "SELECT ?o { <a:s> ?p ?o }"]).rows(), ["1", "2"]);
        run(&["store", "drop", "--yes"]).ok();
    }
}

/// A primary with the rivers' tables, and its replica.
fn replicated_rivers() -> (Postgres, Postgres) {
    let (primary, replica) = (Postgres::start(), Postgres::start());
    query(&primary.url("postgres"), RIVER_TABLES);
    replica.run(&["db", "down"]).ok();
    let (data, owner) = (replica.home.join("postgres/data"), replica.home.join("postgres").metadata().unwrap());
    std::fs::remove_dir_all(&data).unwrap();
    let mut backup = Command::new("pg_basebackup");
    backup
        .args(["--write-recovery-conf", "--checkpoint=fast", "--no-sync", "-d", &primary.url("postgres"), "-D"])
        .arg(data);
    Run::of(backup.uid(owner.uid()).current_dir("/")).ok();
    replica.run(&["db", "up"]).ok();
    assert_eq!(query(&replica.url("postgres"), "SELECT pg_is_in_recovery()"), ["t"]);
    (primary, replica)
}

#[test]
#[ignore = "needs pg_basebackup on the PATH"]
fn a_statement_that_a_replica_cancels_is_tried_again() {
    let ((primary, replica), scratch) = (replicated_rivers(), rivers());
    let (primary, url) = (primary.url("postgres"), replica.url("postgres"));
    query(&url, "ALTER SYSTEM SET max_standby_streaming_delay = 0");
    query(&url, "SELECT pg_reload_conf()");
    let held = "{query: \"SELECT * FROM river WHERE pg_advisory_xact_lock_shared(1) IS NOT NULL\"}";
    scratch.file("rivers.yml", RIVERS.replace("{table: river}", held));
    let server = Endpoint::start(&mut scratch.command(&["serve", "--db", &url]));

    let mut holder = Client::begin(&url, "COMMIT; SELECT pg_advisory_lock(1)");
    let request = server.open(&format!("GET {}", path_of(NAMES)), &[], b"");
    until_blocked(&url, 1);
    query(&primary, "LOCK TABLE river; INSERT INTO river VALUES (3, 'Tajo', 1007)");
    eventually("the change is replayed", || query(&url, "SELECT id FROM river").len() == 3);
    holder.run("SELECT pg_advisory_unlock(1)");
    Reply::read(request).is(200, "Tajo");
}

#[test]
#[ignore = "needs pg_basebackup on the PATH"]
fn a_replica_answers_as_its_primary_does() {
    let ((primary, replica), scratch) = (replicated_rivers(), rivers());
    let servers = [&primary, &replica]
        .map(|postgres| Endpoint::start(&mut scratch.command(&["serve", "--db", &postgres.url("postgres")])));
    query(&primary.url("postgres"), "INSERT INTO river VALUES (3, 'Tajo', 1007)");
    for server in &servers {
        eventually("the new row is answered", || server.query(NAMES, "").is(200, "Ebro").text().contains("Tajo"));
    }
    assert_eq!(scratch.run(&["materialize", "--db", &replica.url("postgres")]).ok().lines().count(), 8);
}
