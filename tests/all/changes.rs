//! What happens while another client changes the database.

use std::process::Stdio;

use sqlx::{AssertSqlSafe, Connection, PgConnection};

use crate::endpoint::{Endpoint, path_of};
use crate::fixtures::{NAMES, RIVERS, SLOW, rivers, troubled_rivers};
use crate::harness::{Run, Scratch, block_on, eventually, query};

/// Another client, with a transaction that is left open.
pub struct Client(PgConnection);

impl Client {
    pub fn begin(url: &str, sql: &str) -> Self {
        let mut client = Self(block_on(PgConnection::connect(url)).unwrap());
        client.run(&format!("BEGIN; {sql}"));
        client
    }

    pub fn run(&mut self, sql: &str) {
        block_on(sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut self.0)).unwrap();
    }
}

/// Waits until so many statements wait for a lock.
pub fn until_blocked(url: &str, count: usize) {
    let waiting = "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
    eventually("they come to the lock", || query(url, waiting).len() == count);
}

/// Runs a command, which must come to wait for `change`, and then commits that.
fn run_during(scratch: &Scratch, change: &str, command: &[&str]) -> Run {
    let mut client = Client::begin(&scratch.url, change);
    let child = scratch.command(command).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    until_blocked(&scratch.url, 1);
    client.run("COMMIT");
    child.wait_with_output().unwrap().into()
}

/// Two tables that agree, the second of which is mapped through `source`.
fn two_tables(source: &str) -> Scratch {
    let scratch = Scratch::new(
        "CREATE TABLE a (n int); INSERT INTO a VALUES (1);
         CREATE TABLE whole (n int) PARTITION BY LIST (n); CREATE TABLE b PARTITION OF whole DEFAULT;
         INSERT INTO b VALUES (1); CREATE VIEW limited AS SELECT n FROM whole LIMIT 9;
         CREATE FUNCTION hidden() RETURNS TABLE (n int) LANGUAGE plpgsql STABLE AS 'BEGIN RETURN QUERY TABLE b; END'",
    );
    let map = |name, source| format!("{name}: {{sources: [{{{source}}}], s: 'urn:s', po: [['urn:{name}', $(n)]]}}");
    scratch.file("m.yml", format!("mappings: {{{}, {}}}", map("a", "table: a"), map("b", source)));
    scratch
}

const RELOAD: &str = "TRUNCATE b; UPDATE a SET n = n + 1; INSERT INTO b TABLE a";

#[test]
fn materialize_gives_the_whole_graph_of_one_moment() {
    for source in ["table: b", "table: whole", "table: limited", "query: SELECT DISTINCT n FROM whole"] {
        let scratch = two_tables(source);
        let graph = run_during(&scratch, RELOAD, &["materialize", "-m", "m.yml"]).ok();
        assert_eq!((graph.lines().count(), graph.matches("\"2\"").count()), (2, 2), "{source}: {graph}");
    }
    let scratch = two_tables("table: b");
    let rewrite = "ALTER TABLE a ADD r float8 DEFAULT random(); ALTER TABLE whole ADD r float8 DEFAULT random()";
    assert_eq!(run_during(&scratch, rewrite, &["materialize", "-m", "m.yml"]).ok().lines().count(), 2);
    let hidden = two_tables("query: SELECT n FROM hidden()");
    run_during(&hidden, RELOAD, &["materialize", "-m", "m.yml", "-o", "graph.nt"]).fails(1, &["b was rewritten"]);
    assert!(!hidden.path("graph.nt").exists());
}

#[test]
fn a_table_that_is_reloaded_is_not_empty_beside_the_store() {
    let scratch = two_tables("table: limited");
    let copy = "INSERT { ?s <urn:c> ?n } WHERE { ?s <urn:b> ?n }";
    run_during(&scratch, RELOAD, &["store", "update", "-m", "m.yml", copy]).fails(0, &["inserted 1"]);
    let both = "SELECT ?b ?c { ?s <urn:b> ?b ; <urn:c> ?c }";
    assert_eq!(run_during(&scratch, RELOAD, &["query", "--store", "-m", "m.yml", both]).rows(), ["3\t2"]);
}

