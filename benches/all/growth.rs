//! How time and memory grow from an input of a usual size to one of ten times that size.

pub mod large;

use std::time::Duration;

use crate::harness::Scratch;
use crate::measure::run_watching_memory;

const PREFIXES: &str = "@prefix : <http://e/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n";
const QUERY: &str = "SELECT ?x { ?x a <http://e/C0> }";

/// What it is, the option that reads it, its usual size, and its text at a size.
type Input = (&'static str, &'static str, usize, fn(usize) -> String);

const INPUTS: &[Input] = &[
    ("query, rows of VALUES", "-f", 500, |size| {
        format!("SELECT * {{ ?x a ?c VALUES ?x {{ {} }} }}", lines(size, |n| format!("<http://e/{n}>")))
    }),
    ("query, UNIONs", "-f", 300, |size| {
        format!("SELECT * {{ {} {{}} }}", lines(size, |n| format!("{{ ?x <http://e/p> {n} }} UNION")))
    }),
    ("query, joined patterns", "-f", 8, |size| {
        format!("SELECT * {{ {} }}", lines(size, |n| format!("?x{n} <http://e/next> ?x{} .", n + 1)))
    }),
    ("YAML, mappings", "-m", 1000, |size| {
        let mapping = |n| format!("  m{n}: {{sources: {{table: t}}, s: 'http://e/$(id)', po: [[a, 'http://e/C{n}']]}}");
        format!("mappings:\n{}", lines(size, mapping))
    }),
    ("YAML, aliases", "-m", 1000, |size| {
        let mapping = |n| format!("  m{n}: {{<<: *t, po: [[a, 'http://e/C{n}']]}}");
        format!("x-t: &t {{sources: {{table: t}}, s: 'http://e/$(id)'}}\nmappings:\n{}", lines(size, mapping))
    }),
    (".obda, mappings", "-m", 1000, |size| {
        let mapping =
            |n| format!("mappingId m{n}\ntarget <http://e/{{id}}> a <http://e/C{n}> .\nsource SELECT id FROM t\n");
        format!("[MappingDeclaration] @collection [[\n{}]]", lines(size, mapping))
    }),
    ("Turtle, axioms", "-t", 5000, |size| {
        PREFIXES.to_owned() + &lines(size, |n| format!(":C{} rdfs:subClassOf :C{} .", n + 1, n / 4))
    }),
    ("functional syntax, axioms", "-t", 5000, |size| {
        let axiom = |n| format!("SubClassOf(:C{} ObjectSomeValuesFrom(:p :C{}))", n + 1, n / 4);
        format!("Prefix(:=<http://e/>) Ontology({})", lines(size, axiom))
    }),
    ("RDF/XML with entities, axioms", "-t", 5000, |size| {
        let axiom =
            |n| format!("<s:Class r:about='&e;C{}'><s:subClassOf r:resource='&e;C{}'/></s:Class>", n + 1, n / 4);
        let namespaces =
            "xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:s='http://www.w3.org/2000/01/rdf-schema#'";
        format!("<!DOCTYPE r [<!ENTITY e \"http://e/\">]><r:RDF {namespaces}>{}</r:RDF>", lines(size, axiom))
    }),
    ("DLGP, rules", "--rules", 2000, |size| {
        "@prefix : <http://e/>\n".to_owned() + &lines(size, |n| format!(":C{}(X) :- :C{}(X), :p(X, Y).", n / 4, n + 1))
    }),
];

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|number| line(number) + "\n").collect()
}

pub fn tenfold() {
    let scratch = Scratch::new("CREATE TABLE t (id int PRIMARY KEY, n int)");
    let objects = "[[a, 'http://e/C1'], ['http://e/p', $(n)], ['http://e/next', 'http://e/$(n)~iri']]";
    scratch.file("t.yml", format!("mappings: {{t: {{sources: {{table: t}}, s: 'http://e/$(id)', po: {objects}}}}}"));
    for (name, option, usual, text) in INPUTS {
        let query: &[&str] = if *option == "-f" { &[] } else { &[QUERY] };
        let arguments = [&["explain", "--show", "sql", "-m", "t.yml", option, "input"], query].concat();
        let [(time, memory), (more_time, more_memory)]: [(Duration, f64); 2] = [1, 10].map(|times| {
            scratch.file("input", text(usual * times));
            let runs = (0..3).map(|_| run_watching_memory(&mut scratch.command(&arguments)));
            runs.min_by_key(|(time, _)| *time).unwrap()
        });
        let (slower, larger) = (more_time.div_duration_f64(time), more_memory / memory);
        println!(
            "{name:<30}{usual:>6}: {time:>8.1?} {memory:>4.0} MB; tenfold: time {slower:.1}x, memory {larger:.1}x"
        );
    }
}
