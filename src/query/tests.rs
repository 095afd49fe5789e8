//! What the reader makes of queries, right and wrong.

use super::*;

fn read(query: &str) -> Result<Query> {
    let prefixes =
        Prefixes::from([(String::new(), "http://e/".to_owned()), ("foaf".to_owned(), "http://f/".to_owned())]);
    let text = Text::new("q", query);
    work::require_stack(depth(&text), || parse(&text, &prefixes, None, &Bindings::new())).map(|sparql| sparql.algebra)
}

/// Asserts that a query means what spargebra itself takes `plain` to mean.
#[track_caller]
fn same(query: &str, plain: &str) {
    let parser = SparqlParser::new().with_prefix("", "http://e/").unwrap();
    assert_eq!(read(query).unwrap(), parser.parse_query(plain).unwrap());
}

#[test]
fn reads_what_the_standard_says() {
    let integer = "^^<http://www.w3.org/2001/XMLSchema#integer>";
    same("ASK { ?s :a.b.c +1. }", &format!("ASK {{ ?s <http://e/a.b.c> '+1'{integer} }}"));
    same("ASK { FILTER(STR(-01) = ?a -1) }", &format!("ASK {{ FILTER(STR('-01'{integer}) = (?a - 1)) }}"));
    same("ASK { FILTER(?a - ?b - ?c < ?a / ?b / ?c) }", "ASK { FILTER(((?a - ?b) - ?c) < ((?a / ?b) / ?c)) }");
    same("ASK { FILTER(?a<?b && ?c>?d) }", "ASK { FILTER(?a < ?b && ?c > ?d) }");
    same("ASK { FILTER(CONCAT (TRUE, BNODE ( #\n))) }", "ASK { FILTER(CONCAT(true, BNODE())) }");
    same("SELECT * { ?z :p ?a }", "SELECT ?z ?a { ?z :p ?a }");
    same("SELECT ?b { ?a :p 1 } GROUP BY (?a AS ?b)", "SELECT ?b { ?a :p 1 BIND(?a AS ?b) } GROUP BY ?b");
    for query in [
        "ASK { ?s !:p ?o FILTER(!?a = !BOUND(?b) || !NOT EXISTS { ?s :p? ?o } && !'x'@en) FILTER regex(SUBSTR(?a, 1), 'x', 'i') }",
        "SELECT (?a AS ?b) (BOUND(?b) AS ?c) { ?a :p 1.5, 1.e3 } ORDER BY DESC(?b) VALUES (?a ?d) { (1 UNDEF) }",
    ] {
        same(query, query);
    }
    assert_eq!(
        read("CONSTRUCT { ?s :p ?z } WHERE { ?s ?p ?o } GROUP BY ?s (STR(?o) AS ?z) HAVING(COUNT(*) > 1)").unwrap(),
        read("CONSTRUCT { ?s :p ?z } { SELECT ?s ?z (1 AS ?_1) { ?s ?p ?o } GROUP BY ?s (STR(?o) AS ?z) HAVING(COUNT(*) > 1) }").unwrap(),
    );
    assert!(read("ASK { ?s ?p ?o } HAVING(COUNT(*) > 1)").is_ok());
    assert!(read("SELECT (COUNT(*) AS ?n) (?n * 2 AS ?m) { ?s ?p ?o }").is_ok());
}

#[test]
fn made_up_names_are_stable() {
    let query = "SELECT (SUM(?_0) AS ?n) { [] :p/:q ?_0 } GROUP BY STR(?_0) HAVING(COUNT(*) > 1)";
    assert_eq!(read(query).unwrap(), read(query).unwrap());
    assert!(read(query).unwrap().to_sse().contains("?_0_"));
}

