//! A server that is left running: abandoned requests, overload, restarts, altered tables and edited files.

use std::io::Read;
use std::net::TcpStream;

use nix::sys::signal::Signal;

use crate::endpoint::{Endpoint, Reply, path_of};
use crate::fixtures::{FAILING, MANY, NAMES, RIVER_TABLES, RIVERS, SLOW, rivers, troubled_rivers};
use crate::harness::{Postgres, eventually, query, signal};

fn begin(server: &Endpoint, query: &str) -> TcpStream {
    server.open(&format!("GET {}", path_of(query)), &[], b"")
}

#[test]
fn abandoned_requests_leave_no_statement_and_the_pool_whole() {
    let scratch = troubled_rivers();
    let server = Endpoint::start(&mut scratch.command(&["serve", "--connections", "10"]));
    let is_quiet = || scratch.running_statements() == 0 && server.metric("ontofold_queries_running") == 0.0;
    for _ in 0..20 {
        let computing: Vec<_> = (0..5).map(|_| begin(&server, SLOW)).collect();
        let streaming: Vec<_> = (0..5).map(|_| begin(&server, MANY)).collect();
        streaming.iter().for_each(|mut socket| socket.read_exact(&mut [0; 1000]).unwrap());
        drop((computing, streaming));
    }
    eventually("all 200 have stopped", is_quiet);
    let all_at_once: Vec<_> = (0..10).map(|_| begin(&server, SLOW)).collect();
    eventually("every connection is in use", || scratch.running_statements() == 10);
    drop(all_at_once);
    server.query(NAMES, "").is(200, "Ebro");
}

#[test]
fn a_full_queue_gets_503_and_a_timeout_504() {
    let scratch = troubled_rivers();
    let server = Endpoint::start(&mut scratch.command(&["serve", "--connections", "1", "--queue", "1"]));
    let running = begin(&server, SLOW);
    eventually("it runs", || server.metric("ontofold_queries_running") == 1.0);
    let waiting = begin(&server, NAMES);
    eventually("it waits", || server.metric("ontofold_queries_waiting") == 1.0);
    assert!(server.query(NAMES, "").is(503, "busy").header("retry-after").is_some());
    server.get("/health").is(200, "ok");
    drop(running);
    Reply::read(waiting).is(200, "Ebro");

    server.query(SLOW, "&timeout=0.3").is(504, "0.3 s");
    let strict = Endpoint::start(&mut scratch.command(&["serve", "--timeout", "0.4"]));
    for longer in ["&timeout=1000", "&timeout=0"] {
        strict.query(SLOW, longer).is(504, "0.4 s");
    }
    eventually("they stop", || scratch.running_statements() == 0);
}

#[test]
fn a_failure_after_the_first_byte_never_passes_for_a_result() {
    let scratch = troubled_rivers();
    let server = Endpoint::start(&mut scratch.command(&["serve"]));
    let failed = server.query(FAILING, "");
    assert!(failed.status == 200 && !failed.is_complete, "{} {:.200}", failed.status, failed.text());

    let unread = server.open(&format!("GET {}&timeout=2", path_of(MANY)), &[], b"");
    eventually("the timeout frees the connection", || server.metric("ontofold_aborted_total") == 2.0);
    eventually("the statement stops", || scratch.running_statements() == 0);
    assert!(!Reply::read(unread).is_complete);
}

#[test]
fn it_outlives_a_restart_of_postgresql() {
    let (postgres, scratch) = (Postgres::start(), rivers());
    query(&postgres.url("postgres"), RIVER_TABLES);
    let url = postgres.url("postgres").replace("//postgres@", "//postgres:hunter2@");
    let server = Endpoint::start(&mut scratch.command(&["serve", "--db", &url]));
    server.query(NAMES, "").is(200, "Ebro");

    postgres.run(&["db", "down"]).ok();
    postgres.run(&["db", "up"]).ok();
    server.query(NAMES, "").is(200, "Ebro");

    postgres.run(&["db", "down"]).ok();
    assert!(!server.query(NAMES, "").is(503, "cannot connect").text().contains("hunter2"));
    server.get("/health").is(503, "");
    postgres.run(&["db", "up"]).ok();
    server.get("/health").is(200, "ok");
    server.query(NAMES, "").is(200, "Ebro");
    assert!(!server.log().contains("hunter2"));
}

#[test]
fn it_follows_an_altered_table() {
    let scratch = rivers();
    let server = Endpoint::start(&mut scratch.command(&["serve"]));
    let lengths = "SELECT ?km { ?r ex:length ?km }";
    for _ in 0..3 {
        server.query(lengths, "").is(200, "\n930\n");
    }
    scratch.sql("ALTER TABLE river ALTER length_km TYPE real");
    server.query(lengths, "").is(200, "\n9.3E2\n");

    // No statement fails for this, but without the key a repeated row must be told apart.
    scratch.sql("ALTER TABLE river DROP CONSTRAINT river_pkey; INSERT INTO river TABLE river");
    eventually("the lost key is noticed", || server.query(lengths, "").text() == "?km\n9.3E2\n");

    scratch.sql("ALTER TABLE river RENAME length_km TO km");
    server.query(lengths, "").is(500, "length_km");
    server.query(NAMES, "").is(200, "Ebro");
    scratch.sql("ALTER TABLE river RENAME km TO length_km");
    server.query(lengths, "").is(200, "9.3E2");
}

#[test]
fn files_are_reloaded_and_a_broken_edit_changes_nothing() {
    let scratch = rivers();
    let by_signal = Endpoint::start(&mut scratch.command(&["serve"]));
    let watching = Endpoint::start(&mut scratch.command(&["serve", "--watch"]));
    let has_label = |server: &Endpoint| server.query("ASK { ?r ex:label 'Ebro' }", "").text() == "true\n";
    assert!(!has_label(&by_signal) && !has_label(&watching));

    scratch.file("rivers.yml", RIVERS.replace("$(name)", "$(nmae)"));
    signal(&by_signal.child, Signal::SIGHUP);
    for server in [&by_signal, &watching] {
        eventually("the fault is reported", || server.log().contains("nmae"));
        server.query(NAMES, "").is(200, "Ebro");
    }
    scratch.file("rivers.yml", RIVERS.replace("ex:name", "ex:label"));
    eventually("the edit is seen", || has_label(&watching));
    assert!(!has_label(&by_signal));
    signal(&by_signal.child, Signal::SIGHUP);
    eventually("the signal is obeyed", || has_label(&by_signal));
}

#[test]
fn sigterm_lets_a_running_request_end() {
    let scratch = troubled_rivers();
    scratch.sql("CREATE OR REPLACE VIEW slow AS SELECT 7 AS id FROM pg_sleep(2)");
    let mut server = Endpoint::start(&mut scratch.command(&["serve"]));
    let running = begin(&server, SLOW);
    eventually("it runs", || server.metric("ontofold_queries_running") == 1.0);
    signal(&server.child, Signal::SIGTERM);
    Reply::read(running).is(200, "slow/7");
    assert!(server.child.wait().unwrap().success());
}
