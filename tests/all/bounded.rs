//! Compiling ends when nobody waits for it, and no query takes all of a server's threads, memory or stack.

use std::net::TcpStream;
use std::process::Command;

use crate::endpoint::{Endpoint, Reply};
use crate::harness::{PROGRAM, Scratch, eventually};

const TABLES: &str = "CREATE TABLE t (id int PRIMARY KEY, n int, d numeric, f float8, s text);
    INSERT INTO t VALUES (1, 1, 1.5, 2, 'a')";
const PROJECT: &str = "
prefixes: {ex: 'http://example.org/'}
mappings:
  t:
    sources: [{table: t}]
    s: ex:$(id)
    po: [[ex:s, $(s)], [ex:p, ex:$(n)~iri], [ex:any, $(n)], [ex:any, $(d)], [ex:any, $(f)]]";
const LOOKUP: &str = "SELECT ?s { ex:1 ex:s ?s }";

fn scratch() -> Scratch {
    let scratch = Scratch::new(TABLES);
    scratch.file("m.yml", PROJECT);
    scratch
}

fn numbered(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect()
}

/// A pattern that takes many seconds to compile: a long sum for each of thousands of alternatives.
fn slow_pattern() -> String {
    let alternatives = numbered(2000, |n| format!("{{ ?s ex:any ?v FILTER(?v != {n}) }} UNION "));
    format!("{alternatives} {{}} BIND(?v{} AS ?sum)", " + ?v".repeat(2000))
}

fn slow_query() -> String {
    format!("SELECT ?sum {{ {} }}", slow_pattern())
}

/// Its one answer has 2^60 characters.
fn vast_query() -> String {
    let doublings = numbered(60, |n| format!("BIND(CONCAT(?v{n}, ?v{n}) AS ?v{})", n + 1));
    format!("SELECT ?v60 {{ BIND('a' AS ?v0) {doublings} }}")
}

fn serve(scratch: &Scratch, options: &[&str]) -> Endpoint {
    Endpoint::start(scratch.command(&["serve", "-m", "m.yml"]).args(options).env("RUST_LOG", "ontofold::work=debug"))
}

fn post(server: &Endpoint, path: &str, query: &str) -> TcpStream {
    server.open(&format!("POST {path}"), &["Content-Type: application/sparql-query"], query.as_bytes())
}

/// Waits until so many jobs were stopped, which one that comes to its end is not, and none is left.
fn await_stops(server: &Endpoint, count: usize) {
    eventually("the work is stopped", || server.log().matches("stopped work").count() == count);
    eventually("it has let go", || server.metric("ontofold_queries_compiling") == 0.0);
}

#[test]
fn compiling_ends_at_the_timeout() {
    let scratch = scratch();
    let server = serve(&scratch, &["--timeout", "0.5"]);
    let long_path = format!("SELECT * {{ ?s {}ex:p ?o }}", "ex:p?/".repeat(4000));
    let open_join = format!("SELECT * {{ {} }}", numbered(999, |n| format!("?v{n} ?p{n} ?v{} . ", n + 1)));
    for (done, query) in [slow_query(), long_path, open_join].iter().enumerate() {
        Reply::read(post(&server, "/sparql", query)).is(504, "0.5 s");
        await_stops(&server, done + 1);
    }
}

#[test]
fn compiling_ends_when_the_client_leaves() {
    let scratch = scratch();
    let server = serve(&scratch, &["--timeout", "0"]);
    for (done, route) in ["/sparql", "/explain"].into_iter().enumerate() {
        let client = post(&server, route, &slow_query());
        eventually("it compiles", || server.metric("ontofold_queries_compiling") == 1.0);
        drop(client);
        await_stops(&server, done + 1);
    }
}

#[test]
fn a_lookup_does_not_wait_for_other_queries_to_compile() {
    let scratch = scratch();
    let server = serve(&scratch, &["--timeout", "0"]);
    let clients: Vec<_> = (0..12).map(|_| post(&server, "/sparql", &slow_query())).collect();
    eventually("all compile", || server.metric("ontofold_queries_compiling") == 12.0);
    server.query(LOOKUP, "").is(200, "\"a\"");
    server.get("/health").is(200, "ok");
    drop(clients);
    await_stops(&server, 12);
}

