//! Bindings that flow down, work that goes below unions, and what those must not change.

use super::{answers, mapped};
use crate::harness::Scratch;
use crate::library::{EX, Mapped};

/// A chain of 3,000 stops, of which the first ten have a note.
fn stops() -> (Scratch, Mapped) {
    let scratch = Scratch::new(
        "CREATE TABLE stop (id int PRIMARY KEY, name text UNIQUE NOT NULL, next int); CREATE INDEX ON stop (next);
         INSERT INTO stop SELECT i, 's' || i, nullif(i + 1, 3001) FROM generate_series(1, 3000) i;
         CREATE TABLE note (stop int PRIMARY KEY, body text, price numeric(4, 1), link text);
         INSERT INTO note SELECT i, 'n' || i, i, 'http://example.org/' || i + 1 FROM generate_series(1, 10) i; ANALYZE",
    );
    let tables = [
        ("stop", "ex:$(id)", "[a, ex:Stop], [ex:name, $(name)], [ex:next, ex:$(next)~iri], [ex:says, $(name)]"),
        ("note", "ex:$(stop)", "[a, ex:Noted], [ex:says, $(body)], [ex:price, $(price)], [ex:link, $(link)~iri]"),
    ];
    let mapped = mapped(&scratch, &tables);
    (scratch, mapped)
}

/// The rows that the recursions of a statement give, by PostgreSQL's own count.
fn recursive_rows(scratch: &Scratch, sql: &str) -> usize {
    let plan = scratch.sql(&format!("EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF) {sql}"));
    let rows = |line: &String| line.split("rows=").nth(1)?.split([' ', '.']).next()?.parse::<usize>().ok();
    let counts: Vec<usize> = plan.iter().filter(|line| line.contains("Recursive Union")).filter_map(rows).collect();
    assert!(!counts.is_empty(), "{plan:#?}");
    counts.iter().sum()
}

#[test]
fn a_path_starts_from_its_bound_end_however_that_is_bound() {
    let (scratch, mapped) = stops();
    for pattern in [
        "?a ex:next+ ?b FILTER(?a = ex:2998)",
        "BIND(ex:2998 AS ?a) ?a ex:next+ ?b",
        "?a ex:next+ ?b VALUES ?a { ex:2998 }",
        "?a ex:name 's2998' OPTIONAL { ?a ex:next+ ?b }",
        "?a ex:name 's2998' { SELECT DISTINCT ?a ?b { ?a ex:next+ ?b } }",
        "?b ^ex:next+ ?a . ?a ex:name 's2998'",
    ] {
        let prepared = mapped.prepare(&format!("SELECT ?b {{ {pattern} }}"), Default::default()).unwrap();
        let mut found: Vec<_> = crate::library::rows(&prepared).unwrap().iter().map(crate::library::line).collect();
        found.sort();
        assert_eq!(found, [":2999", ":3000"], "{pattern}");
        assert!(recursive_rows(&scratch, prepared.sql()) < 10, "{pattern}");
    }
}

#[test]
fn a_union_is_searched_inside_optional_and_after_it() {
    let (_scratch, mapped) = stops();
    let inside = "SELECT ?w { ?s ex:name 's3' OPTIONAL { ?s ex:says ?w } }";
    answers(&mapped, inside, &["'n3'", "'s3'"]).by("seed");
    // Where the OPTIONAL finds nothing, ?t is free, and so meets every note.
    let after = "SELECT (COUNT(*) AS ?n) { ?s ex:name 's3000' OPTIONAL { ?s ex:next ?t } ?t ex:says ?w }";
    answers(&mapped, after, &["3010^integer"]);
    answers(&mapped, "SELECT ?n { ex:4 ex:link ?t . ?t ex:name ?n }", &["'s5'"]);
}

#[test]
fn the_classes_in_use_are_found_from_one_row_of_each_table() {
    let (_scratch, mapped) = stops();
    answers(&mapped, "SELECT DISTINCT ?c { ?s a ?c }", &[":Noted", ":Stop"]).by("first row");
    let counts = "SELECT ?c (COUNT(*) AS ?n) { ?s a ?c } GROUP BY ?c";
    answers(&mapped, counts, &[":Noted 10^integer", ":Stop 3000^integer"]).by("early count");
}

#[test]
fn the_top_rows_of_a_union_are_those_of_the_whole_order() {
    let (_scratch, mapped) = stops();
    let top = "SELECT ?v { { ?s ex:price ?v } UNION { ?s ex:name ?v } } ORDER BY DESC(STR(?v)) LIMIT 2";
    assert_eq!(mapped.try_lines(top).unwrap(), ["'s999'", "'s998'"]);
    let numbers = "SELECT (STR(?s) AS ?i) { { ?s ex:price ?v } UNION { BIND(9.5e0 AS ?v) } } ORDER BY DESC(?v) LIMIT 3";
    assert_eq!(mapped.try_lines(numbers).unwrap(), ["'http://example.org/10'", "-", "'http://example.org/9'"]);
}

