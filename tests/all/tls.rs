//! TLS to PostgreSQL, under each `sslmode`.

use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::endpoint::Endpoint;
use crate::fixtures::rivers;
use crate::harness::{Postgres, eventually, query};

const MAPPING: &str = "
mappings:
  connection:
    sources: [{query: SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid() LIMIT 1}]
    s: urn:connection
    po: [['urn:encrypted', $(ssl)]]";
const ENCRYPTED: &str = "SELECT ?is { ?connection <urn:encrypted> ?is }";

/// A server that listens on a port of the loopback address.
pub struct Listening {
    pub port: u16,
    process: Pid,
    postgres: Postgres,
}

impl Listening {
    /// Restarts a server with more files in its data folder, and more settings.
    pub fn start(files: &[(&str, &str)], settings: &[&str]) -> Self {
        let postgres = Postgres::start();
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        put(&postgres, files);
        for setting in ["listen_addresses = '127.0.0.1'", &format!("port = {port}")].iter().chain(settings) {
            query(&postgres.url("postgres"), &format!("ALTER SYSTEM SET {setting}"));
        }
        postgres.run(&["db", "down"]).ok();
        postgres.run(&["db", "up"]).ok();
        let process = std::fs::read_to_string(postgres.home.join("postgres/data/postmaster.pid")).unwrap();
        Self { port, process: Pid::from_raw(process.lines().next().unwrap().parse().unwrap()), postgres }
    }

    pub fn sql(&self, sql: &str) -> Vec<String> {
        query(&self.postgres.url("postgres").replace(":5432/", &format!(":{}/", self.port)), sql)
    }

    /// Has the server read new files in its data folder.
    pub fn reload(&self, files: &[(&str, &str)]) {
        put(&self.postgres, files);
        let loaded = self.sql("SELECT pg_conf_load_time()");
        self.sql("SELECT pg_reload_conf()");
        eventually("the server reloads", || self.sql("SELECT pg_conf_load_time()") != loaded);
    }
}

/// `db down` cannot find a server that has another port.
impl Drop for Listening {
    fn drop(&mut self) {
        kill(self.process, Signal::SIGQUIT).ok();
    }
}

fn put(postgres: &Postgres, files: &[(&str, &str)]) {
    let data = postgres.home.join("postgres/data");
    for (name, content) in files {
        std::fs::write(data.join(name), content).unwrap();
        std::fs::set_permissions(data.join(name), std::fs::Permissions::from_mode(0o600)).unwrap();
        chown(data.join(name), Some(data.metadata().unwrap().uid()), None).unwrap();
    }
}

#[test]
fn the_connection_is_encrypted_and_verified_as_sslmode_says() {
    let scratch = rivers();
    let [right, other] = [(); 2].map(|()| rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap());
    scratch.file("right.crt", right.cert.pem()).file("other.crt", other.cert.pem()).file("m.yml", MAPPING);
    let (certificate, key) = (right.cert.pem(), right.signing_key.serialize_pem());
    let postgres = Listening::start(&[("server.crt", &certificate), ("server.key", &key)], &["ssl = on"]);
    let port = postgres.port;

    let url = |host: &str, mode: &str| format!("postgres://postgres@{host}:{port}/postgres?sslmode={mode}");
    let ask = |host, mode| scratch.run(&["query", "-m", "m.yml", "--db", &url(host, mode), ENCRYPTED]);
    assert_eq!(ask("localhost", "disable").rows(), ["false"]);
    for mode in ["prefer", "require", "verify-ca&sslrootcert=right.crt"] {
        assert_eq!(ask("127.0.0.1", mode).rows(), ["true"], "{mode}");
    }
    for mode in ["verify-full", "verify-ca&sslrootcert=other.crt", "require&sslrootcert=other.crt"] {
        ask("localhost", mode).fails(1, &["cannot connect", "certificate"]);
    }
    ask("127.0.0.1", "verify-full&sslrootcert=right.crt").fails(1, &["cannot connect", "certificate"]);
    let verified = url("localhost", "verify-full&sslrootcert=right.crt");
    let server = Endpoint::start(&mut scratch.command(&["serve", "-m", "m.yml", "--db", &verified]));
    server.query(ENCRYPTED, "").is(200, "\ntrue\n");

    // A long result comes whole, and a statement is cancelled, though both pass through a relay.
    let source = |sql| format!("mappings: {{m: {{sources: [{{query: '{sql}'}}], s: 'urn:$(n)', po: [[a, 'urn:c']]}}}}");
    scratch.file("long.yml", source("SELECT n FROM generate_series(1, 50000) n"));
    scratch.file("slow.yml", source("SELECT 1 AS n FROM pg_sleep(600)"));
    let all = "SELECT ?s { ?s a ?c }";
    assert_eq!(scratch.run(&["query", "-m", "long.yml", "--db", &verified, all]).rows().len(), 50_000);
    let slow = Endpoint::start(&mut scratch.command(&["serve", "-m", "slow.yml", "--db", &verified, "--timeout", "1"]));
    slow.query(all, "").is(504, "");
    eventually("it stops", || postgres.sql("SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep'").is_empty());
}
