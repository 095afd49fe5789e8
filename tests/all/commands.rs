//! `query`, `explain`, `materialize`, `demo` and `completions`, as a user runs them.

use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use nix::sys::signal::Signal;

use crate::fixtures::{MANY, NAMES, SLOW, rivers, troubled_rivers};
use crate::harness::{Postgres, Run, Scratch, checkout, eventually, signal};

const WATERS: &str = "SELECT ?x { ?x a ex:Water }";
const BOTH_RIVERS: [&str; 2] = ["<http://example.org/river/1>", "<http://example.org/river/2>"];

#[test]
fn a_query_comes_from_the_argument_a_file_or_standard_input() {
    let scratch = rivers();
    scratch.file("q.rq", WATERS).file("q.dlgp", "% waters\n?(X) :- ex:Water(X).");
    assert_eq!(scratch.run(&["query", WATERS]).rows(), BOTH_RIVERS);
    assert_eq!(scratch.run(&["query", "-f", "q.rq"]).rows(), BOTH_RIVERS);
    assert_eq!(scratch.run(&["query", "-f", "q.dlgp"]).rows(), BOTH_RIVERS);
    assert_eq!(Run::with_input(&mut scratch.command(&["query"]), WATERS).rows(), BOTH_RIVERS);
    scratch.run(&["query"]).fails(1, &["no query"]);
    scratch.run(&["query", "q.rq"]).fails(1, &["-f q.rq"]);
    scratch.run(&["query", "--pruning", "most", WATERS]).fails(2, &["global"]);
}

#[test]
fn each_form_has_its_formats() {
    let scratch = rivers();
    let print = |format, query| scratch.run(&["query", "--format", format, query]).ok();
    let lengths = "SELECT ?name ?km { ?r ex:name ?name OPTIONAL { ?r ex:length ?km } } ORDER BY ?name";
    assert_eq!(print("tsv", lengths), "?name\t?km\n\"Ebro\"\t930\n\"Miño\"\t\n");
    assert_eq!(print("csv", lengths), "name,km\r\nEbro,930\r\nMiño,\r\n");
    assert!(print("table", WATERS).contains("│ ex:river/1 │"));
    assert_eq!(print("json", "ASK { ?r ex:length 930 }"), "{\"head\":{},\"boolean\":true}\n");
    assert_eq!(print("tsv", "ASK { ?r ex:length 931 }"), "false\n");
    let construct = "CONSTRUCT { ?r a ex:Long } { ?r ex:length 930 }";
    assert!(scratch.run(&["query", construct]).ok().contains(" a ex:Long ."));
    scratch.run(&["query", "--format", "csv", construct]).fails(1, &["csv", "ttl"]);
    scratch.run(&["query", "--format", "nt", WATERS]).fails(1, &["nt", "tsv"]);
}

#[test]
fn options_win_over_the_project_file() {
    let scratch = rivers();
    scratch.file("ontofold.yaml", "mappings: rivers.yml\nontology: water.ttl\nentailment: simple\ndatabase: /no/such");
    assert!(scratch.run(&["query", "--db", &scratch.url, WATERS]).rows().is_empty());
    assert_eq!(scratch.run(&["query", "--db", &scratch.url, "--entailment", "rdfs", WATERS]).rows(), BOTH_RIVERS);
    scratch.run(&["query", WATERS]).fails(1, &["cannot connect", "/no/such"]);
    assert_eq!(scratch.run(&["query", "-m", "rivers.yml", NAMES]).rows().len(), 2);
}

#[test]
fn strict_makes_a_warning_an_error() {
    let (scratch, misspelt) = (rivers(), "SELECT * { ?r ex:lenght ?km }");
    scratch.run(&["query", misspelt]).fails(0, &["warning", "length"]);
    assert_eq!(scratch.run(&["query", "--strict", misspelt]).fails(1, &["error", "length"]).stdout, "");
}

#[test]
fn verbose_shows_each_stage_with_its_time() {
    rivers().run(&["query", "-v", NAMES]).fails(0, &["catalogue", "parse", "plan", "sql", "execute", "time.busy"]);
}

#[test]
fn explain_shows_stages_and_needs_a_database_only_for_sql() {
    let scratch = rivers();
    let offline = |stage| scratch.run(&["explain", "--db", "/no/such", "--show", stage, WATERS]);
    for stage in ["clauses", "program", "ucq"] {
        let shown = offline(stage).ok();
        assert!(shown.contains("River") && !shown.lines().any(|line| line.contains("Lake") && !line.starts_with('%')));
    }
    offline("sql").fails(1, &["cannot connect"]);
    assert_eq!(scratch.sql(&scratch.run(&["explain", "--show", "sql", WATERS]).ok()).len(), 2);
    assert!(!scratch.run(&["explain", "--show", "plan", WATERS]).ok().contains("actual time"));
    assert!(scratch.run(&["explain", "--show", "plan", "--analyze", WATERS]).ok().contains("actual time"));
    let all = scratch.run(&["explain", WATERS]).ok();
    assert!(["Lake", "SELECT", "Scan", " ms"].iter().all(|part| all.contains(part)), "{all}");
}

