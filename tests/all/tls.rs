//! TLS to PostgreSQL, under each `sslmode`.

use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::endpoint::Endpoint;
use crate::fixtures::rivers;
use crate::harness::{Postgres, query};

const MAPPING: &str = "
mappings:
  connection:
    sources: [{query: SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid() LIMIT 1}]
    s: urn:connection
    po: [['urn:encrypted', $(ssl)]]";
const ENCRYPTED: &str = "SELECT ?is { ?connection <urn:encrypted> ?is }";

/// Stops a server that `db down` cannot find, since it has another port.
struct Stopper(Pid);

impl Drop for Stopper {
    fn drop(&mut self) {
        kill(self.0, Signal::SIGQUIT).ok();
    }
}

#[test]
fn the_connection_is_encrypted_and_verified_as_sslmode_says() {
    let (postgres, scratch) = (Postgres::start(), rivers());
    let [own, other] = [(); 2].map(|()| rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap());
    scratch.file("own.crt", own.cert.pem()).file("other.crt", other.cert.pem()).file("m.yml", MAPPING);
    let data = postgres.home.join("postgres/data");
    for (name, content) in [("server.crt", own.cert.pem()), ("server.key", own.signing_key.serialize_pem())] {
        std::fs::write(data.join(name), content).unwrap();
        std::fs::set_permissions(data.join(name), std::fs::Permissions::from_mode(0o600)).unwrap();
        chown(data.join(name), Some(data.metadata().unwrap().uid()), None).unwrap();
    }
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    for setting in ["ssl = on", "listen_addresses = '127.0.0.1'", &format!("port = {port}")] {
        query(&postgres.url("postgres"), &format!("ALTER SYSTEM SET {setting}"));
    }
    postgres.run(&["db", "down"]).ok();
    postgres.run(&["db", "up"]).ok();
    let process = std::fs::read_to_string(data.join("postmaster.pid")).unwrap();
    let _stopper = Stopper(Pid::from_raw(process.lines().next().unwrap().parse().unwrap()));

    let url = |host: &str, mode: &str| format!("postgres://postgres@{host}:{port}/postgres?sslmode={mode}");
    let ask = |host, mode| scratch.run(&["query", "-m", "m.yml", "--db", &url(host, mode), ENCRYPTED]);
    assert_eq!(ask("localhost", "disable").rows(), ["false"]);
    for mode in ["prefer", "require", "verify-ca&sslrootcert=own.crt"] {
        assert_eq!(ask("127.0.0.1", mode).rows(), ["true"], "{mode}");
    }
    for mode in ["verify-full", "verify-ca&sslrootcert=other.crt", "require&sslrootcert=other.crt"] {
        ask("localhost", mode).fails(1, &["cannot connect", "certificate"]);
    }
    ask("127.0.0.1", "verify-full&sslrootcert=own.crt").fails(1, &["cannot connect", "certificate"]);
    let verified = url("localhost", "verify-full&sslrootcert=own.crt");
    let server = Endpoint::start(&mut scratch.command(&["serve", "-m", "m.yml", "--db", &verified]));
    server.query(ENCRYPTED, "").is(200, "\ntrue\n");
}