#[test]
fn a_fresh_value_is_drawn_once_for_each_solution() {
    let (_scratch, mapped) = stops();
    for fresh in ["RAND()", "UUID()", "BNODE()"] {
        let joined = format!("{{ ?s ex:price ?p BIND({fresh} AS ?r) }} ?s ex:says ?w");
        answers(&mapped, &format!("SELECT (COUNT(DISTINCT ?r) AS ?n) {{ {joined} }}"), &["10^integer"]);
        let copied = format!("?s ex:price ?p BIND({fresh} AS ?r) BIND(?r AS ?t) FILTER(sameTerm(?r, ?t))");
        answers(&mapped, &format!("SELECT (COUNT(*) AS ?n) {{ {copied} }}"), &["10^integer"]);
    }
}

#[test]
fn a_recursion_holds_columns_of_any_width() {
    let scratch = Scratch::new(
        "CREATE TABLE a (x varchar(2), y varchar(5)); INSERT INTO a VALUES ('p', 'q');
         CREATE TABLE b (x varchar(9) COLLATE \"C\", y text); INSERT INTO b VALUES ('q', 'longer');
         CREATE TABLE c (x numeric(3), y numeric(9)); INSERT INTO c VALUES (1, 2), (2, 12345)",
    );
    let link = "[ex:to, ex:$(y)~iri]";
    let mapped = mapped(
        &scratch,
        &[("a", "ex:$(x)", link), ("b", "ex:$(x)", link), ("c", "ex:n/$(x)", "[ex:on, ex:n/$(y)~iri]")],
    );
    answers(&mapped, "SELECT * { ex:p ex:to+ ?o }", &[":longer", ":q"]);
    answers(&mapped, "SELECT * { ?s ex:on+ ?o }", &[":n/1 :n/12345", ":n/1 :n/2", ":n/2 :n/12345"]);
}

#[test]
fn a_test_that_spells_an_iri_is_kept_from_parallel_workers() {
    let scratch = Scratch::new(
        "CREATE TABLE book (id int, title text PRIMARY KEY);
         INSERT INTO book SELECT i, 'b' || i FROM generate_series(1, 20000) i;
         CREATE TABLE click (id int PRIMARY KEY, url text NOT NULL);
         INSERT INTO click SELECT i, 'http://example.org/shelf/s%20' || i FROM generate_series(1, 3000) i;
         CREATE TABLE shelved (book int, shelf text NOT NULL);
         INSERT INTO shelved SELECT i, 's ' || i FROM generate_series(1, 200) i; ANALYZE",
    );
    let tables = [
        ("book", "ex:book/$(id)", "[ex:title, $(title)]"),
        ("click", "ex:click/$(id)", "[ex:url, $(url)~iri]"),
        ("shelved", "ex:shelf/$(shelf)", "[ex:holds, ex:book/$(book)~iri]"),
    ];
    let query = "SELECT ?c ?t { ?c ex:url ?shelf . ?b ex:title ?t FILTER EXISTS { ?shelf ex:holds ?b } }";
    let prepared = mapped(&scratch, &tables).prepare(query, Default::default()).unwrap();
    let eager = "SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = '64kB';
        SET parallel_leader_participation = off";
    assert_eq!(scratch.sql(&format!("{eager}; {}", prepared.sql())).len(), 200);
}

#[test]
fn the_facts_of_files_are_filtered_joined_and_counted_before_the_database_is_asked() {
    let (scratch, _) = stops();
    let fact = |at: usize| format!("ex:{at} ex:zone {} ; ex:says \"a \\\"{at}\\\", b\\\\\" .\n", at % 3);
    scratch.file("facts.ttl", format!("@prefix ex: <{EX}> .\n{}", (1..=90).map(fact).collect::<String>()));
    let run = |command: &[&str], query| {
        scratch.run(&[command, &["-m", "mapping.yml", "--facts", "facts.ttl", query]].concat())
    };
    let sql = |query| run(&["explain", "--show", "sql"], query).ok();
    let rows = |query| run(&["query", "--format", "csv"], query).rows();
    let counted = "SELECT ?z (COUNT(*) AS ?n) { ?s ex:zone ?z FILTER(!sameTerm(?z, 0)) } GROUP BY ?z";
    assert_eq!(rows(counted), ["1,30", "2,30"]);
    assert!(sql(counted).len() < 600, "{}", sql(counted));
    let paired = "SELECT (COUNT(?z) AS ?n) { ?s ex:zone 1 OPTIONAL { ?s ex:zone ?z FILTER(?s != ex:1) } }";
    assert_eq!(rows(paired), ["29"]);
    let listed = "SELECT ?w { ?s ex:name 's77' ; ex:says ?w }";
    assert_eq!(rows(listed), [r#""a ""77"", b\""#, "s77"]);
    assert!(sql(listed).contains("unnest"), "{}", sql(listed));
}

#[test]
fn a_path_walks_the_edges_of_a_large_hierarchy() {
    let (scratch, _) = stops();
    let edge =
        |at: usize| format!("<{EX}C{at}> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <{EX}C{}> .\n", at + 1);
    scratch.file("chain.nt", (0..300).map(edge).collect::<String>());
    for (pattern, count) in [
        ("ex:C290 rdfs:subClassOf* ?c", 11),
        ("?c rdfs:subClassOf+ ex:C7", 8),
        ("ex:C290 rdfs:subClassOf? ?c", 11),
        ("ex:C7 (^rdfs:subClassOf)+ ?c", 8),
    ] {
        let query = format!("SELECT ?c {{ {pattern} }}");
        assert_eq!(
            scratch.run(&["query", "-m", "mapping.yml", "-t", "chain.nt", &query]).rows().len(),
            count,
            "{pattern}"
        );
    }
}
