//! Queries that differ only in a key are compiled once, and each still gets its own answers.

use crate::endpoint::Endpoint;
use crate::harness::Scratch;

const TABLES: &str = "
    CREATE TABLE river (id smallint PRIMARY KEY, name text NOT NULL, mouth text);
    INSERT INTO river VALUES (1, 'Ebro', 'med'), (2, 'Miño', 'a b'), (3, 'Tajo', 'a b'), (-4, 'Duero', NULL);
    CREATE TABLE sea (code text PRIMARY KEY, name text NOT NULL);
    INSERT INTO sea VALUES ('med', 'Mediterranean'), ('a b', 'Atlantic'), ('n', 'North'), ('1', 'First');
    CREATE TABLE page (iri text PRIMARY KEY, title text NOT NULL);
    INSERT INTO page VALUES ('urn:a', 'A'), ('urn:b', 'B'), ('http://example.org/c', 'C')";

const MAPPING: &str = r#"
prefixes: {ex: "http://example.org/", river: "http://example.org/river/", sea: "http://example.org/sea/"}
mappings:
  river: {sources: [{table: river}], s: river:$(id), po: [[ex:name, $(name)], [ex:mouth, sea:$(mouth)~iri]]}
  sea: {sources: [{table: sea}], s: sea:$(code), po: [[ex:name, $(name)]]}
  page: {sources: [{table: page}], s: $(iri), po: [[ex:title, $(title)]]}
"#;

const FACTS: &str = "<http://example.org/river/9> <http://example.org/name> 'Styx' .";

/// Asks `query` with each IRI in place of `KEY`, and gives the number of queries that were compiled for that.
#[track_caller]
fn compilations(server: &Endpoint, query: &str, cases: &[(&str, &str)]) -> f64 {
    let misses = || server.metric("ontofold_cache_lookups_total{outcome=\"miss\"}");
    let before = misses();
    for (iri, expected) in cases {
        let text = server.query(&query.replace("KEY", iri), "").is(200, "").text();
        assert_eq!(text.lines().skip(1).collect::<Vec<_>>().join(" ").replace('"', ""), *expected, "{query} for {iri}");
    }
    misses() - before
}

fn serve(arguments: &[&str]) -> (Scratch, Endpoint) {
    let scratch = Scratch::new(TABLES);
    scratch.file("m.yml", MAPPING).file("facts.ttl", FACTS);
    let server = Endpoint::start(scratch.command(&["serve", "-m", "m.yml"]).args(arguments));
    (scratch, server)
}

#[test]
fn a_lookup_serves_every_key_of_its_form_and_no_other() {
    let (_scratch, server) = serve(&[]);
    let name = "SELECT ?n { KEY ex:name ?n }";
    let rivers = [("river:1", "Ebro"), ("river:2", "Miño"), ("river:3", "Tajo"), ("river:7", ""), ("river:99999", "")];
    assert_eq!(compilations(&server, name, &rivers), 2.0);
    assert_eq!(compilations(&server, name, &[("<http://example.org/river/-4> # south\n", "Duero")]), 0.0);
    let others = [("river:01", ""), ("river:x", ""), ("river:99999999999999999999", ""), ("ex:3", "")];
    assert_eq!(compilations(&server, name, &others), 4.0);
    let seas = [("sea:med", "Mediterranean"), ("sea:n", "North"), ("sea:a%20b", "Atlantic"), ("sea:1", "First")];
    let odd = [("sea:%6E", ""), ("sea:%00", ""), ("sea:it%27s", "")];
    let spaced = "SELECT ?name { KEY ex:name ?name }";
    assert_eq!(compilations(&server, spaced, &seas), 2.0);
    assert_eq!(compilations(&server, spaced, &odd), 2.0);
    let pages = [("<urn:a>", "A"), ("<urn:b>", "B"), ("ex:c", "C"), ("river:1", "")];
    assert_eq!(compilations(&server, "SELECT ?t { KEY ex:title ?t }", &pages), 2.0);
    assert_eq!(compilations(&server, "SELECT ?t { KEY ex:mouth ?t }", &[("<urn:a>", "")]), 1.0);

    let mouth = "SELECT ?n ?m { KEY ex:name ?n OPTIONAL { KEY ex:mouth [ ex:name ?m ] } }";
    let mouths = [("river:1", "Ebro\tMediterranean"), ("river:2", "Miño\tAtlantic"), ("river:3", "Tajo\tAtlantic")];
    assert_eq!(compilations(&server, mouth, &mouths), 2.0);
    compilations(&server, &mouth.replacen("KEY", "river:1", 1), &[("river:2", "Ebro\tAtlantic")]);
}