#[test]
fn errors_name_the_place_and_the_cause() {
    for (query, expected) in [
        ("SELECT * {\n ?s ?p ?o\n ?s ?p ?o }", "q:3:2: unexpected `?s` (is a `.`"),
        ("SELECT * { ?s fof:name ?o }", "q:1:15: the prefix `fof:` is not declared (did you mean `foaf`?)"),
        ("SELECT * {\n?s ?p ?o OPTINAL {\n} }", "q:2:10: unexpected `OPTINAL` (did you mean `OPTIONAL`?)"),
        ("SELECT * { ?s ?p }", "q:1:18: unexpected `}`"),
        ("SELECT * { ?s ?p ?o", "q:1:10: this `{` is never closed"),
        ("SELECT * { } LIMIT", "q:1:19: the text ends too soon"),
        ("SELECT * { } ?x", "q:1:14: unexpected `?x`"),
        ("SELECT * { ?s ?p <x> }", "q:1:18: `<x>` is a relative IRI"),
        ("SELECT * { { SELECT ?s (COUNT(*) AS ?n) { ?s ?p ?o } } }", "q:1:14: SELECT uses a variable"),
        ("SELECT ?s (COUNT(*) AS ?n) { ?s ?p ?o }", "q:1:1: SELECT uses a variable"),
        ("ASK { ?s ?p ?o BIND(1 AS ?o) BIND(2 AS ?x) }", "q:1:26: BIND assigns"),
        ("SELECT (?s AS ?t) (COUNT(*) AS ?n) { ?s ?p ?o }", "q:1:1: SELECT uses a variable"),
        ("ASK { :a\\:b :p 1 }", "q:1:9: unexpected `\\`"),
        ("ASK { FILTER(?a<?b&&?c>?d) }", "q:1:16: `<?b&&?c>` reads as an IRI"),
        ("ASK { VALUES (?a ?b) { (1) } }", "q:1:28: each row of VALUES"),
        ("ASK { FILTER REGEX(?a) }", "q:1:14: `REGEX` takes 2 or 3"),
        (" ", "q:1:1: the query is empty"),
    ] {
        let message = read(query).unwrap_err().to_string();
        assert!(message.starts_with(expected), "{query}\n{message}");
    }
}

#[test]
fn deep_queries_are_read_or_refused() {
    let nested =
        |open: &str, close: &str, depth| format!("ASK {{ FILTER({}?x{}) }}", open.repeat(depth), close.repeat(depth));
    assert!(read(&nested("!(REPLACE(", ", 'a', 'b'))", 90)).is_ok());
    for query in [
        nested("(", ")", 100_000),
        nested("!", "", 100_000),
        nested("?x || ", "", 50_000),
        nested("GROUP_CONCAT(", ")", 40),
        format!("ASK {{ {} {{}} }}", "{} UNION ".repeat(20_000)),
    ] {
        assert!(read(&query).is_err());
    }
}

#[test]
fn an_update_may_declare_prefixes_between_operations() {
    let text =
        Text::new("u", "PREFIX a: <a:> INSERT DATA { a:s a:p 1 }; PREFIX a: <b:> CLEAR GRAPH a:g; PREFIX c: <c:>");
    let plain = SparqlParser::new().parse_update("INSERT DATA { <a:s> <a:p> 1 }; CLEAR GRAPH <b:g>").unwrap();
    assert_eq!(parse_update(&text, &Prefixes::new(), None, &Bindings::new()).unwrap().algebra, plain);
}

#[test]
fn no_mutation_of_a_query_panics() {
    let query = "PREFIX é: <a:\\u00e9> SELECT ?s (SUM(-1.5e3) AS ?n) { ?s é:a.b\\/c|!a [ :p '''x'''@en ], _:b \
        FILTER(!REGEX(?s, \"\\\"\") && ?n<2) BIND(1 AS ?x) { SELECT * { VALUES ?v { 1 } } } } GROUP BY ?s # end";
    assert!(read(query).is_ok());
    for mutant in crate::input::mutants(query, 2000) {
        if let Err(error) = read(&mutant) {
            assert!(error.place().is_some() && error.render(false).starts_with("error"), "{mutant}\n{error}");
        }
    }
}
