//! Tries each row of `settings.txt` with `psql` and with Ontofold, on certificates that OpenSSL makes.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::harness::{PROGRAM, Postgres, Run, Scratch, checkout};
use crate::tls::Listening;

/// Who logged in, where, and how.
const SEEN: &str = "SELECT concat_ws(' ', nullif(session_user, 'postgres'), nullif(current_database(), 'postgres'), \
    CASE WHEN pg_is_in_recovery() THEN 'standby' END, CASE WHEN ssl THEN 'tls' ELSE 'plain' END) AS seen \
    FROM pg_stat_ssl WHERE pid = pg_backend_pid() LIMIT 1";

const CA: &str = "basicConstraints=critical,CA:true";
const HOST: &str = "subjectAltName=DNS:localhost";
/// The file's name, the common name, the issuer and the extensions. One without extensions is of version 1.
const CERTIFICATES: [(&str, &str, &str, &[&str]); 26] = [
    ("ca", "ca", "", &[CA]),
    ("impostor", "ca", "", &[CA]),
    ("other", "other", "", &[CA]),
    ("usual", "db", "ca", &[HOST]),
    ("v1", "localhost", "ca", &[]),
    ("citus", "citus-auto-ssl", "", &[]),
    ("v1-under-v1", "localhost", "citus", &[]),
    ("self", "localhost", "", &[CA]),
    ("common-name", "localhost", "ca", &["basicConstraints=CA:false"]),
    ("elsewhere", "localhost", "ca", &["subjectAltName=DNS:*.example.org"]),
    ("address", "db", "ca", &["subjectAltName=IP:127.0.0.1"]),
    ("middle", "middle", "ca", &["basicConstraints=critical,CA:true,pathlen:0"]),
    ("chained", "localhost", "middle", &[]),
    ("lower", "lower", "middle", &[CA]),
    ("too-deep", "localhost", "lower", &[]),
    ("under-leaf", "localhost", "usual", &[]),
    ("under-v1", "db", "v1", &[HOST]),
    ("no-signer", "no-signer", "ca", &[CA, "keyUsage=digitalSignature"]),
    ("under-no-signer", "localhost", "no-signer", &[]),
    ("for-clients", "db", "ca", &[HOST, "extendedKeyUsage=clientAuth"]),
    ("strange", "db", "ca", &[HOST, "1.2.3.4=critical,ASN1:NULL"]),
    ("limited", "limited", "ca", &[CA, "nameConstraints=critical,permitted;DNS:example.org"]),
    ("within", "db", "limited", &["subjectAltName=DNS:db.example.org"]),
    ("beyond", "db", "limited", &[HOST]),
    ("beyond-by-name", "db.example.com", "limited", &["basicConstraints=CA:false"]),
    ("client", "by_certificate", "ca", &[]),
];

const ROLES: [&str; 6] = ["tls_only", "plain_only", "by_scram", "by_md5", "by_password", "by_certificate"];
const ACCESS: &str = "
    local all all trust
    hostssl all tls_only 127.0.0.1/32 trust
    hostnossl all plain_only 127.0.0.1/32 trust
    host all by_scram 127.0.0.1/32 scram-sha-256
    host all by_md5 127.0.0.1/32 md5
    host all by_password 127.0.0.1/32 password
    hostssl all by_certificate 127.0.0.1/32 cert
    host all postgres 127.0.0.1/32 trust
";
const SERVICES: &str = "
# Only the section that is asked for is read.
[spaced]
dbname = shop
[nested]
service=shop
[misspelt]
sslmod=require
  [shop]
  host=localhost
  dbname=shop
  dbname=postgres
[strict]
sslmode=require
";

