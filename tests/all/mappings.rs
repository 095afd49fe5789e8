//! `bootstrap` and `convert`, on a real database.

use crate::harness::Scratch;

const SHOP: &str = r#"
    CREATE TABLE artist (id int PRIMARY KEY, code text UNIQUE);
    CREATE SCHEMA "Back Room";
    CREATE TABLE "Back Room"."Album" (title text, artist int REFERENCES artist, "Agent (code)" text REFERENCES artist (code));
    CREATE VIEW unmapped AS SELECT 1 AS one;
    INSERT INTO artist VALUES (1, 'a'), (2, 'b');
    INSERT INTO "Back Room"."Album" VALUES ('Twice', 1, 'b'), ('Twice', 1, 'b');"#;

#[test]
fn bootstrap_and_convert_give_the_direct_graph() {
    let scratch = Scratch::new(SHOP);
    scratch.run(&["bootstrap", "--base", "http://e/", "-o", "shop.yml", "--ontology-out", "terms.ttl"]).ok();
    scratch.run(&["convert", "shop.yml", "-o", "shop.ttl"]).ok();
    let query = "BASE <http://e/Back%20Room.Album>
        SELECT ?artist ?agent { ?album a <> ; <#title> 'Twice' ; <#ref-artist> ?artist ; <#ref-Agent%20%28code%29> ?agent }";
    for mapping in ["shop.yml", "shop.ttl"] {
        let rows = scratch.run(&["query", "--strict", "-m", mapping, "-t", "terms.ttl", query]).rows();
        assert_eq!(rows, ["<http://e/artist/id=1>\t<http://e/artist/id=2>"; 2]);
    }
}

#[test]
fn bootstrap_maps_one_schema_in_short_yaml() {
    let scratch = Scratch::new(SHOP);
    let expected = "\
prefixes:
  db: http://example.org/
  artist: http://example.org/artist#

mappings:
  artist:
    sources: [{table: artist}]
    s: db:artist/id=$(id)
    po:
      - [a, db:artist]
      - [artist:id, $(id)]
      - [artist:code, $(code)]
";
    assert_eq!(scratch.run(&["bootstrap", "--schema", "public"]).ok(), expected);
    scratch.run(&["bootstrap", "--schema", "pubic"]).fails(1, &["`pubic` has no table", "did you mean `public`"]);
}

#[test]
fn a_failed_conversion_leaves_the_older_file() {
    let scratch = Scratch::new("");
    scratch.file("bad.yml", "mappings:\n  a: {sources: [[a.csv~csv]], s: 'no:x'}\n").file("out.ttl", "older");
    scratch.run(&["convert", "bad.yml", "-o", "out.ttl"]).fails(1, &["bad.yml:2:18", "CSV", "bad.yml:2:35", "`no:`"]);
    assert_eq!(std::fs::read_to_string(scratch.path("out.ttl")).unwrap(), "older");
}

#[test]
fn skip_invalid_keeps_exactly_what_another_parser_takes_for_an_iri() {
    let starts = ["http://", "http://a.b", "http://a.b/", "urn:", "urn:a", "HTTP:/", "a+b:", ":", "", "1a:"];
    let pieces = ["a", "Z", "1", "/", "?", "#", ":", "@", "%", "%4", "%4f", "é", " ", "<", "'", ".", "-", "|", "\n"];
    let mut random = fastrand::Rng::with_seed(7);
    let text = |_| {
        let start = random.choice(starts).unwrap().to_owned();
        (0..random.usize(0..6)).fold(start, |text, _| text + random.choice(pieces).unwrap())
    };
    let texts: Vec<String> = (0..4000).map(text).collect();
    let rows: Vec<_> = texts.iter().enumerate().map(|(id, text)| format!("({id}, $${text}$$)")).collect();
    let scratch = Scratch::new(&format!("CREATE TABLE t (id int, iri text); INSERT INTO t VALUES {}", rows.join(",")));
    scratch.file("m.yml", "mappings: {t: {sources: [{table: t}], s: $(iri), po: [['http://e.org/id', $(id)]]}}");
    let query = "SELECT (STR(?id) AS ?n) { ?s ?p ?id } ORDER BY ?id";
    let kept = scratch.run(&["query", "-m", "m.yml", "--skip-invalid", "--format", "csv", query]).ok();
    let kept: Vec<&str> = kept.lines().skip(1).map(|id| texts[id.parse::<usize>().unwrap()].as_str()).collect();
    let valid: Vec<&str> = texts.iter().map(String::as_str).filter(|text| oxiri::Iri::parse(*text).is_ok()).collect();
    assert!((500..3500).contains(&valid.len()));
    assert_eq!(kept, valid);
}