#[test]
fn a_key_that_means_more_than_a_row_is_not_taken_for_granted() {
    let (_scratch, server) = serve(&["--facts", "facts.ttl"]);
    let rivers = [("river:1", "Ebro"), ("river:2", "Miño"), ("river:3", "Tajo"), ("river:9", "Styx")];
    compilations(&server, "SELECT ?n { KEY ex:name ?n }", &rivers);
    let spelt = ["1", "2", "3"].map(|id| (format!("river:{id}"), format!("http://example.org/river/{id}")));
    let spelt = spelt.each_ref().map(|(iri, text)| (iri.as_str(), text.as_str()));
    assert_eq!(compilations(&server, "SELECT (STR(KEY) AS ?k) { KEY ex:mouth ?m }", &spelt), 3.0);
}

#[test]
fn a_lookup_may_leave_the_predicate_open_or_search_a_column_that_is_no_key() {
    let scratch = Scratch::new(TABLES);
    let ontology = "@prefix ex: <http://example.org/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
        ex:mouth rdfs:domain ex:River ; rdfs:range ex:Sea . ex:River rdfs:subClassOf ex:Water, ex:Course .";
    scratch.file("m.yml", MAPPING.replace("  page:", "  # page:")).file("o.ttl", ontology);
    let server = Endpoint::start(&mut scratch.command(&["serve", "-m", "m.yml", "-t", "o.ttl"]));
    let duero = "<http://example.org/river/-4>";
    let facts = [("river:1", "5"), ("river:2", "5"), (duero, "1"), ("river:3", "5"), ("river:8", "0")];
    assert_eq!(compilations(&server, "SELECT (STR(COUNT(*)) AS ?n) { KEY ?p ?o }", &facts), 2.0);
    let seas = [("sea:n", ""), ("sea:x", ""), ("sea:med", "Ebro"), ("sea:a%20b", "Miño Tajo")];
    assert_eq!(compilations(&server, "SELECT ?n { ?r ex:mouth KEY ; ex:name ?n } ORDER BY ?n", &seas), 2.0);
}

#[test]
fn literals_and_limits_are_parameters_too() {
    let (_scratch, server) = serve(&[]);
    let names = [("'Ebro'", "med"), ("'Tajo'", "a%20b"), ("'Miño'", "a%20b"), ("'Duero'", "")];
    let by_name = "SELECT (STRAFTER(STR(?m), 'sea/') AS ?sea) { ?r ex:name KEY ; ex:mouth ?m }";
    assert_eq!(compilations(&server, by_name, &names), 2.0);
    compilations(&server, by_name, &[(r"'Ebr\u006F'", "med"), ("'Ebro'@es", ""), ("1", "")]);
    let first = "SELECT ?t { ?p ex:title ?t } ORDER BY ?t KEY";
    let limits = [("LIMIT 1", "A"), ("LIMIT 2", "A B"), ("LIMIT 3", "A B C"), ("LIMIT 0", ""), ("LIMIT 7", "A B C")];
    assert!(compilations(&server, first, &limits) <= 3.0);
    let pages =
        [("LIMIT 1 OFFSET 1", "B"), ("LIMIT 2 OFFSET 1", "B C"), ("LIMIT 1 OFFSET 2", "C"), ("LIMIT 1 OFFSET 5", "")];
    assert!(compilations(&server, first, &pages) <= 3.0);
}