#[test]
fn materialize_writes_entailed_triples_only_when_asked() {
    let scratch = rivers();
    let plain = scratch.run(&["materialize"]).ok();
    assert_eq!(plain.lines().count(), 5, "{plain}");
    assert!(plain.contains("<http://example.org/river/2> <http://example.org/name> \"Miño\" .\n"));
    scratch.run(&["materialize", "--inferred", "-o", "all.NT.gz"]).fails(0, &["7 triples"]);
    let mut inferred = String::new();
    flate2::read::GzDecoder::new(std::fs::File::open(scratch.path("all.NT.gz")).unwrap())
        .read_to_string(&mut inferred)
        .unwrap();
    assert_eq!((inferred.matches("/Water> .").count(), inferred.lines().count()), (2, 7));
}

#[test]
fn materialize_warns_of_an_ill_typed_literal() {
    let scratch = rivers();
    scratch.file(
        "m.yml",
        "mappings: {r: {sources: [{table: river}], s: 'http://e.org/$(id)', po: [[rdf:value, $(name), xsd:integer]]}}",
    );
    assert_eq!(scratch.run(&["materialize", "-m", "m.yml"]).fails(0, &["ill-typed", "Ebro"]).stdout.lines().count(), 2);
    scratch.run(&["materialize", "-m", "m.yml", "--strict"]).fails(1, &["ill-typed"]);
}

#[test]
fn a_failed_or_interrupted_run_leaves_the_older_file() {
    let scratch = troubled_rivers();
    scratch.file("out/graph.nq", "older");
    let is_untouched = || {
        assert_eq!(std::fs::read_to_string(scratch.path("out/graph.nq")).unwrap(), "older");
        assert_eq!(scratch.path("out").read_dir().unwrap().count(), 1);
    };
    scratch.sql("CREATE OR REPLACE VIEW slow AS SELECT 1 AS id");
    scratch.run(&["materialize", "-o", "out/graph.nq"]).fails(1, &["division by zero"]);
    is_untouched();

    scratch.sql("CREATE OR REPLACE VIEW failing AS SELECT 1 AS id FROM pg_sleep(300)");
    let mut child = scratch.command(&["materialize", "-o", "out/graph.nq"]).spawn().unwrap();
    eventually("it sleeps", || is_sleeping(&scratch));
    signal(&child, Signal::SIGINT);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    is_untouched();
    scratch.run(&["materialize", "-o", "nowhere/graph.nq"]).fails(1, &["nowhere/graph.nq", "folder"]);
}

fn is_sleeping(scratch: &Scratch) -> bool {
    !scratch
        .sql("SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'")
        .is_empty()
}

#[test]
fn a_timeout_ctrl_c_and_a_closed_pipe_each_stop_the_statement() {
    let scratch = troubled_rivers();
    let has_stopped = || eventually("the statement stops", || scratch.running_statements() == 0);
    scratch.run(&["query", "--timeout", "0.5", SLOW]).fails(1, &["timeout"]);
    has_stopped();

    let mut child = scratch.command(&["query", SLOW]).spawn().unwrap();
    eventually("it sleeps", || is_sleeping(&scratch));
    signal(&child, Signal::SIGTERM);
    assert_eq!(child.wait().unwrap().signal(), Some(Signal::SIGTERM as i32));
    has_stopped();

    let mut child = scratch.command(&["query", MANY]).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().take(3).count(), 3);
    assert_eq!(Run::from(child.wait_with_output().unwrap()).fails(0, &[]).stderr, "");
    has_stopped();
}

#[test]
fn the_demo_runs_twice_and_its_project_answers() {
    let server = Postgres::stopped();
    let first = server.run(&["demo"]).ok();
    assert!(
        ["SELECT ?year", "JournalArticle", "FROM", "E. F. Codd", "6 rows"].iter().all(|part| first.contains(part)),
        "{first}"
    );
    assert_eq!(server.run(&["demo"]).ok(), first);
    let rows = |query| server.run(&["query", "--project", "demo/ontofold.yaml", "-f", query]).rows().len();
    assert_eq!((rows("demo/queries/creators.rq"), rows("demo/queries/influence.rq")), (8, 5));
}

#[test]
fn hydrography_runs_as_it_is() {
    let (scratch, folder) = (Scratch::new(""), checkout("mappings/hydrography"));
    let count = |pruning| {
        let mut command = scratch.command(&["query", "-f", "queries/water.rq", "--pruning", pruning]);
        Run::of(command.current_dir(&folder)).rows().len()
    };
    assert_eq!([count("none"), count("global"), count("first")], [5, 5, 4]);
}

#[test]
fn completions_know_the_commands() {
    assert!(Postgres::stopped().run(&["completions", "bash"]).ok().contains("materialize"));
}
