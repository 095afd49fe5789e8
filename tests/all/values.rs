//! Where a literal matches by its value, and the warnings where it seems to and does not.

use crate::harness::Scratch;

const TABLE: &str = "CREATE TABLE t (id int PRIMARY KEY, i int, n numeric, f float8, s text, z timestamptz);
    INSERT INTO t VALUES (1, 1, 7.50, 7.5, '07.500', '2024-01-01 00:00Z'), (2, 4, 9, 9, 'lots', NULL)";
const MAPPING: &str = "mappings: {t: {sources: [{table: t}], s: 'http://e/r$(id)', po: [
    ['http://e/i', $(i)], ['http://e/n', $(n)], ['http://e/f', $(f)], ['http://e/z', $(z)],
    ['http://e/s', $(s), xsd:decimal], ['http://e/b', $(i), xsd:boolean]]}}";

#[test]
fn a_constant_that_could_match_only_by_value_gets_a_warning() {
    let scratch = Scratch::new(TABLE);
    scratch.file("m.yml", MAPPING);
    for (pattern, spelling) in [
        (":n 7.50", Some("\"7.5\"")),
        (":n 9", Some("#decimal")),
        (":i '1'^^xsd:int", Some("#integer")),
        (":f 7.5", Some("\"7.5E0\"")),
        (":b true", Some("\"1\"")),
        (":z '2024-01-01T01:00:00+01:00'^^xsd:dateTime", Some("\"2024-01-01T00:00:00Z\"")),
        (":n 7.5", None),
        (":i 1.5", None),
        (":i '1'", None),
        (":s 7.50", None),
    ] {
        let run = scratch.run(&["query", "-m", "m.yml", &format!("PREFIX : <http://e/> ASK {{ ?x {pattern} }}")]);
        match spelling {
            Some(spelling) => drop(run.fails(0, &["warning", spelling, "FILTER"])),
            None => assert_eq!((run.status, run.stderr.as_str()), (Some(0), ""), "{pattern}"),
        }
    }
}

#[test]
fn a_term_type_that_a_constant_ignores_gets_a_warning() {
    let scratch = Scratch::new(TABLE);
    for (constant, kind, warns) in [("'a:C'", "IRI", true), ("<a:C>", "Literal", true), ("<a:C>", "IRI", false)] {
        let mapping = format!(
            "@prefix rr: <http://www.w3.org/ns/r2rml#> . <a:m> rr:logicalTable [ rr:tableName 't' ] ; rr:subject <a:s> ;
             rr:predicateObjectMap [ rr:predicate <a:p> ; rr:objectMap [ rr:constant {constant} ; rr:termType rr:{kind} ] ] ."
        );
        let run = scratch.file("m.ttl", mapping).run(&["materialize", "-m", "m.ttl"]).fails(0, &[]);
        assert_eq!(run.stderr.contains("no effect on a constant"), warns, "{constant} as {kind}");
    }
}

const PREFIXES: &str = "@prefix : <http://e/> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
    @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .\n";

fn has_value(property: &str, value: &str) -> String {
    format!("[ a owl:Restriction ; owl:onProperty :{property} ; owl:hasValue {value} ]")
}

/// The members of `:A`, without their namespace.
#[track_caller]
fn members(scratch: &Scratch, options: &[&str]) -> String {
    let run = scratch.run(&[&["query", "--strict", "SELECT ?x { ?x a <http://e/A> }"], options].concat());
    run.rows().join(" ").replace("http://e/", "")
}

#[test]
fn a_literal_in_an_axiom_or_a_rule_matches_by_value() {
    let scratch = Scratch::new(TABLE);
    scratch.file("m.yml", MAPPING).file("facts.ttl", format!("{PREFIXES}:fact :n +7.5000 . :other :n '7.5', :r1 ."));
    for (property, value, expected) in [
        ("i", "\"01\"^^xsd:int", "<r1>"),
        ("i", "4.0", "<r2>"),
        ("i", "\"1\"", ""),
        ("n", "7.50", "<fact> <r1>"),
        ("f", "7.5", "<r1>"),
        ("s", "7.5", "<r1>"),
        ("b", "true", "<r1>"),
        ("z", "\"2024-01-01T01:00:00+01:00\"^^xsd:dateTime", "<r1>"),
    ] {
        scratch.file("o.ttl", format!("{PREFIXES}:A owl:equivalentClass {} .", has_value(property, value)));
        scratch.file("r.dlgp", format!("@prefix : <http://e/>\n:A(X) :- :{property}(X, {value})."));
        for schema in [["-t", "o.ttl"], ["--rules", "r.dlgp"]] {
            let options = [&["-m", "m.yml", "--facts", "facts.ttl"][..], &schema].concat();
            assert_eq!(members(&scratch, &options), expected, "{value} under {schema:?}");
        }
    }
    scratch.file("r.dlgp", "@prefix : <http://e/>\n:A(X) :- :n(X, N), N != 7.50.\n[cheap] ! :- :n(X, 9.0).");
    assert_eq!(members(&scratch, &["-m", "m.yml", "--rules", "r.dlgp"]), "<r2>");
    let check = scratch.run(&["check", "-m", "m.yml", "--rules", "r.dlgp"]).fails(3, &[]);
    assert!(check.stdout.contains("cheap") && check.stdout.contains("r2"), "{}", check.stdout);
}

#[test]
fn values_meet_across_axioms_and_unnamed_individuals_and_in_the_store() {
    let scratch = Scratch::new("");
    let many: String =
        (0..40).map(|n| format!(":W{n} owl:equivalentClass {} .\n", has_value("w", &format!("{n}")))).collect();
    let ontology = format!(
        "{PREFIXES}{many} :Pair rdfs:subClassOf {} . :W2 rdfs:subClassOf :A .
         :Owner rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :owns ; owl:someValuesFrom :Pair ] .
         [ a owl:Restriction ; owl:onProperty :owns ; owl:someValuesFrom :W2 ] rdfs:subClassOf :A .",
        has_value("w", "2.00")
    );
    scratch
        .file("o.ttl", ontology)
        .file("data.ttl", format!("{PREFIXES}:a :w 002 . :b a :Pair . :c a :Owner . :d :w 3 ."));
    scratch.run(&["store", "load", "data.ttl"]).ok();
    scratch.run(&["store", "saturate", "-t", "o.ttl"]).ok();
    let both = |expected| {
        for strategy in ["--strategy=reformulate", "--strategy=saturate"] {
            assert_eq!(members(&scratch, &["--store", "-t", "o.ttl", strategy]), expected, "{strategy}");
        }
    };
    both("<a> <b> <c>");
    scratch
        .run(&["store", "update", "PREFIX : <http://e/> DELETE DATA { :a :w 002 } ; INSERT DATA { :e :w 2e0 }"])
        .ok();
    both("<b> <c> <e>");
}
