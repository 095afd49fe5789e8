//! Input past each limit of `docs/limits.md` is refused, by a message that names the limit.

use std::io::Write;

use crate::harness::Scratch;

const PREFIXES: &str = "@prefix : <http://e/> . @prefix owl: <http://www.w3.org/2002/07/owl#> .\n";

fn numbered(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

#[track_caller]
fn refused(scratch: &Scratch, option: &str, file: &str, content: impl AsRef<[u8]>, words: &str) {
    let query: &[&str] = if option == "-f" { &[] } else { &["ASK {}"] };
    let command = [&["explain", "--show", "program", option, file], query].concat();
    scratch.file(file, content).run(&command).fails(1, &[words]);
}

#[test]
fn queries() {
    let scratch = Scratch::new("");
    for (pattern, words) in [
        (" ".repeat(2 << 20), "longer than 2 MB"),
        ("{".repeat(200) + &"}".repeat(200), "200 brackets"),
        ("{} UNION ".repeat(5001) + "{}", "5000 operators"),
        (numbered(5001, |n| format!("?v{n} a 1 . ")), "5000"),
        (format!("?s {}a ?o", "a/".repeat(30_000)), "30000 terms"),
        (format!("?s ?p ({})", "1 ".repeat(501)), "1000 triple patterns"),
    ] {
        refused(&scratch, "-f", "q.rq", format!("ASK {{ {pattern} }}"), words);
    }
    let based = format!(
        "BASE <http://e/{}/> {} ASK {{}}",
        "a".repeat(200_000),
        numbered(2000, |n| format!("PREFIX p{n}:<x> "))
    );
    refused(&scratch, "-f", "q.rq", based, "prefixes spelt out");
    let many = format!("INSERT DATA {{ <a:s> <a:p> {} 1 }}", "1,".repeat(500_000));
    scratch.file("u.ru", many).run(&["store", "update", "-f", "u.ru"]).fails(1, &["terms and signs"]);
    let values = format!("SELECT (COUNT(*) AS ?n) {{ VALUES ?v {{ {} }} }}", "1 ".repeat(30_001));
    assert_eq!(scratch.file("q.rq", values).run(&["query", "-f", "q.rq"]).rows(), ["30001"]);
}

#[test]
fn mappings() {
    let scratch = Scratch::new("");
    let doubling = numbered(40, |n| format!("x-{0}: &a{0} [*a{n}, *a{n}]\n", n + 1));
    for (content, words) in [
        (" ".repeat((16 << 20) + 1), "more than 16 MB"),
        ("- ".repeat(70) + "a", "64 lists and maps"),
        (format!("x-0: &a0 a\n{doubling}"), "with those that aliases add"),
        (format!("a: [{}]", "1,".repeat(7_000_000)), "500000 values"),
        ("{\"]\":".repeat(40_000), "64 lists and maps"),
        (
            format!(
                "prefixes: {{e: 'http://e/{}'}}\nmappings: {{m: {{sources: {{table: t}}, s: e:s, po: [{}]}}}}",
                "x".repeat(200_000),
                "[e:p, x],".repeat(1000)
            ),
            "64 times its size",
        ),
    ] {
        refused(&scratch, "-m", "m.yml", content, words);
    }
}

#[test]
fn ontologies_and_rules() {
    let scratch = Scratch::new("");
    let nested = "[ owl:onProperty :p ; owl:someValuesFrom ".repeat(101) + ":B" + &"]".repeat(101);
    let shared = numbered(40, |n| format!("_:b{n} owl:intersectionOf (_:b{0} _:b{0}) .", n + 1));
    let long = format!("http://e/{}", "x".repeat(100_000));
    let owl_xml = "<Declaration><Class abbreviatedIRI='e:a'/></Declaration>".repeat(1000);
    let entities = format!("<!DOCTYPE r [<!ENTITY a '{}'>]><r>{}</r>", "x".repeat(4000), "&a;".repeat(20_000));
    for (content, words) in [
        (format!("{PREFIXES}:A owl:equivalentClass {nested} ."), "more than 100 deep"),
        (format!("{PREFIXES}:A owl:equivalentClass _:b0 . {shared}"), "250000 parts"),
        (
            format!("{PREFIXES}{shared} {}", numbered(30, |n| format!(":A{n} owl:equivalentClass _:b25 . "))),
            "shared blank nodes",
        ),
        (format!("Ontology({}", "ObjectComplementOf(".repeat(200)), "more than 100 deep"),
        (format!("@prefix : <{long}> . {}", ":a :b :c .\n".repeat(1000)), "64 times its size"),
        (format!("Prefix(:=<{long}>) Ontology({})", "SubClassOf(:a :b)".repeat(1000)), "64 times its size"),
        (format!("<Ontology xmlns='o'><Prefix name='e' IRI='{long}'/>{owl_xml}</Ontology>"), "64 times its size"),
        (entities, "entities add more than 64 MB"),
    ] {
        refused(&scratch, "-t", "o.owl", content, words);
    }
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packed.write_all(&vec![b' '; 32 << 20]).unwrap();
    refused(&scratch, "-t", "o.ttl.gz", packed.finish().unwrap(), "200 times its size");
    refused(&scratch, "--rules", "r.dlgp", format!("p(X) :- {}q(X).", "q(X), ".repeat(251)), "250 atoms");
    refused(&scratch, "--rules", "r.dlgp", format!("p(X) :- {}q(X).", "X = X, ".repeat(251)), "250 atoms");
    refused(
        &scratch,
        "--rules",
        "r.dlgp",
        format!("p(a) :- {}q(a).", numbered(251, |n| format!("q(a{n}), "))),
        "250 atoms",
    );
}
