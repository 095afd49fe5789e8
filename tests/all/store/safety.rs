//! Writers that are killed, writers that meet, and readers that come between.

use std::process::Stdio;

use sqlx::{AssertSqlSafe, Connection, PgConnection};

use super::{PETS, PREFIXES, ask, loaded, update};
use crate::harness::{Run, Scratch, block_on, eventually};

const CONTENT: &str =
    "SELECT count(*), sum(s # p # o) FROM ontofold.triple UNION ALL SELECT count(*), sum(s # p # o) FROM ontofold.sat
    UNION ALL SELECT count(*), sum(id) FROM ontofold.term UNION ALL SELECT count(*), 0 FROM ontofold.schema_file
    UNION ALL SELECT count(*), 0 FROM pg_indexes WHERE schemaname = 'ontofold'";

fn dogs(name: &str, count: usize) -> String {
    (0..count).fold(PREFIXES.to_owned(), |text, number| text + &format!(":{name}{number} a :Dog .\n"))
}

/// Kills the command at the point where it first writes to `table`, at which a lock holds it.
fn kill_at(scratch: &Scratch, table: &str, command: &[&str]) {
    let lock = format!("BEGIN; LOCK TABLE ontofold.{table} IN SHARE MODE");
    let holder = block_on(async {
        let mut holder = PgConnection::connect(&scratch.url).await.unwrap();
        sqlx::raw_sql(AssertSqlSafe(lock)).execute(&mut holder).await.unwrap();
        holder
    });
    let mut child = scratch.command(command).stderr(Stdio::null()).spawn().unwrap();
    let waiting = "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'relation'
        AND backend_type = 'client backend'";
    eventually("the writer came to the lock", || !scratch.sql(waiting).is_empty());
    child.kill().unwrap();
    child.wait().unwrap();
    block_on(holder.close()).unwrap();
    eventually("the server noticed", || scratch.running_statements() == 0);
}

#[test]
fn a_killed_writer_leaves_the_store_as_it_was() {
    let scratch = loaded(PETS);
    scratch.file("many.ttl", dogs("d", 12_000)).file("o.ttl", format!("{PREFIXES}:Animal rdfs:subClassOf :Being ."));
    let change = "PREFIX : <http://e/> DELETE DATA { :rex a :Dog } ; INSERT DATA { :Dog rdfs:subClassOf :Pet }";
    for command in
        [&["store", "load", "many.ttl"][..], &["store", "saturate", "-t", "o.ttl"], &["store", "update", change]]
    {
        let before = scratch.sql(CONTENT);
        for table in ["term", "sat", "state"] {
            kill_at(&scratch, table, command);
            assert_eq!(scratch.sql(CONTENT), before, "{command:?} at {table}");
        }
        scratch.run(command).ok();
        assert_ne!(scratch.sql(CONTENT), before);
    }
    assert_eq!(ask(&scratch, &["-t", "o.ttl"], "SELECT (COUNT(*) AS ?n) { ?x a :Pet, :Being }"), ["12000"]);
}

#[test]
fn a_first_load_that_fails_or_is_killed_leaves_nothing() {
    let scratch = Scratch::new("");
    scratch.file("many.ttl", dogs("d", 12_000)).file("cut.ttl", dogs("d", 12_000) + ":last a");
    scratch.run(&["store", "load", "many.ttl", "cut.ttl"]).fails(1, &["cut.ttl:12002"]);
    assert_eq!(scratch.sql("SELECT 1 FROM pg_namespace WHERE nspname = 'ontofold'"), [""; 0]);
    update(&scratch, "CLEAR ALL");
    let before = scratch.sql(CONTENT);
    kill_at(&scratch, "state", &["store", "load", "many.ttl"]);
    assert_eq!(scratch.sql(CONTENT), before);
}

#[test]
fn a_first_load_counts_a_repeated_triple_once() {
    let scratch = Scratch::new("");
    scratch.file("few.ttl", dogs("d", 5)).file("many.ttl", dogs("d", 12_000));
    scratch.run(&["store", "load", "few.ttl", "many.ttl", "many.ttl"]).fails(0, &["added 12,000 triples"]);
    assert_eq!(scratch.sql("SELECT count(*) FROM ontofold.triple"), ["12000"]);
    assert_eq!(scratch.sql("SELECT count(*) FROM pg_indexes WHERE tablename = 'triple'"), ["4"]);
}

#[test]
fn a_database_that_publishes_its_tables_takes_a_first_load_with_repeats() {
    let scratch = Scratch::new("CREATE PUBLICATION everything FOR ALL TABLES");
    scratch.file("few.ttl", dogs("d", 5)).file("many.ttl", dogs("d", 12_000));
    scratch.run(&["store", "load", "many.ttl", "few.ttl"]).fails(0, &["added 12,000 triples"]);
    scratch.run(&["store", "saturate"]).ok();
    update(&scratch, "DELETE DATA { :d7 a :Dog }");
    assert_eq!(ask(&scratch, &[], "SELECT (COUNT(*) AS ?n) { ?x a :Dog }"), ["11999"]);
}

#[test]
fn writers_take_turns_and_readers_see_whole_changes() {
    let scratch = loaded(":Dog rdfs:subClassOf :Animal . :counter :value 0 .");
    let step = "PREFIX : <http://e/> DELETE { :counter :value ?n } INSERT { :counter :value ?m . [] a :Dog }
        WHERE { :counter :value ?n BIND(?n + 1 AS ?m) }";
    let commands = [&["store", "update", step][..], &["store", "update", step], &["store", "saturate"]];
    let mut writers: Vec<_> = commands
        .repeat(3)
        .into_iter()
        .map(|command| scratch.command(command).stderr(Stdio::piped()).spawn().unwrap())
        .collect();
    let query = "PREFIX : <http://e/> SELECT (?n - COUNT(?x) AS ?gap) { :counter :value ?n OPTIONAL { ?x a :Animal } } GROUP BY ?n";
    while writers.iter_mut().any(|writer| writer.try_wait().unwrap().is_none()) {
        for strategy in super::STRATEGIES {
            assert_eq!(scratch.run(&["query", "--store", strategy, query]).rows(), ["0"]);
        }
    }
    writers.into_iter().for_each(|writer| _ = Run::from(writer.wait_with_output().unwrap()).ok());
    assert_eq!(ask(&scratch, &[], "SELECT ?n { :counter :value ?n }"), ["6"]);
}
