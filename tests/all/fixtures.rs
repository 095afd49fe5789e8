//! Small projects that several topics share.

use crate::harness::Scratch;

pub const RIVERS: &str = r#"
prefixes: {ex: "http://example.org/"}
mappings:
  river:
    sources: [{table: river}]
    s: ex:river/$(id)
    po: [[a, ex:River], [ex:name, $(name)], [ex:length, $(length_km)]]
  slow:
    sources: [{table: slow}]
    s: ex:slow/$(id)
    po: [[ex:slow, $(id)]]
  many:
    sources: [{table: many}]
    s: ex:many/$(id)
    po: [[ex:many, $(id)]]
  failing:
    sources: [{table: failing}]
    s: ex:failing/$(id)
    po: [[ex:failing, $(id)]]
"#;

pub const NAMES: &str = "SELECT ?name { ?river ex:name ?name } ORDER BY ?name";
/// Computes for minutes before its first row.
pub const SLOW: &str = "SELECT * { ?s ex:slow ?o }";
/// Streams more rows than anybody waits for.
pub const MANY: &str = "SELECT * { ?s ex:many ?o . ?t ex:many ?p }";
/// Fails after many rows.
pub const FAILING: &str = "SELECT * { ?s ex:failing ?o }";

pub const RIVER_TABLES: &str = "
    CREATE TABLE river (id int PRIMARY KEY, name text NOT NULL, length_km int);
    INSERT INTO river VALUES (1, 'Ebro', 930), (2, 'Miño', NULL);
    CREATE TABLE slow (id int PRIMARY KEY);
    CREATE TABLE many (id int PRIMARY KEY);
    CREATE TABLE failing (id int PRIMARY KEY);";

const WATER: &str = "@prefix ex: <http://example.org/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
    ex:River rdfs:subClassOf ex:Water . ex:Lake rdfs:subClassOf ex:Water .";

pub fn write_river_project(scratch: &Scratch) {
    scratch.file("rivers.yml", RIVERS).file("water.ttl", WATER);
    scratch.file("ontofold.yaml", "mappings: rivers.yml\nontology: water.ttl\n");
}

/// Two rivers, under `ontofold.yaml`.
pub fn rivers() -> Scratch {
    let scratch = Scratch::new(RIVER_TABLES);
    write_river_project(&scratch);
    scratch
}

/// The same, with what [`SLOW`], [`MANY`] and [`FAILING`] need.
pub fn troubled_rivers() -> Scratch {
    let scratch = rivers();
    scratch.sql(
        "DROP TABLE slow;
         CREATE VIEW slow AS SELECT 1 AS id FROM pg_sleep(300);
         INSERT INTO many SELECT generate_series(1, 50000);
         DROP TABLE failing;
         CREATE VIEW failing AS SELECT id + 0 / (50000 - id) AS id FROM many;
         ANALYZE many",
    );
    scratch.file("rivers.yml", RIVERS.replace("{table: failing}", "{table: failing, keys: [[id]]}"));
    scratch
}