#[test]
fn health_fails_while_no_query_can_be_answered() {
    let scratch = scratch();
    scratch.run(&["store", "update", "INSERT DATA { <a:s> <a:p> 1 }"]).ok();
    let server = Endpoint::start(&mut scratch.command(&["serve", "--store"]));
    server.get("/health").is(200, "ok");
    scratch.sql("ALTER SCHEMA ontofold RENAME TO elsewhere");
    server.get("/health").is(503, "no query");
    scratch.sql("ALTER SCHEMA elsewhere RENAME TO ontofold");
    server.get("/health").is(200, "ok");
}

#[test]
fn an_update_that_times_out_stops_compiling_and_lets_the_next_writer_in() {
    let scratch = scratch();
    let update = format!("INSERT {{ ?s ex:sum ?sum }} WHERE {{ {} }}", slow_pattern());
    scratch.file("u.ru", &update);
    scratch.run(&["store", "update", "-m", "m.yml", "--timeout", "1", "-f", "u.ru"]).fails(1, &["timeout of 1 s"]);

    let mut command = scratch.command(&["serve", "-m", "m.yml", "--allow-update"]);
    let server = Endpoint::start(command.env("ONTOFOLD_TOKEN", "t").env("RUST_LOG", "ontofold::work=debug"));
    let headers = ["Authorization: Bearer t", "Content-Type: application/sparql-update"];
    server.send("POST /update?timeout=2", &headers, update.as_bytes()).is(504, "2 s");
    assert_eq!(server.send("POST /update", &headers, b"INSERT DATA { <a:s> <a:p> 1 }").status, 204);
    eventually("the work is stopped", || server.log().contains("stopped work"));
    assert_eq!(scratch.sql("SELECT count(*) FROM ontofold.triple"), ["1"]);
}

#[test]
fn a_query_past_its_budget_of_memory_is_refused() {
    let scratch = scratch();
    let server = serve(&scratch, &["--compile-memory", "20"]);
    Reply::read(post(&server, "/sparql", &vast_query())).is(501, "more than 20 MB of memory");
    server.query(LOOKUP, "").is(200, "\"a\"");
}

#[test]
#[cfg(target_os = "linux")]
fn the_server_lives_within_a_gigabyte_of_address_space() {
    let scratch = scratch();
    let mut command = Command::new("sh");
    command.args(["-c", r#"ulimit -v 1000000 && exec "$0" "$@""#, PROGRAM, "serve", "--db", &scratch.url, "-m"]);
    let server = Endpoint::start(command.arg(scratch.path("m.yml")).env_remove("ONTOFOLD_TOKEN"));
    for (query, status, words) in [
        (vast_query(), 501, "memory"),
        (format!("ASK {{ FILTER({}1{}) }}", "(".repeat(198), ")".repeat(198)), 200, "true"),
        (format!("ASK {{ {} }}", "OPTIONAL {} ".repeat(4900)), 200, "true"),
        (format!("ASK {{ FILTER(1{}) }}", "+1".repeat(100_000)), 501, "5000 operators"),
        (format!("ASK {{ ?s {}ex:p ?o }}", "ex:p?/".repeat(20)), 200, "true"),
    ] {
        Reply::read(post(&server, "/sparql", &query)).is(status, words);
    }
    server.query(LOOKUP, "").is(200, "\"a\"");
}

#[test]
fn the_plan_cache_is_bounded_in_bytes() {
    let scratch = scratch();
    let server = serve(&scratch, &[]);
    for number in 0..60 {
        let query = format!("ASK {{ ?s ex:s '{number}' }} # {}", "x".repeat(1 << 20));
        Reply::read(post(&server, "/sparql", &query)).is(200, "false");
    }
    assert!((1.0..33.0).contains(&server.metric("ontofold_cached_queries")));
    assert!(server.metric("ontofold_cached_bytes") <= f64::from(32 << 20));
}
