//! `ontofold check`.

use serde_json::{Value, json};

use crate::harness::Scratch;

const PREFIXES: &str = "@prefix ex: <http://e/> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n";

const MAPPING: &str = "
prefixes: {ex: 'http://e/'}
mappings:
  tomato: {sources: [{table: tomato}], s: 'ex:$(name)', po: [[a, 'ex:Tomato'], ['ex:from', 'ex:$(parent)~iri']]}
  shallot: {sources: [{table: shallot}], s: 'ex:$(name)', po: [[a, 'ex:Shallot']]}
";

fn garden(ontology: &str) -> Scratch {
    let scratch = Scratch::new(
        "CREATE TABLE tomato (name, parent) AS VALUES ('roma', 'wild'), ('roma', 'pear'), ('odd', 'odd');
         CREATE TABLE shallot (name) AS VALUES ('odd'), ('grey')",
    );
    scratch.file("m.yml", MAPPING).file("o.ttl", format!("{PREFIXES}{ontology}"));
    scratch
}

fn report(scratch: &Scratch, more: &[&str], status: i32) -> Value {
    let run = scratch.run(&[&["check", "-m", "m.yml", "-t", "o.ttl", "--format", "json"], more].concat());
    serde_json::from_str(&run.fails(status, &[]).stdout).unwrap()
}

#[test]
fn shows_the_stated_facts_behind_a_violation() {
    let scratch = garden("ex:Shallot rdfs:subClassOf ex:Onion .\nex:Tomato owl:disjointWith ex:Onion .");
    let violations = &report(&scratch, &[], 3)["violations"];
    assert_eq!((&violations[0]["count"], &violations[0]["place"]), (&json!(1), &json!("o.ttl:4:1")));
    let example = &violations[0]["examples"][0];
    assert_eq!(example["entailed"], json!(["ex:Tomato(ex:odd)", "ex:Onion(ex:odd)"]));
    assert_eq!(example["stated"], json!(["ex:Shallot(ex:odd)", "ex:Tomato(ex:odd)"]));
    let text = scratch.run(&["check", "-m", "m.yml", "-t", "o.ttl"]).fails(3, &[]).stdout;
    assert!(text.contains("violated by ex:odd: ex:Tomato(ex:odd), ex:Onion(ex:odd)"), "{text}");
    scratch.sql("DELETE FROM shallot WHERE name = 'odd'");
    assert_eq!(report(&scratch, &[], 0)["constraints"], 1);
}

#[test]
fn names_the_ordinary_queries_that_an_ontology_makes_fail() {
    // Swapping and rotating ten terms gives each of their 3,628,800 orders, and each would need a rule.
    let rules = "@prefix ex: <http://e/>
        ex:row(B, A, C, D, E, F, G, H, I, J) :- ex:row(A, B, C, D, E, F, G, H, I, J).
        ex:row(B, C, D, E, F, G, H, I, J, A) :- ex:row(A, B, C, D, E, F, G, H, I, J).
        ex:first(A, A) :- ex:row(A, 1, 2, 3, 4, 5, 6, 7, 8, 9). ex:row(0, 1, 2, 3, 4, 5, 6, 7, 8, 9).";
    let scratch = garden("");
    assert_eq!(report(&scratch, &[], 0)["refused"], json!([]));
    scratch.file("r.dlgp", rules);
    let refused = &report(&scratch, &["--rules", "r.dlgp"], 3)["refused"];
    assert_eq!(refused[0]["query"], "SELECT * { ?s ?p ?o }");
    assert!(refused[0]["reason"].as_str().unwrap().contains("budget"), "{refused}");
}

#[test]
fn finds_the_individual_whose_unnamed_successor_cannot_exist() {
    let scratch = garden(
        "ex:Shallot rdfs:subClassOf [ owl:onProperty ex:has ; owl:someValuesFrom ex:Bulb ] .
         ex:Tomato rdfs:subClassOf [ owl:onProperty ex:has ; owl:allValuesFrom ex:Fruit ] .
         ex:Bulb owl:disjointWith ex:Fruit .",
    );
    let examples = &report(&scratch, &[], 3)["violations"][0]["examples"];
    let stated = ["ex:Shallot(ex:odd)", "ex:Tomato(ex:odd)"];
    assert_eq!(
        *examples,
        json!([{"graph": null, "individuals": ["ex:odd"], "unnamed": true, "entailed": [], "stated": stated}])
    );
}

#[test]
fn checks_the_characteristics_of_properties() {
    for (kind, individuals) in [
        ("Functional", &["ex:pear", "ex:roma", "ex:wild"][..]),
        ("Irreflexive", &["ex:odd"]),
        ("Asymmetric", &["ex:odd"]),
    ] {
        let violations = &report(&garden(&format!("ex:from a owl:{kind}Property .")), &[], 3)["violations"];
        let mut found: Vec<String> =
            serde_json::from_value(violations[0]["examples"][0]["individuals"].clone()).unwrap();
        found.sort();
        assert_eq!(found, individuals, "{kind}");
        assert_eq!(violations[0]["count"], 1, "{kind}");
    }
    report(&garden("ex:from a owl:InverseFunctionalProperty ."), &[], 0);
    report(
        &garden(
            "ex:size a owl:FunctionalProperty . ex:roma ex:size 1, 01, 1.0, '1'^^<http://www.w3.org/2001/XMLSchema#byte> .",
        ),
        &[],
        0,
    );
}

