//! Quality contexts and confidence, on the ready project in `mappings/university`.

mod law;
mod world;

use crate::endpoint::Endpoint;
use crate::harness::{Run, Scratch, checkout};

const PROFESSORS: &str = "SELECT ?x { ?x a u:Professor }";

struct University(Scratch, String);

impl University {
    fn new() -> Self {
        let tables = std::fs::read_to_string(checkout("mappings/university/tables.sql")).unwrap();
        Self(Scratch::new(&tables), checkout("mappings/university/ontofold.yaml"))
    }

    fn run(&self, arguments: &[&str]) -> Run {
        self.0.run(&[arguments, &["--project", &self.1]].concat())
    }

    /// The rows, with the last segments of their IRIs.
    #[track_caller]
    fn rows(&self, options: &[&str], query: &str) -> Vec<String> {
        let short =
            |row: &String| row.split(',').map(|it| it.rsplit('/').next().unwrap()).collect::<Vec<_>>().join(" ");
        self.run(&[&["query", query, "--format", "csv"], options].concat()).rows().iter().map(short).collect()
    }
}

#[test]
fn a_context_hides_facts_from_queries_of_every_form() {
    let university = University::new();
    let strict = ["--context", "strict"];
    assert_eq!(university.rows(&[], PROFESSORS), ["ada", "bela", "chen", "dara", "emil"]);
    assert_eq!(university.rows(&strict, PROFESSORS), ["ada", "emil"]);
    let idle = "SELECT ?x { ?x a u:Staff FILTER NOT EXISTS { ?x u:teaches ?c } }";
    assert_eq!(university.rows(&strict, idle), ["bela", "chen", "dara"]);
    let reached = "SELECT ?y { <http://example.org/person/bela> (u:teaches|u:takes)* ?y }";
    assert_eq!(university.rows(&strict, reached), ["bela"]);
    for command in [
        &["query", "CONSTRUCT WHERE { ?s ?p ?o }", "--format", "nt"][..],
        &["materialize"],
        &["materialize", "--inferred"],
    ] {
        let (all, valid) = (university.run(command).ok(), university.run(&[command, &strict].concat()).ok());
        let hidden = "<http://example.org/person/chen> <http://example.org/university#teaches>";
        assert!(all.contains(hidden) && !valid.contains(hidden) && valid.contains("course/logic"), "{valid}");
    }
}

#[test]
fn the_naive_validator_slices_after_checking_and_refuses_what_is_not_conjunctive() {
    let university = University::new();
    let naive = ["--context", "strict", "--validator", "naive"];
    assert_eq!(
        university.rows(&naive, "SELECT DISTINCT ?x { ?x u:teaches [] } ORDER BY ?x OFFSET 1 LIMIT 1"),
        ["emil"]
    );
    let ask = |name: &str| {
        let query = format!("ASK {{ <http://example.org/person/{name}> u:teaches ?c }}");
        university.run(&[&["query", &query], &naive[..]].concat()).ok()
    };
    assert!(ask("ada").contains("true") && ask("bela").contains("false"));
    let optional = "SELECT * { ?x a u:Staff OPTIONAL { ?x u:heads ?d } }";
    for query in [optional, "SELECT * { ?x a u:Staff } ORDER BY EXISTS { ?x u:teaches ?c }"] {
        university.run(&[&["query", query], &naive[..]].concat()).fails(1, &["conjunctive", "--validator rewrite"]);
    }
}

#[test]
fn a_context_that_a_query_cannot_reach_adds_nothing_to_its_sql() {
    let university = University::new();
    let explain = ["explain", "--show", "sql", "SELECT ?x ?n { ?x a u:Staff ; u:name ?n }"];
    assert_eq!(university.run(&explain).ok(), university.run(&[&explain[..], &["--context", "strict"]].concat()).ok());
}

