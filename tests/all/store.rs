//! The store, as its commands show it.

mod safety;
mod updates;

use crate::endpoint::Endpoint;
use crate::harness::{Scratch, checkout};

const PREFIXES: &str = "@prefix : <http://e/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n";
const PETS: &str = ":rex a :Dog ; :name \"Rex\"@en . :Dog rdfs:subClassOf :Animal .";
const STRATEGIES: [&str; 2] = ["--strategy=reformulate", "--strategy=saturate"];

fn loaded(turtle: &str) -> Scratch {
    let scratch = Scratch::new("");
    scratch.file("data.ttl", format!("{PREFIXES}{turtle}")).run(&["store", "load", "data.ttl"]).ok();
    scratch.run(&["store", "saturate"]).ok();
    scratch
}

/// The rows that both strategies give.
#[track_caller]
fn ask(scratch: &Scratch, options: &[&str], query: &str) -> Vec<String> {
    let query = format!("PREFIX : <http://e/> {query}");
    let [one, other] =
        STRATEGIES.map(|strategy| scratch.run(&[&["query", "--store", strategy, &query], options].concat()).rows());
    assert_eq!(one, other);
    one.iter().map(|row| row.replace("http://e/", "")).collect()
}

#[track_caller]
fn update(scratch: &Scratch, update: &str) {
    scratch.run(&["store", "update", &format!("PREFIX : <http://e/> {update}")]).ok();
}

fn status(scratch: &Scratch, options: &[&str]) -> serde_json::Value {
    serde_json::from_str(&scratch.run(&[&["store", "status", "--format", "json"], options].concat()).ok()).unwrap()
}

#[test]
fn terms_come_back_as_they_went_in() {
    let long: String = (0..20_000).map(|number| format!("{number:x}")).collect();
    let mut terms = vec![
        "\"01\"^^<http://www.w3.org/2001/XMLSchema#integer>".to_owned(),
        "\"\"".to_owned(),
        "\"tab\\t \\\\N 𝄞\"@en-gb".to_owned(),
        "_:b7".to_owned(),
        format!("\"{long}\""),
        format!("<http://e/{long}>"),
    ];
    let scratch = loaded(&format!(":s :p {} .", terms.join(", ")));
    terms.iter_mut().for_each(|term| *term = format!("<http://e/s> <http://e/p> {term} ."));
    let mut written: Vec<_> = scratch.run(&["materialize", "--store"]).ok().lines().map(str::to_owned).collect();
    written.sort();
    terms.sort();
    assert_eq!(written, terms);
    scratch
        .file("nul.nt", "<a:s> <a:p> \"\\u0000\" .")
        .run(&["store", "load", "nul.nt"])
        .fails(1, &["U+0000", "nul.nt"]);
}

#[test]
fn blank_nodes_belong_to_their_file_and_survive_updates() {
    let scratch = loaded("_:b :p 1 .");
    scratch.file("more.ttl", format!("{PREFIXES}_:b :p 2 .")).run(&["store", "load", "more.ttl"]).ok();
    update(&scratch, "INSERT { ?x :q ?made } WHERE { ?x :p 1 BIND(BNODE('x') AS ?made) }");
    update(&scratch, "INSERT { ?x :q ?made } WHERE { ?x :p 1 BIND(BNODE('x') AS ?made) }");
    assert_eq!(ask(&scratch, &[], "SELECT ?x ?n (COUNT(?y) AS ?k) { ?x :p ?n ; :q ?y } GROUP BY ?x ?n"), ["_:b\t1\t2"]);
}

#[test]
fn a_copy_from_an_absent_graph_leaves_its_target_alone() {
    let scratch = loaded(":s :p 1 .");
    for verb in ["COPY", "MOVE"] {
        let misspelt = format!("ADD DEFAULT TO <a:g>; MOVE <a:g> TO <a:g>; {verb} GRAPH <a:h> TO DEFAULT");
        scratch.run(&["store", "update", &misspelt]).fails(1, &["no graph <a:h>"]);
        update(
            &scratch,
            &format!("INSERT DATA {{ :s :p 1 ; :q 2 }}; {verb} SILENT :h TO DEFAULT; DELETE DATA {{ :s :q 2 }}"),
        );
        assert_eq!(ask(&scratch, &[], "SELECT ?o { :s ?p ?o }"), ["1"]);
    }
    update(&scratch, "MOVE DEFAULT TO :g; MOVE :g TO :h");
    assert_eq!(ask(&scratch, &[], "SELECT ?g { GRAPH ?g { :s :p 1 } }"), ["<h>"]);
}

#[test]
fn two_terms_with_one_id_are_refused() {
    let scratch = loaded(PETS);
    // No such pair is known, so the dictionary is made to hold another term under the id of one.
    scratch.sql("UPDATE ontofold.term SET text = 'http://e/other' WHERE text = 'http://e/rex'");
    scratch.run(&["store", "load", "data.ttl"]).fails(1, &["same 64-bit hash"]);
}

