//! Loading and generating dblp's records, and the experiment on them.

use crate::harness::{Scratch, checkout};

const HEAD: &[u8] = b"<?xml version='1.0' encoding='ISO-8859-1'?>\n<!DOCTYPE dblp SYSTEM 'dblp.dtd'>\n<dblp>\n";
const RECORDS: &[u8] = b"<article key='journals/c++/A1'><author>Zo\xeb &Ouml;.</author><author>B</author><author>B</author>
    <title>On <i>H<sub>2</sub>O</i>
      &amp; more</title><year>1999</year><journal>J</journal><ee>http://dx.doi.org/10.1/a b</ee>
    <cite>...</cite><cite>phd/B</cite></article>
    <phdthesis key='phd/B'><author>Gone</author><title>Draft</title></phdthesis>
    <phdthesis key='phd/B'><author>B</author><title>Thesis</title><year>soon</year></phdthesis>
    <www key='homepages/1/2'><author>B</author><author>Bee</author><title>Home Page</title><note type='affiliation'>U</note></www>\n";

fn ask(scratch: &Scratch, query: &str) -> Vec<String> {
    scratch.run(&["query", "--project", &checkout("mappings/dblp/ontofold.yaml"), query]).rows()
}

fn load(scratch: &Scratch, records: &[u8]) -> crate::harness::Run {
    scratch.file("dblp.xml", [HEAD, records, b"</dblp>"].concat()).run(&["dblp", "load", "dblp.xml"])
}

#[test]
fn records_are_read_and_replaced() {
    let scratch = Scratch::new("");
    for _ in 0..2 {
        assert!(load(&scratch, RECORDS).stderr.contains("left out 1 "));
        assert_eq!(
            ask(
                &scratch,
                "SELECT ?title ?name { ?p a dblp:Publication ; rdfs:label ?title ; dblp:createdBy/dblp:primaryCreatorName ?name }"
            ),
            ["\"On H2O & more\"\t\"B\"", "\"On H2O & more\"\t\"Zoë Ö.\"", "\"Thesis\"\t\"B\""]
        );
    }
    assert_eq!(
        ask(&scratch, "SELECT ?o { <https://dblp.org/rec/journals/c++/A1> cito:cites|dblp:doi ?o }"),
        ["<https://dblp.org/rec/phd/B>", "<https://doi.org/10.1/a%20b>"]
    );
    assert_eq!(
        ask(&scratch, "SELECT ?name { ?a dblp:affiliation 'U' ; dblp:creatorName ?name }"),
        ["\"B\"", "\"Bee\""]
    );
    load(&scratch, b"<book key='journals/c++/A1'><editor>C</editor></book>").ok();
    assert_eq!(ask(&scratch, "SELECT ?name { ?a dblp:primaryCreatorName ?name }"), ["\"B\"", "\"C\""]);
}

#[test]
fn a_broken_file_is_refused_with_its_line() {
    let scratch = Scratch::new("");
    for (records, words) in [
        (&b"<book key='a'>\n<title>&bogus;</title></book>"[..], ["dblp.xml:5", "bogus"]),
        (b"<book key='a'></book>\n<book></book>", ["dblp.xml:5", "no key"]),
        (b"<book key='a'>\n<title></book>", ["dblp.xml:5", "title"]),
    ] {
        load(&scratch, records).fails(1, &words);
    }
    scratch
        .file("cut.xml", [HEAD, RECORDS].concat())
        .run(&["dblp", "load", "cut.xml"])
        .fails(1, &["cut.xml:11", "truncated"]);
    assert_eq!(scratch.sql("SELECT 1 FROM pg_namespace WHERE nspname = 'dblp'"), [""; 0]);
}

#[test]
fn generated_records_depend_on_the_seed_alone() {
    let scratch = Scratch::new("");
    let generate = |count, seed| {
        scratch.run(&["dblp", "generate", "--publications", count, "--seed", seed]).ok();
        scratch.sql(
            "SELECT count(DISTINCT iri), md5(string_agg(title || person, '' ORDER BY iri, person))
            FROM dblp.record JOIN (TABLE dblp.authorship UNION TABLE dblp.editorship) made ON record = iri",
        )
    };
    let (first, other) = (generate("300", "1"), generate("400", "2"));
    assert!(first[0].starts_with("300|") && other[0].starts_with("400|"), "{first:?} {other:?}");
    assert_eq!(generate("300", "1"), first);
}

#[test]
fn the_experiment_runs_again_but_spares_another_store() {
    let scratch = Scratch::new("");
    let compare = ["dblp", "compare", "--runs", "1", "--format", "json", "--publications"];
    scratch.file("one.rq", "SELECT ?p { ?p a dblp:Publication }");
    let json = |more: &[&str]| {
        serde_json::from_str::<serde_json::Value>(&scratch.run(&[&compare, more].concat()).ok()).unwrap()
    };
    let all = json(&["600"]);
    assert_eq!(all["queries"].as_array().unwrap().iter().filter(|query| query["agreement"] == "same").count(), 34);
    assert_eq!(json(&["50", "--queries", "one.rq"])["queries"][0]["answers"], 50);
    scratch.run(&["store", "update", "INSERT DATA { <a:s> <a:p> <a:o> }"]).ok();
    scratch.run(&[&compare[..], &["60"]].concat()).fails(1, &["did not put there"]);
    assert_eq!(scratch.sql("SELECT count(*) FROM dblp.record"), ["50"]);
}