#[test]
fn unnamed_individuals_meet_no_constraint_and_stay_where_none_looks() {
    let university = University::new();
    let prefix = "@prefix u: <http://example.org/university#>\n";
    university.0.file("some.dlgp", format!("{prefix}u:teaches(X, Y) :- u:Professor(X)."));
    university.0.file("heads.dlgp", format!("{prefix}u:heads(X, D) :- u:teaches(X, Y)."));
    let teachers = "SELECT ?x { ?x u:teaches ?y }";
    // Dara has only the course that the rule implies.
    assert_eq!(university.rows(&["--rules", "some.dlgp", "--context", "heads.dlgp"], teachers), ["ada", "dara"]);
    let named = university.rows(&["--rules", "some.dlgp", "--context", "some.dlgp"], PROFESSORS);
    assert_eq!(named, ["ada", "bela", "chen", "emil"]);
}

#[test]
fn confidence_is_that_of_the_best_match_and_is_refused_where_undefined() {
    let university = University::new();
    let teachers = "SELECT ?x { ?x a u:Professor ; u:teaches ?c }";
    assert_eq!(university.rows(&["--with-confidence"], teachers), ["ada 0.8", "bela 0.8", "chen 0.8", "emil 0.5"]);
    let least = format!("{teachers} ORDER BY ?confidence LIMIT 1");
    assert_eq!(university.rows(&["--with-confidence"], &least), ["emil 0.5"]);
    // The axiom that makes heads professors leaves with the source that has it.
    assert_eq!(university.rows(&["--min-confidence", "0.6"], PROFESSORS), ["ada", "bela", "chen"]);
    for query in ["ASK { ?s ?p ?o }", "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }", "SELECT * { ?s ?p ?o MINUS { ?s a ?c } }"]
    {
        university.run(&["query", "--with-confidence", query]).fails(1, &["not defined"]);
    }
    university.run(&["query", "--min-confidence", "1.5", PROFESSORS]).fails(2, &["from 0 to 1"]);
    let explanation = university.run(&["explain", "--min-confidence", "0.6", PROFESSORS]).ok();
    for line in ["registry: read", "timetable: left out, since it covers no", "web: left out, since it is trusted less"]
    {
        assert!(explanation.contains(line), "{explanation}");
    }
}

#[test]
fn a_faulty_context_is_refused_with_its_place() {
    let university = University::new();
    university.run(&["query", "--context", "strcit", PROFESSORS]).fails(1, &["no context `strcit`", "`strict`"]);
    for (content, words) in [
        ("[one] u:p(X, Y) :- u:A(X).\n[two] u:A(Y) :- u:p(X, Y).", ["c.dlgp:1:1", "`one` → `two` → `one`"]),
        ("\n[both] u:A(X) :- u:B(X), u:C(X).", ["c.dlgp:2:1", "2 body atoms"]),
        ("u:A(u:a).", ["c.dlgp", "no facts"]),
    ] {
        university.0.file("c.dlgp", content);
        university.run(&["query", "--context", "c.dlgp", PROFESSORS]).fails(1, &words);
    }
}

#[test]
fn the_endpoint_takes_a_context_by_name_and_a_threshold() {
    let university = University::new();
    university.0.file("own.dlgp", "! :- u:Professor(X).");
    let server =
        Endpoint::start(&mut university.0.command(&["serve", "--project", &university.1, "--min-confidence", "0.6"]));
    let count = |more| server.query(PROFESSORS, more).is(200, "ada").text().lines().count() - 1;
    let parameters = ["", "&min-confidence=0", "&min-confidence=0&context=strict", "&context=strict&validator=naive"];
    assert_eq!(parameters.map(count), [3, 5, 2, 1]);
    server.query(PROFESSORS, "&with-confidence=true").is(200, "0.95");
    server.query(PROFESSORS, "&context=own.dlgp").is(400, "no context");
    server.query(PROFESSORS, "&min-confidence=2").is(400, "from 0 to 1");
}

#[test]
fn compare_times_both_validators() {
    let university = University::new();
    let queries = checkout("mappings/university/queries");
    let report = university.run(&["compare", "--context", "strict", &queries, "--runs", "1", "--format", "json"]).ok();
    let report: serde_json::Value = serde_json::from_str(&report).unwrap();
    let professors = report["queries"].as_array().unwrap().iter().find(|it| it["name"] == "professors").unwrap();
    assert_eq!((&professors["answers"], &professors["agreement"]), (&2.into(), &"same".into()));
}
