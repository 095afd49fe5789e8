//! Deep and long queries give statements that grow in line with them, and mangled ones never break the compiler.

use fastrand::Rng;
use ontofold::ErrorKind;

use crate::harness::Scratch;
use crate::library::{Mapped, optimised, pick, rows, seeds};

const TABLES: &str =
    "CREATE TABLE t (id int PRIMARY KEY, n int, d numeric, f float8, s text); CREATE TABLE u (k text, id int);
    INSERT INTO t VALUES (1, 1, 1.5, 2, 'a'); INSERT INTO u VALUES ('1', 1)";
const MAPPING: &str = "
  t: {sources: [{table: t}], s: ex:$(id), po: [[ex:n, $(n)], [ex:s, $(s)], [ex:p, ex:$(n)~iri], [ex:any, $(n)], [ex:any, $(d)], [ex:any, $(f)], [ex:any, $(s)]]}
  u: {sources: [{table: u}], s: ex:$(k), po: [[ex:p, ex:$(id)~iri], [ex:any, $(k), en~lang]]}";

/// A query, in which `@` is the step so many times over, its innermost `@` being the core. `#` numbers the steps,
/// and `~` is the number of the next.
const FAMILIES: [(&str, &str, &str); 21] = [
    ("SELECT * { ?s ex:any ?v BIND(@ AS ?r) }", "(@ + ?v)", "?v"),
    ("SELECT * { ?s ex:any ?v BIND(@ AS ?r) }", "(@ / 2e0)", "?v"),
    ("SELECT * { ?s ex:any ?v BIND(@ AS ?r) }", "ROUND(@)", "?v"),
    ("SELECT * { ?s ex:any ?v BIND(@ AS ?r) }", "IF(?v = #, #, @)", "?v"),
    ("SELECT * { ?s ex:any ?v BIND(@ AS ?r) }", "IF(@, ?v, #)", "?v"),
    ("SELECT * { ?s ex:any ?v BIND(@ AS ?r) }", "COALESCE(@, ?v * #)", "?v + 1"),
    ("SELECT * { ?s ex:any ?v BIND(@ AS ?r) }", "CONCAT(@, ?v)", "?v"),
    ("SELECT * { ?s ex:any ?v BIND(@ AS ?r) }", "STRAFTER(@, 'a')", "?v"),
    ("SELECT * { ?s ex:s ?v BIND(@ AS ?r) }", "REPLACE(ENCODE_FOR_URI(@), 'x', 'y')", "?v"),
    ("SELECT * { ?s ex:s ?v BIND(@ AS ?r) }", "xsd:string(xsd:double(@))", "?v"),
    ("SELECT * { ?s ex:any ?v FILTER(@) }", "!(@ && ?v != #)", "?v > 0"),
    ("SELECT ?v1 { ?s ex:n ?v0 @ }", "BIND(?v# + ?v# AS ?v~) @", ""),
    ("SELECT * { ?v0 ex:n ?n @ }", "OPTIONAL { ?v# ex:p ?v~ @ }", ""),
    ("SELECT * { ?v0 ex:n ?n @ }", "OPTIONAL { ?v# ex:p ?v~ } @", ""),
    ("SELECT * { ?s ex:n ?n @ }", "OPTIONAL { ?s ex:any ?v FILTER(?v != #) } @", ""),
    ("SELECT * { @ }", "{ ?v# ex:p ?v~ } UNION { ?v~ ex:p ?v# FILTER(false) } @", ""),
    ("SELECT * { ?v0 ex:n ?n @ }", "FILTER NOT EXISTS { ?v# ex:p ?v~ @ }", ""),
    ("SELECT * { ?v0 ex:n ?n @ }", "MINUS { ?v# ex:p ?v~ @ }", ""),
    ("SELECT * { @ }", "{ SELECT ?s (SUM(?v) AS ?v#) { ?s ex:n ?v @ } GROUP BY ?s }", ""),
    ("SELECT * { ex:1 @ ?o }", "(ex:p/@)*", "ex:p"),
    ("SELECT * { ex:1 @ ?o }", "ex:p*/@", "ex:p"),
];

