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