#[test]
#[ignore = "needs openssl, and psql 16 or later on the PATH or in PSQL"]
fn each_setting_does_what_it_does_in_psql() {
    let (scratch, surroundings) = (Scratch::new(""), Postgres::stopped());
    make_certificates(&scratch);
    make_homes(&scratch);
    scratch.file(
        "m.yml",
        format!("mappings: {{m: {{sources: [{{query: \"{SEEN}\"}}], s: 'urn:s', po: [['urn:p', $(seen)]]}}}}"),
    );
    let server = Listening::start(
        &[("pg_hba.conf", ACCESS), ("ca.crt", &read(&scratch, "ca.crt"))],
        &["ssl_ca_file = 'ca.crt'"],
    );
    ROLES.iter().for_each(|role| drop(server.sql(&format!("CREATE ROLE {role} LOGIN PASSWORD 'secret'"))));
    server.sql("SET password_encryption = md5; ALTER ROLE by_md5 PASSWORD 'secret'");
    server.sql("CREATE DATABASE shop");
    let standby = Listening::start(&[("standby.signal", "")], &[]);
    let starting = Listening::start(&[("standby.signal", "")], &["hot_standby = off"]);

    let mut table = std::fs::read_to_string(checkout("tests/all/connections/settings.txt")).unwrap();
    for (name, server) in [("$MAIN", &server), ("$STANDBY", &standby), ("$STARTING", &starting)] {
        table = table.replace(name, &server.port.to_string());
    }
    let psql = std::env::var("PSQL").unwrap_or_else(|_| "psql".to_owned());
    let (mut heading, mut differences) = ("", Vec::new());
    for row in table.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        if let Some(words) = row.strip_prefix("== ") {
            heading = words;
            present(&server, &scratch, words);
            continue;
        }
        let cells: Vec<_> = row.split('|').map(str::trim).collect();
        let (variables, settings): (Vec<_>, Vec<_>) =
            cells[0].split_whitespace().partition(|word| word.starts_with(char::is_uppercase));
        let run = |program: &str, arguments: &[&str], option: &str| {
            let mut command = surroundings.command_of(program, arguments);
            command.current_dir(scratch.path("")).env("HOME", scratch.path("")).env("PGSYSCONFDIR", "system");
            command.envs([("PGHOST", "localhost"), ("PGUSER", "postgres"), ("PGDATABASE", "postgres")]);
            command.env("PGPORT", server.port.to_string()).envs(variables.iter().filter_map(|it| it.split_once('=')));
            if !settings.is_empty() {
                command.args([option, &settings.join(" ")]);
            }
            Run::of(&mut command)
        };
        let theirs = run(&psql, &["-XAtw", "-c", SEEN], "--dbname");
        let ours = run(PROGRAM, &["query", "-m", "m.yml", "SELECT ?seen { ?s ?p ?seen }"], "--db");
        let expected_of_psql = cells.get(2).unwrap_or(&cells[1]);
        let psql_agrees = match expected_of_psql.strip_prefix("refused") {
            Some(_) => theirs.status == Some(2),
            None => theirs.stdout.trim() == *expected_of_psql,
        };
        let ontofold_agrees = match cells[1].strip_prefix("refused: ") {
            Some(words) => ours.status == Some(1) && ours.stderr.contains(words),
            None => ours.stdout.lines().nth(1) == Some(format!("\"{}\"", cells[1]).as_str()),
        };
        if !(psql_agrees && ontofold_agrees) {
            differences.push(format!("{heading}: {row}\n  psql: {theirs:?}\n  ontofold: {ours:?}"));
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

/// Sets the server up as a heading says.
fn present(server: &Listening, scratch: &Scratch, heading: &str) {
    let (versions, names): (Vec<_>, Vec<_>) = heading.split(' ').partition(|word| word.starts_with("TLS"));
    server.sql(&format!("ALTER SYSTEM SET ssl_max_protocol_version = '{}'", versions.concat()));
    server.sql(&format!("ALTER SYSTEM SET ssl = {}", names != ["none"]));
    if names == ["none"] {
        return server.reload(&[]);
    }
    let chain: String = names.iter().map(|name| read(scratch, &format!("{name}.crt"))).collect();
    server.reload(&[("server.crt", &chain), ("server.key", &read(scratch, &format!("{}.key", names[0])))]);
}

fn make_certificates(scratch: &Scratch) {
    let openssl =
        |line: &str| Run::of(Command::new("openssl").args(line.split_whitespace()).current_dir(scratch.path("")));
    // From 3.2 on, version 1 must be asked for.
    let help = openssl("req -help");
    let old = if (help.stdout + &help.stderr).contains("-x509v1") { "-x509v1" } else { "" };
    for (name, subject, issuer, extensions) in CERTIFICATES {
        let key = if ["v1", "citus"].contains(&name) { "rsa:2048" } else { "ec -pkeyopt ec_paramgen_curve:P-256" };
        let digest = if name == "address" { "-sha384" } else { "-sha256" };
        let issuer = if issuer.is_empty() { String::new() } else { format!("-CA {issuer}.crt -CAkey {issuer}.key") };
        let extensions =
            if extensions.is_empty() { old.to_owned() } else { format!("-addext {}", extensions.join(" -addext ")) };
        let files = format!("-config /dev/null -keyout {name}.key -out {name}.crt");
        openssl(&format!("req -x509 -noenc -newkey {key} {digest} -subj /CN={subject} {issuer} {extensions} {files}"))
            .ok();
    }
    assert!(openssl("x509 -in citus.crt -noout -text").ok().contains("Version: 1"));
    openssl("req -new -config /dev/null -subj /CN=localhost -key usual.key -out expired.csr").ok();
    openssl("x509 -req -in expired.csr -CA ca.crt -CAkey ca.key -days 0 -out expired.crt").ok();
    openssl("x509 -in ca.crt -key ca.key -days 0 -out expired-ca.crt").ok();
    openssl("pkey -in client.key -aes128 -passout pass:secret -out encrypted.key").ok();
    openssl("pkey -in client.key -outform DER -out der.key").ok();
    std::fs::copy(scratch.path("usual.key"), scratch.path("expired.key")).unwrap();
    scratch.file("bundle.crt", ["other.crt", "expired-ca.crt", "ca.crt"].map(|name| read(scratch, name)).concat());
    scratch.file("open.key", read(scratch, "client.key"));
    std::fs::set_permissions(scratch.path("open.key"), std::fs::Permissions::from_mode(0o644)).unwrap();
}

fn make_homes(scratch: &Scratch) {
    for (name, copy) in [
        ("ca.crt", "trusting/.postgresql/root.crt"),
        ("other.crt", "wary/.postgresql/root.crt"),
        ("client.crt", "certified/.postgresql/postgresql.crt"),
        ("client.key", "certified/.postgresql/postgresql.key"),
        ("ca.crt", "revoking/.postgresql/root.crt"),
        ("ca.crt", "revoking/.postgresql/root.crl"),
    ] {
        scratch.file(copy, read(scratch, name));
        std::fs::set_permissions(scratch.path(copy), std::fs::Permissions::from_mode(0o600)).unwrap();
    }
    scratch.file(".pg_service.conf", SERVICES).file("named.conf", "[shop]\nuser=tls_only\n");
    scratch.file("system/pg_service.conf", "[shop]\nuser=plain_only\n[everyones]\ndbname=shop\nsslmode=disable\n");
}

fn read(scratch: &Scratch, name: &str) -> String {
    std::fs::read_to_string(scratch.path(name)).unwrap()
}