#[test]
fn checks_each_graph_on_its_own() {
    let scratch = garden("ex:A owl:disjointWith ex:B .");
    scratch.file("f.trig", format!("{PREFIXES} ex:g {{ ex:x a ex:A, ex:B . ex:y a ex:A }} ex:h {{ ex:y a ex:B }}"));
    let violation = &report(&scratch, &["--facts", "f.trig"], 3)["violations"][0];
    assert_eq!((&violation["count"], &violation["examples"][0]["graph"]), (&json!(1), &json!("ex:g")));
    assert_eq!(report(&scratch, &["--facts", "f.trig", "--union-default-graph"], 3)["violations"][0]["count"], 2);
}

#[test]
fn lists_what_is_left_out_uncovered_or_incomplete() {
    let scratch = garden(
        "ex:Plant owl:equivalentClass [ owl:unionOf (ex:Tomato ex:Rice) ] . ex:from a owl:TransitiveProperty .
         ex:Plant rdfs:subClassOf [ owl:onProperty ex:from ; owl:someValuesFrom ex:Plant ] .",
    );
    let report = report(&scratch, &[], 0);
    assert_eq!(report["left_out"][0]["axiom"], "ex:Plant equivalentClass (ex:Tomato or ex:Rice)");
    assert_eq!(report["incomplete"][0]["clause"], "ex:from(X, Y) :- ex:from(X, Z), ex:from(Z, Y).");
    let status =
        |name| report["predicates"].as_array().unwrap().iter().find(|it| it["name"] == name).unwrap()["status"].clone();
    assert_eq!(["ex:Shallot", "ex:Plant", "ex:Rice"].map(status), ["covered", "derivable", "neither"]);
}

#[test]
fn counts_what_first_loses() {
    let losses = |ontology, status| report(&garden(ontology), &["--complete"], status)["losses"].clone();
    let loss = |predicate, unnamed, all| json!([{"predicate": predicate, "lost": 1, "all": all, "unnamed": unnamed}]);
    assert_eq!(losses("ex:from rdfs:domain ex:Tomato .", 0), json!([]));
    assert_eq!(losses("ex:Shallot rdfs:subClassOf ex:Tomato .", 3), loss("ex:Tomato", false, 3));
    let some = "ex:Shallot rdfs:subClassOf [ owl:onProperty ex:from ; owl:someValuesFrom owl:Thing ] .";
    assert_eq!(losses(some, 3), loss("ex:from", true, 3));
}

#[test]
fn reports_every_fault_of_the_mappings_at_once() {
    let scratch = garden("");
    scratch.file("m.yml", MAPPING.replace("$(parent)", "$(parnet)").replace("table: shallot", "table: shalot"));
    scratch.run(&["check", "-m", "m.yml"]).fails(1, &["parnet", "shalot"]);
}

#[test]
fn a_declared_key_is_tested_against_the_data() {
    let scratch = Scratch::new(
        "CREATE TABLE stop (line int, name text); INSERT INTO stop VALUES (4, 'Odéon'), (4, 'Cité'), (NULL, 'x'), (NULL, 'x')",
    );
    let mapping = |key: &str| {
        let source = format!("{{query: SELECT * FROM stop LIMIT 9, keys: [{key}]}}");
        format!("mappings:\n  stop:\n    sources: [{source}]\n    s: http://e/$(line)\n    po: [[rdfs:label, $(name)]]")
    };
    scratch.file("true.yml", mapping("[line, name]")).file("false.yml", mapping("line"));
    scratch.run(&["check", "-m", "true.yml"]).ok();
    let run = scratch.run(&["check", "-m", "false.yml"]).fails(3, &[]);
    assert!(run.stdout.contains("false.yml:3") && run.stdout.contains("(line) does not hold"), "{}", run.stdout);
}

#[test]
fn shows_the_stated_facts_of_a_blank_node_whose_label_output_escapes() {
    let scratch = Scratch::new("CREATE TABLE t AS SELECT 'a b' AS k");
    let mapping = "mappings: {t: {sources: [{table: t}], s: {value: $(k), type: blank}, po: [['urn:p', 'stated']]}}";
    scratch.file("m.yml", mapping).file("r.dlgp", "<urn:A>(X) :- <urn:p>(X, Y). ! :- <urn:A>(X).");
    let report = scratch.run(&["check", "-m", "m.yml", "--rules", "r.dlgp"]).fails(3, &[]).stdout;
    assert!(report.contains("\"stated\""), "{report}");
}
