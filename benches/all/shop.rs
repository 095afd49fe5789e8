//! A generated database of tracks, which the benchmarks of the front doors share.

use crate::harness::Scratch;

const MAPPING: &str = r#"
prefixes: {ex: "http://example.org/"}
mappings:
  album:
    sources: [{table: album}]
    s: ex:album/$(id)
    po: [[a, ex:Album], [ex:title, $(title)]]
  track:
    sources: [{table: track}]
    s: ex:track/$(id)
    po:
      - [a, ex:Track]
      - [ex:name, $(name)]
      - [ex:milliseconds, $(milliseconds)]
      - [ex:price, $(price)]
      - [ex:album, ex:album/$(album)~iri]
"#;

/// Ten solutions for each track.
pub const TENFOLD: &str = "SELECT ?track ?name ?n { ?track ex:name ?name VALUES ?n { 0 1 2 3 4 5 6 7 8 9 } }";

/// This many tracks and a tenth as many albums, under `ontofold.yaml`.
pub fn shop(tracks: usize) -> Scratch {
    let scratch = Scratch::new(&format!(
        "CREATE TABLE album (id int PRIMARY KEY, title text NOT NULL);
         CREATE TABLE track (id int PRIMARY KEY, name text NOT NULL, milliseconds int, price numeric(6, 2), album int);
         INSERT INTO album SELECT n, 'Album ' || md5(n::text) FROM generate_series(0, {tracks} / 10 - 1) n;
         INSERT INTO track SELECT n, 'Track ' || left(md5(n::text), 16), 90000 + n % 300000, n % 500 / 100.0, n / 10
         FROM generate_series(0, {tracks} - 1) n;
         ALTER TABLE track ADD FOREIGN KEY (album) REFERENCES album"
    ));
    scratch.sql("VACUUM ANALYZE");
    scratch.file("shop.yml", MAPPING).file("ontofold.yaml", "mappings: shop.yml");
    scratch
}

/// Chinook, if `CHINOOK` names a folder with `chinook.sql`, `mapping.yml` and `ontology.ttl`; else a shop of its size.
pub fn small_project() -> (&'static str, Scratch) {
    let Ok(folder) = std::env::var("CHINOOK").map(|folder| std::path::absolute(folder).unwrap()) else {
        return ("a generated shop (set CHINOOK for Chinook)", shop(3500));
    };
    let scratch = Scratch::new(&std::fs::read_to_string(folder.join("chinook.sql")).unwrap());
    scratch.sql("VACUUM ANALYZE");
    scratch.file(
        "ontofold.yaml",
        format!("mappings: {:?}\nontology: {:?}", folder.join("mapping.yml"), folder.join("ontology.ttl")),
    );
    ("Chinook", scratch)
}

/// A small query that either project answers: one value of one track.
pub fn small_query(scratch: &Scratch) -> String {
    let first = "SELECT ?s { ?s a ?class FILTER(CONTAINS(STR(?s), 'track/')) } ORDER BY ?s LIMIT 1";
    let track = scratch.run(&["query", first]).rows().concat();
    let name = scratch.run(&["query", &format!("SELECT ?p {{ {track} ?p ?o FILTER(isLiteral(?o)) }}")]).rows();
    format!("SELECT ?value {{ {track} {} ?value }}", name[0])
}