#[test]
fn sat_follows_the_files_that_it_was_made_under() {
    let scratch = loaded(PETS);
    scratch.file("o.ttl", format!("{PREFIXES}:Animal rdfs:subClassOf :Being ."));
    scratch.run(&["query", "--strategy=saturate", "-t", "o.ttl", "ASK {}"]).fails(1, &["store saturate"]);
    assert_eq!(status(&scratch, &["-t", "o.ttl"])["sat_is_current"], false);
    scratch.run(&["store", "saturate", "-t", "o.ttl"]).ok();
    std::fs::rename(scratch.path("o.ttl"), scratch.path("moved.ttl")).unwrap();
    update(&scratch, "INSERT DATA { :fido a :Dog }");
    assert_eq!(ask(&scratch, &["-t", "moved.ttl"], "SELECT ?x { ?x a :Being }"), ["<fido>", "<rex>"]);
    assert_eq!(status(&scratch, &["-t", "moved.ttl"])["sat_is_current"], true);
    scratch.run(&["query", "--strategy=saturate", "ASK {}"]).fails(1, &["other ontologies"]);
    scratch
        .run(&["query", "--strategy=saturate", "-t", "moved.ttl", "--entailment=rdfs", "ASK {}"])
        .fails(1, &["--entailment owl"]);
}

#[test]
fn the_store_joins_with_mapped_tables() {
    let scratch = loaded(&format!("{PETS} :owns rdfs:range :Animal ."));
    scratch.sql("CREATE TABLE owner (id int PRIMARY KEY, pet text); INSERT INTO owner VALUES (1, 'rex'), (2, 'tom')");
    let mapping = "prefixes: {e: 'http://e/'}\nmappings: {o: {sources: [{table: owner}], s: 'e:o$(id)', po: [['e:owns', 'e:$(pet)~iri']]}}";
    scratch.file("m.yml", mapping);
    assert_eq!(ask(&scratch, &["-m", "m.yml"], "SELECT ?o ?n { ?o :owns/:name ?n }"), ["<o1>\t\"Rex\"@en"]);
    assert_eq!(ask(&scratch, &["-m", "m.yml"], "SELECT ?x { ?x a :Animal }"), ["<rex>", "<tom>"]);
    scratch.run(&["store", "load", "-m", "m.yml", "--graph", "http://e/g"]).ok();
    assert_eq!(ask(&scratch, &[], "SELECT ?g ?x { GRAPH ?g { ?x a :Animal } }"), ["<g>\t<rex>", "<g>\t<tom>"]);
}

#[test]
fn merged_graphs_entail_together() {
    let scratch = loaded("");
    scratch.file("o.ttl", format!("{PREFIXES}:in a <http://www.w3.org/2002/07/owl#TransitiveProperty> ."));
    scratch.run(&["store", "saturate", "-t", "o.ttl"]).ok();
    update(&scratch, "INSERT DATA { GRAPH :g { :a :in :b } GRAPH :h { :b :in :c } }");
    assert_eq!(ask(&scratch, &["-t", "o.ttl"], "SELECT ?x FROM :g FROM :h { :a :in ?x }"), ["<b>", "<c>"]);
    assert_eq!(ask(&scratch, &["-t", "o.ttl"], "SELECT ?x FROM :g { :a :in ?x }"), ["<b>"]);
}

#[test]
fn an_update_matches_what_is_entailed_and_a_copy_takes_what_is_stated() {
    let scratch = loaded(PETS);
    update(&scratch, "COPY DEFAULT TO :g ; INSERT { ?x :legs 4 } WHERE { ?x a :Animal }");
    assert_eq!(ask(&scratch, &[], "SELECT ?x { ?x :legs 4 }"), ["<rex>"]);
    assert_eq!(status(&scratch, &[])["triples"], 7);
    scratch.run(&["store", "update", "CLEAR ALL ; LOAD <http://e/x>"]).fails(1, &["fetches nothing"]);
    assert_eq!(status(&scratch, &[])["triples"], 7);
    update(&scratch, "CLEAR ALL");
    assert_eq!(scratch.sql("SELECT text FROM ontofold.term WHERE text ILIKE '%rex%'"), [""; 0]);
}

