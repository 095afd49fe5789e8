//! The W3C's SPARQL 1.1 Protocol cases, from the manifest in the folder that `PROTOCOL_SUITE` names.

use std::path::Path;

use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{Graph, NamedNode, NamedOrBlankNodeRef, TermRef};
use oxrdfio::{RdfFormat, RdfParser};
use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};

use crate::endpoint::{Endpoint, Reply};
use crate::harness::Scratch;

const MF: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#";
const HT: &str = "http://www.w3.org/2011/http#";
const CNT: &str = "http://www.w3.org/2011/content#";
const UT: &str = "http://www.w3.org/2009/sparql/tests/test-update#";
const BASE: &str = "http://suite.invalid/";

/// A term of the manifest, from which its properties can be followed.
#[derive(Clone, Copy)]
struct Node<'a>(&'a Graph, TermRef<'a>);

impl<'a> Node<'a> {
    fn all(self, namespace: &str, name: &str) -> Vec<Self> {
        let subject = match self.1 {
            TermRef::NamedNode(iri) => NamedOrBlankNodeRef::from(iri),
            TermRef::BlankNode(node) => node.into(),
            TermRef::Literal(_) => return Vec::new(),
        };
        let predicate = NamedNode::new_unchecked(format!("{namespace}{name}"));
        self.0.objects_for_subject_predicate(subject, &predicate).map(|object| Node(self.0, object)).collect()
    }

    fn get(self, namespace: &str, name: &str) -> Option<Self> {
        self.all(namespace, name).pop()
    }

    fn text(self, namespace: &str, name: &str) -> &'a str {
        self.get(namespace, name).map_or("", Self::value)
    }

    fn value(self) -> &'a str {
        match self.1 {
            TermRef::NamedNode(iri) => iri.as_str(),
            TermRef::BlankNode(node) => node.as_str(),
            TermRef::Literal(literal) => literal.value(),
        }
    }

    fn list(self, namespace: &str, name: &str) -> Vec<Self> {
        let cells = std::iter::successors(self.get(namespace, name), |cell| cell.get(rdf::REST.as_str(), ""));
        cells.filter_map(|cell| cell.get(rdf::FIRST.as_str(), "")).collect()
    }
}

#[test]
#[ignore = "needs PROTOCOL_SUITE, the folder sparql11/protocol of the W3C's rdf-tests"]
fn the_w3c_protocol_cases_pass() {
    let folder = std::env::var("PROTOCOL_SUITE").unwrap();
    let read = |name: &str| std::fs::read_to_string(Path::new(&folder).join(name)).unwrap();
    let manifest = read("manifest.ttl");
    let triples = RdfParser::from_format(RdfFormat::Turtle).with_base_iri(BASE).unwrap().for_slice(&manifest);
    let manifest: Graph = triples.map(|quad| oxrdf::Triple::from(quad.unwrap())).collect();
    let cases = Node(&manifest, oxrdf::NamedNodeRef::new_unchecked(BASE).into()).list(MF, "entries");

    let mut failed = Vec::new();
    for case in &cases {
        let name = case.value().rsplit('#').next().unwrap();
        let graphs = case.all(UT, "graphData").into_iter().map(|data| {
            format!("<{}> {{ {} }}\n", data.text(rdfs::LABEL.as_str(), ""), read(&data.text(UT, "graph")[BASE.len()..]))
        });
        let scratch = Scratch::new("");
        scratch.file("data.trig", graphs.collect::<String>() + "<urn:s> <urn:p> <urn:o> .");
        scratch.run(&["store", "load", "data.trig"]).ok();
        let server = Endpoint::start(scratch.command(&["serve", "--allow-update"]).env("ONTOFOLD_TOKEN", "word"));
        for request in case.get(MF, "action").unwrap().list(HT, "requests") {
            let reply = send(&server, request, name);
            if !is_expected(&reply, request.get(HT, "resp").unwrap()) {
                failed.push(format!("{name}: {} {}", reply.status, reply.text()));
            }
        }
    }
    println!("protocol: {} passed, {} failed", cases.len() - failed.len(), failed.len());
    assert!(failed.is_empty() && !cases.is_empty(), "{failed:#?}");
}

fn send(server: &Endpoint, request: Node<'_>, case: &str) -> Reply {
    let headers = request.list(HT, "headers").into_iter();
    let headers: Vec<_> =
        headers.map(|header| format!("{}: {}", header.text(HT, "fieldName"), header.text(HT, "fieldValue"))).collect();
    let (text, encoding) =
        request.get(HT, "body").map_or(("", ""), |body| (body.text(CNT, "chars"), body.text(CNT, "characterEncoding")));
    let body = if encoding == "UTF-16" {
        text.encode_utf16().flat_map(u16::to_be_bytes).collect()
    } else {
        text.as_bytes().to_vec()
    };
    let is_query = text.starts_with("ASK") || headers.iter().any(|header| header.contains("sparql-query"));
    let route = if case.contains("update") && !is_query { "/update" } else { "/sparql" };
    let path = request.text(HT, "absolutePath").replacen("/sparql/", route, 1);
    let headers: Vec<_> = headers.iter().map(String::as_str).chain(["Authorization: Bearer word"]).collect();
    server.send(&format!("{} {path}", request.text(HT, "methodName")), &headers, &body)
}

fn is_expected(reply: &Reply, expected: Node<'_>) -> bool {
    let class = format!("StatusCode{}xx", reply.status / 100);
    let media_type = reply.header("content-type").unwrap_or_default();
    let results = QueryResultsFormat::from_media_type(media_type)
        .map(|format| QueryResultsParser::from_format(format).for_slice(&reply.bytes));
    let has_format = match (expected.text(MF, "expectedFormat"), results) {
        ("", _) => true,
        ("boolean", Some(Ok(SliceQueryResultsParserOutput::Boolean(answer)))) => {
            expected.get(MF, "expectedBoolean").is_none_or(|wanted| wanted.value() == answer.to_string())
        }
        ("tabular", Some(Ok(SliceQueryResultsParserOutput::Solutions(mut rows)))) => rows.all(|row| row.is_ok()),
        ("RDF", _) => RdfFormat::from_media_type(media_type)
            .is_some_and(|format| RdfParser::from_format(format).for_slice(&reply.bytes).all(|quad| quad.is_ok())),
        _ => false,
    };
    has_format && expected.all(MF, "expectedStatus").iter().any(|status| status.value().ends_with(&class))
}
