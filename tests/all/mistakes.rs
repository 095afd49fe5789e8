//! The slips of a first day: each gets a hint, and none loses a file.

use crate::fixtures::{NAMES, RIVERS, rivers};

#[test]
fn bootstrap_keeps_an_edited_mapping_and_parts_the_base_from_names() {
    let scratch = rivers();
    let read = |name| std::fs::read_to_string(scratch.path(name)).unwrap();
    for _ in 0..2 {
        scratch.run(&["bootstrap", "--base", "http://example.org", "-o", "rivers.yml"]).ok();
    }
    assert_eq!(read("rivers.yml.1.bak"), RIVERS);
    assert!(!scratch.path("rivers.yml.2.bak").exists());
    let rows = scratch.run(&["query", "SELECT ?river { ?river river:name 'Ebro' }"]).rows();
    assert_eq!(rows, ["<http://example.org/river/id=1>"]);
}

#[test]
fn no_output_replaces_an_input() {
    let scratch = rivers();
    let commands: [&[&str]; 3] = [&["materialize"], &["query", NAMES], &["convert", "rivers.yml"]];
    for command in commands {
        scratch.run(&[command, &["-o", "./rivers.yml"]].concat()).fails(1, &["would be lost"]);
    }
    assert_eq!(std::fs::read_to_string(scratch.path("rivers.yml")).unwrap(), RIVERS);
    scratch.file("q.rq", NAMES).run(&["query", "-f", "q.rq", "-o", "q.rq"]).fails(1, &["would be lost"]);
    scratch.run(&["bootstrap", "-o", "z.yml", "--ontology-out", "./z.yml"]).fails(1, &["two different files"]);
    let appended = std::fs::File::options().append(true).open(scratch.path("q.rq")).unwrap();
    assert!(scratch.command(&["materialize", "-o", "/dev/stdout"]).stdout(appended).status().unwrap().success());
    let both = std::fs::read_to_string(scratch.path("q.rq")).unwrap();
    assert!(both.starts_with(NAMES) && both.contains("Ebro"), "{both}");
}

#[test]
fn a_reader_that_leaves_hides_no_violation() {
    let scratch = rivers();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut check =
        scratch.file("r.dlgp", "! :- <http://example.org/River>(X).").command(&["check", "--rules", "r.dlgp"]);
    assert_eq!(check.stdout(writer).status().unwrap().code(), Some(3));
}

#[test]
fn rdf_xml_is_chosen_by_extension_and_refuses_a_predicate_without_a_name() {
    let scratch = rivers();
    scratch.run(&["query", "CONSTRUCT WHERE { ?s ex:name ?o }", "-o", "g.xml"]).ok();
    assert!(std::fs::read_to_string(scratch.path("g.xml")).unwrap().contains("<rdf:RDF"));
    scratch.run(&["query", "CONSTRUCT { ex:s ex:2020 1 } {}", "-o", "g.xml"]).fails(1, &["XML name"]);
}

#[test]
fn an_empty_answer_is_explained() {
    let scratch = rivers();
    let typo = "SELECT ?nmae { ?river ex:name ?name }";
    scratch.run(&["query", typo]).fails(0, &["`?nmae` is in no pattern", "did you mean `name`"]);
    scratch.run(&["query", "--strict", "SELECT ?name (1 AS ?one) { { SELECT ?name { ?r ex:name ?name } } }"]).ok();
    scratch.run(&["query", "ASK { ?x a ex:Lake }"]).fails(0, &["Lake", "ontofold check"]);
    scratch.file(
        "typo.ttl",
        "@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
         <a:a> rdfs:subclassOf <a:b> ; owl:subClassOf <a:c> .",
    );
    let hints = ["`rdfs:subclassOf`", "did you mean `subClassOf`", "did you mean `rdfs:subClassOf`"];
    scratch.run(&["query", "-t", "typo.ttl", NAMES]).fails(0, &hints);
    scratch.file("none.dlgp", "\n").run(&["query", "--rules", "none.dlgp", NAMES]).fails(0, &["`none.dlgp` is empty"]);
    std::fs::remove_file(scratch.path("ontofold.yaml")).unwrap();
    scratch.run(&["query", "SELECT * { ?s ?p ?o }"]).fails(0, &["the graph is empty", "-m"]);
}

#[test]
fn a_mapping_in_the_place_of_an_ontology_is_named() {
    let scratch = rivers();
    scratch.run(&["convert", "rivers.yml", "-o", "rivers.ttl"]).ok();
    scratch.run(&["query", "-t", "rivers.yml", NAMES]).fails(1, &["pass a mapping with `-m`"]);
    scratch.run(&["query", "-t", "rivers.ttl", NAMES]).fails(0, &["pass a mapping with `-m`"]);
}

#[test]
fn a_column_in_braces_gets_its_spelling() {
    let scratch = rivers();
    for (right, wrong) in [("$(name)", "{name}"), ("$(name)", "${name}"), ("river/$(id)", "river/{id}")] {
        scratch.file("rivers.yml", RIVERS.replace(right, wrong)).run(&["query", NAMES]).fails(1, &["`$(name)`"]);
    }
}

#[test]
fn what_can_only_go_wrong_in_silence_gets_a_warning() {
    let scratch = crate::harness::Scratch::new("CREATE TABLE t (id int, at timestamptz, n int, s text)");
    let mapping = |subject, more| {
        let objects = format!("[ex:at, $(at)], [ex:any, $(s)], [ex:any, $(n)], {more}");
        let map = format!("{{sources: {{table: t}}, s: '{subject}', po: [{objects}]}}");
        scratch.file("m.yml", format!("prefixes: {{ex: 'http://e/'}}\nmappings: {{t: {map}}}"));
    };
    let ask = |filter| {
        scratch.run(&["query", "--strict", "-m", "m.yml", &format!("ASK {{ ?s ex:at ?at ; ex:any ?any {filter} }}")])
    };
    mapping("ex:$(id)", "");
    ask("FILTER(?any > 1 && ?at > '2024-03-01T00:00:00+01:00'^^xsd:dateTime || BOUND(?no)) VALUES (?a ?b) {} FILTER(?b)").ok();
    ask("FILTER(?at > '2024-03-01')").fails(1, &["always an error, on xsd:dateTime and xsd:string"]);
    ask("FILTER(?at - ?at)").fails(1, &["always an error"]);
    ask("FILTER(?at > '2024-03-01T00:00:00'^^xsd:dateTime)").fails(1, &["has a zone"]);
    ask("FILTER(?ayn > 1)").fails(1, &["`?ayn` is in no pattern", "did you mean `any`"]);
    ask("FILTER(?any LIKE 'a%')").fails(1, &["STRSTARTS"]);
    mapping("ex:t/$id", "[ex:day, $(at), xsd:date], [ex:then, $(at), xsd:datetime]");
    ask("").fails(1, &["`$(id)`", "none of its values is a valid xsd:date", "did you mean `dateTime`"]);
}