#[test]
fn the_users_own_tables_are_left_alone() {
    let scratch = Scratch::new(
        "CREATE TABLE _sqlx_migrations (version bigint); INSERT INTO _sqlx_migrations VALUES (7);
         CREATE SCHEMA ontofold; CREATE TABLE ontofold.mine AS SELECT 8",
    );
    scratch.run(&["query", "--store", "ASK {}"]).fails(1, &["no store", "store load"]);
    update(&scratch, "INSERT DATA { :a :b :c }");
    scratch.run(&["store", "drop"]).fails(2, &["--yes"]);
    scratch.run(&["store", "drop", "--yes"]).ok();
    assert_eq!(scratch.sql("TABLE _sqlx_migrations UNION ALL TABLE ontofold.mine"), ["7", "8"]);
    assert_eq!(scratch.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'ontofold'"), ["mine"]);
}

#[test]
fn a_newer_format_is_refused() {
    let scratch = loaded(PETS);
    scratch.sql("INSERT INTO ontofold.store_migrations VALUES (99, 'later', now(), true, '', 0)");
    for command in [
        &["query", "--store", "ASK {}"][..],
        &["store", "load", "data.ttl"],
        &["store", "saturate"],
        &["store", "status"],
    ] {
        scratch.run(command).fails(1, &["format 99", "upgrade"]);
    }
}

/// The dump is of `PETS`, saturated under one ontology and one rule. It must never be made again.
#[test]
fn a_store_of_format_1_opens() {
    let scratch = Scratch::new(&std::fs::read_to_string(checkout("tests/all/store/format-1.sql")).unwrap());
    scratch.file("o.ttl", format!("{PREFIXES}:Animal rdfs:subClassOf :Being ."));
    scratch.file("r.dlgp", "<http://e/Named>(X) :- <http://e/name>(X, Y).");
    update(&scratch, "INSERT DATA { :fido a :Dog ; :name 'Fido' }");
    let query = "SELECT ?x ?n { ?x a :Being, :Named ; :name ?n }";
    assert_eq!(ask(&scratch, &["-t", "o.ttl", "--rules", "r.dlgp"], query), ["<fido>\t\"Fido\"", "<rex>\t\"Rex\"@en"]);
}

#[test]
fn a_server_takes_updates_and_sees_those_of_others() {
    let scratch = loaded(PETS);
    scratch.run(&["serve", "--allow-update"]).fails(1, &["token"]);
    let server = Endpoint::start(scratch.command(&["serve", "--allow-update"]).env("ONTOFOLD_TOKEN", "word"));
    let (token, form) = ("Authorization: Bearer word", "Content-Type: application/sparql-update");
    let animals = |strategy| {
        let path = crate::endpoint::path_of("SELECT ?x { ?x a <http://e/Animal> }");
        let reply = server.send(&format!("GET {path}&strategy={strategy}"), &[token, "Accept: text/csv"], b"");
        reply.is(200, "rex").text().lines().count() - 1
    };
    let cat = b"PREFIX : <http://e/> INSERT DATA { :tom a :Cat . :Cat rdfs:subClassOf :Animal }";
    server.send("POST /update", &[form], cat).is(401, "");
    server.send("POST /update", &[form, token], b"INSERT").is(400, "");
    assert_eq!(["reformulate", "saturate"].map(animals), [1, 1]);
    assert_eq!(server.send("POST /update", &[form, token], cat).status, 204);
    assert_eq!(["reformulate", "saturate"].map(animals), [2, 2]);
    update(&scratch, "INSERT DATA { :nemo a :Animal }");
    assert_eq!(["reformulate", "saturate"].map(animals), [3, 3]);
}

#[test]
fn compare_finds_a_disagreement() {
    let scratch = loaded(PETS);
    scratch.file("q/animals.rq", "SELECT ?x { ?x a <http://e/Animal> }");
    let csv = scratch.run(&["compare", "q", "--format", "csv", "--plot", "q.svg"]).ok();
    assert!(csv.contains("\nanimals,1,1,1,") && csv.contains(",same,3,"), "{csv}");
    assert!(std::fs::read_to_string(scratch.path("q.svg")).unwrap().contains("animals (1)"));
    scratch.sql("DELETE FROM ontofold.sat");
    scratch.run(&["compare", "q"]).fails(3, &["animals: saturation gives"]);
}

#[test]
fn a_join_on_a_mere_value_waits_only_if_others_connect_its_triples() {
    let scratch = loaded(":a :cites :b, :c ; :year 1 . :b :year 1 . :c :year 2 . :d :year 1 .");
    let same_year = "?p :year ?y . ?q :year ?y";
    for (more, expected, waits) in
        [("?p :cites ?q", &["<a>\t<b>"][..], true), ("?p :cites :c", &["<a>\t<a>", "<a>\t<b>", "<a>\t<d>"], false)]
    {
        let query = format!("SELECT ?p ?q {{ {same_year} . {more} }}");
        assert_eq!(ask(&scratch, &[], &query), expected);
        let sql = scratch.run(&["explain", "--store", "--show", "sql", &format!("PREFIX : <http://e/> {query}")]).ok();
        assert_eq!(sql.contains("+ 0"), waits, "{sql}");
    }
}

#[test]
fn compare_leaves_out_the_axioms_of_a_source_that_is_not_trusted() {
    let scratch = loaded(PETS);
    let project = "sources: {low: {mappings: m.yml, ontology: low.ttl, confidence: 0.5}}";
    scratch.sql("CREATE TABLE t (id int)");
    scratch.file("m.yml", "mappings: {t: {sources: {table: t}, s: 'urn:$(id)', po: [[a, 'urn:T']]}}");
    scratch.file("ontofold.yaml", project).file("low.ttl", format!("{PREFIXES}:Dog rdfs:subClassOf :Pest ."));
    scratch.file("q.rq", "SELECT * { ?x a ?c }").run(&["store", "saturate", "--min-confidence", "0.9"]).ok();
    assert!(
        scratch
            .run(&["compare", "q.rq", "--min-confidence", "0.9", "--runs", "1", "--no-virtual"])
            .ok()
            .contains("same")
    );
}