#[test]
fn statements_grow_in_line_with_queries() {
    let scratch = Scratch::new(TABLES);
    let mapped = Mapped::new(&scratch, MAPPING);
    let mut faults = Vec::new();
    for (frame, step, core) in FAMILIES {
        let nested = |depth: usize| {
            let numbered = |at: usize| step.replace('#', &at.to_string()).replace('~', &(at + 1).to_string());
            (0..depth).fold(frame.to_owned(), |query, at| query.replace('@', &numbered(at))).replace('@', core)
        };
        let [short, long] = [8, 16].map(|depth| mapped.prepare(&nested(depth), optimised(true)).unwrap());
        // Each of these steps tests that none of those before it gave a value, so they grow with the square.
        let is_quadratic = step.starts_with("IF(?v") || step.starts_with("OPTIONAL { ?s");
        if long.sql().len() > short.sql().len() * if is_quadratic { 6 } else { 3 } {
            faults.push(format!("{step}: {} bytes, and {} at twice the depth", short.sql().len(), long.sql().len()));
        }
        faults.extend(rows(&short).err().map(|error| format!("{step}: {error}")));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_long_sum_is_printed_and_dropped_on_a_small_stack() {
    let scratch = Scratch::new(TABLES);
    let query = format!("SELECT (?n{} AS ?sum) {{ ex:1 ex:n ?n }}", " + ?n".repeat(999));
    let prepared = Mapped::new(&scratch, MAPPING).prepare(&query, optimised(true)).unwrap();
    assert_eq!(scratch.sql(prepared.sql()), ["1000"]);
}

#[test]
fn mangled_queries_are_answered_or_refused() {
    let scratch = Scratch::new(TABLES);
    let mapped = Mapped::new(&scratch, MAPPING);
    let queries = [
        "SELECT DISTINCT ?s ( SUM ( ?v ) AS ?t ) { ?s ex:any ?v OPTIONAL { ?s ex:p ?o } } GROUP BY ?s ORDER BY ?t LIMIT 1",
        "SELECT * { GRAPH ?o { ?s ?v ?t } ?s ex:p * ?o FILTER NOT EXISTS { ?o ex:n 1 } MINUS { ?s ex:s 'a' } }",
        "SELECT * { ?s ex:any ?v BIND ( REPLACE ( STR ( ?v ) , 'a' , 'b' ) AS ?t ) VALUES ?o { 1 'a' UNDEF } } ORDER BY ?o",
        "CONSTRUCT { ?s ex:p ?v } { { ?s ex:any ?v } UNION { BIND ( 1 / 2 AS ?v ) } FILTER ( ABS ( ?v ) < 1 || ?v = 'a' ) }",
        "DESCRIBE ?s { ?s ex:s ?v FILTER ( REGEX ( SUBSTR ( ?v , 1 , 1 ) , 'a' , 'i' ) ) } OFFSET 1",
    ];
    let kinds: [&[&str]; 3] = [
        &[
            "?s",
            "?v",
            "?o",
            "?t",
            "ex:p",
            "ex:any",
            "ex:1",
            "ex:n",
            "1",
            "2",
            "'a'",
            "'b'",
            "'i'",
            "''",
            r"'\u0000'",
            "'(a|'",
            r"'\\'",
            "'a'@en",
            "-0e0",
            "1e999",
            "true",
            "9223372036854775808",
            "'1'^^xsd:date",
            "'0000-01-01'^^xsd:date",
            "RAND()",
            "BNODE()",
            "[]",
            "EXISTS{}",
        ],
        &[
            "STR",
            "ABS",
            "IRI",
            "YEAR",
            "xsd:float",
            "xsd:dateTime",
            "BNODE",
            "SHA1",
            "SUM",
            "MAX",
            "AVG",
            "GROUP_CONCAT",
            "COUNT",
        ],
        &["OPTIONAL", "MINUS", "UNION", "*", "+", "/", "<", "=", "||", "", "{", "}"],
    ];
    let mut answered = 0;
    let mut faults = Vec::new();
    for seed in seeds(600) {
        let mut random = Rng::with_seed(seed);
        let mut words: Vec<&str> = pick(&mut random, &queries).split(' ').collect();
        for _ in 0..random.usize(1..8) {
            let at = random.usize(..words.len());
            if let Some(kind) = kinds.iter().find(|kind| kind.contains(&words[at])) {
                words[at] = pick(&mut random, kind);
            }
        }
        let query = words.join(" ");
        match mapped.prepare(&query, optimised(random.bool())).map(|prepared| rows(&prepared)) {
            Ok(Ok(_)) => answered += 1,
            Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::Unsupported) => {}
            Err(error) | Ok(Err(error)) => faults.push(format!("{query}: {error}")),
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(answered * 8 > seeds(600).count(), "only {answered} queries were answered");
}
