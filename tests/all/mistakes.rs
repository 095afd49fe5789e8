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