#[test]
fn a_server_follows_two_schemas_that_swap_their_names() {
    let scratch = Scratch::new(
        "CREATE SCHEMA live; CREATE TABLE live.t (id int PRIMARY KEY, v int NOT NULL); INSERT INTO live.t VALUES (1, 1);
         CREATE SCHEMA next; CREATE TABLE next.t (id int, v int); INSERT INTO next.t VALUES (1, 2), (1, 2), (2, NULL)",
    );
    scratch.file("m.yml", "mappings: {t: {sources: [{table: live.t}], s: 'urn:$(id)', po: [['urn:v', $(v)]]}}");
    let server = Endpoint::start(&mut scratch.command(&["serve", "-m", "m.yml"]));
    let values = || server.query("SELECT ?v { ?s <urn:v> ?v }", "").text();
    assert_eq!(values(), "?v\n1\n");
    scratch.sql("ALTER SCHEMA live RENAME TO old; ALTER SCHEMA next RENAME TO live");
    eventually("the lost constraints are noticed", || values() == "?v\n2\n");
}

#[test]
fn a_change_to_what_is_not_mapped_costs_neither_a_wait_nor_a_plan() {
    let scratch = rivers();
    scratch.sql(
        "DROP TABLE slow; CREATE MATERIALIZED VIEW slow AS SELECT 1 AS id; CREATE TABLE unmapped (id int PRIMARY KEY)",
    );
    scratch.file("rivers.yml", RIVERS.replace("{table: slow}", "{query: SELECT id FROM slow LIMIT 9}"));
    let server = Endpoint::start(&mut scratch.command(&["serve"]));
    let ask_until_it_has_looked = || {
        let looks = server.metric("ontofold_schema_checks_total");
        eventually("it looks at the schema", || {
            server.query(NAMES, "").is(200, "Ebro");
            server.metric("ontofold_schema_checks_total") > looks
        });
    };
    let mut refresh = Client::begin(&scratch.url, "REFRESH MATERIALIZED VIEW slow");
    scratch.sql("CREATE TABLE another (id int); CREATE SCHEMA elsewhere; TRUNCATE unmapped");
    ask_until_it_has_looked();
    // A new process must describe the source query, so it waits, but no longer than it may.
    scratch.run(&["query", "--timeout", "0.5", NAMES]).fails(1, &["timeout of 0.5 s"]);
    refresh.run("COMMIT");
    ask_until_it_has_looked();
    assert!(!server.log().contains("bound to it anew"), "{}", server.log());

    scratch.sql("ALTER TABLE river ADD depth int");
    ask_until_it_has_looked();
    eventually("a change to what is mapped counts", || server.log().contains("bound to it anew"));
}

#[test]
fn an_update_that_times_out_in_the_queue_writes_nothing() {
    let scratch = troubled_rivers();
    scratch.run(&["store", "update", "INSERT DATA {}"]).ok();
    let mut serve = scratch.command(&["serve", "--allow-update", "--connections", "1"]);
    let server = Endpoint::start(serve.env("ONTOFOLD_TOKEN", "word"));
    let (token, form) = ("Authorization: Bearer word", "Content-Type: application/sparql-update");
    let running = server.open(&format!("GET {}", path_of(SLOW)), &[token], b"");
    let sleeping = "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";
    eventually("the query has the only turn", || !scratch.sql(sleeping).is_empty());
    server.send("POST /update?timeout=0.3", &[token, form], b"INSERT DATA { <a:s> <a:p> 1 }").is(504, "0.3 s");
    drop(running);
    assert_eq!(server.send("POST /update", &[token, form], b"INSERT DATA { <a:s> <a:p> 2 }").status, 204);
    assert_eq!(scratch.run(&["query", "--store", "SELECT ?o { <a:s> <a:p> ?o }"]).rows(), ["2"]);
}
