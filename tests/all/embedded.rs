//! The embedded server: `db up`, `db url` and `db down`.

use std::os::unix::fs::PermissionsExt;

use crate::harness::{Postgres, Run, query, try_query};

#[test]
fn data_survives_a_restart_and_only_its_owner_can_connect() {
    let server = Postgres::start();
    let url = server.url("postgres");
    assert_eq!(server.run(&["db", "url"]).ok().trim(), url);
    assert_eq!(server.run(&["db", "up"]).ok().trim(), url);
    query(&url, "CREATE TABLE kept AS SELECT 7");

    assert_eq!(query(&url, "SHOW listen_addresses"), [""]);
    let socket_folder = query(&url, "SHOW unix_socket_directories").concat().replace('"', "");
    assert_eq!(std::fs::metadata(socket_folder).unwrap().permissions().mode() & 0o777, 0o700);

    server.run(&["db", "down"]).ok();
    assert!(try_query(&url, "SELECT").is_err());
    server.run(&["db", "down"]).ok();
    server.run(&["db", "up"]).ok();
    assert_eq!(query(&url, "TABLE kept"), ["7"]);
}

#[test]
fn two_starts_at_once_in_a_long_and_odd_home_make_one_server() {
    let outer = Postgres::stopped();
    std::fs::set_permissions(&outer.home, std::fs::Permissions::from_mode(0o755)).unwrap();
    let home = outer.home.join(format!("Zoë's data, {}", "long ".repeat(20)));
    let db = |verb| Run::of(outer.command(&["db", verb]).env("ONTOFOLD_HOME", &home));
    let (first, second) = std::thread::scope(|scope| {
        let first = scope.spawn(|| db("up"));
        (db("up"), first.join().unwrap())
    });
    let answer = try_query(first.stdout.trim(), "SELECT 1");
    db("down").ok();
    assert_eq!(first.ok(), second.ok());
    assert_eq!(answer.unwrap(), ["1"]);
}

#[test]
fn a_wrong_folder_of_programs_is_named() {
    let server = Postgres::stopped();
    Run::of(server.command(&["db", "up"]).env("ONTOFOLD_POSTGRES_BIN", "/no/such")).fails(1, &["/no/such", "initdb"]);
}
