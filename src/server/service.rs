//! The SPARQL 1.1 Service Description, which `/sparql` sends when there is no query.

use axum::response::Response;
use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, GraphNameRef, NamedNode, QuadRef};

use super::request::Parameters;
use super::{Failure, Shared, negotiate, sparql};
use crate::results::{Format, GraphWriter, Style};
use crate::rewrite::Entailment;

const SD: &str = "http://www.w3.org/ns/sparql-service-description#";
const FORMATS: [&str; 10] = [
    "SPARQL_Results_JSON",
    "SPARQL_Results_XML",
    "SPARQL_Results_TSV",
    "SPARQL_Results_CSV",
    "Turtle",
    "N-Triples",
    "N-Quads",
    "TriG",
    "RDF_XML",
    "JSON-LD",
];

pub(super) fn describe(server: &Shared, parameters: &Parameters) -> Result<Response, Failure> {
    let format: Format = negotiate::choose(parameters.format(), &parameters.accept, &Format::FOR_GRAPHS)?;
    let options = server.engine().options().clone();
    let sd = |name: &str| NamedNode::new_unchecked(format!("{SD}{name}"));
    let w3 = |path: &str, name: &str| NamedNode::new_unchecked(format!("http://www.w3.org/ns/{path}/{name}"));

    let mut properties = vec![
        (rdf::TYPE.into_owned(), sd("Service")),
        (sd("endpoint"), NamedNode::new_unchecked(&parameters.endpoint)),
        (sd("supportedLanguage"), sd("SPARQL11Query")),
    ];
    properties.extend(FORMATS.map(|name| (sd("resultFormat"), w3("formats", name))));
    // The other two are not exactly the W3C's regimes of those names.
    if options.reasoning().0 == Entailment::Simple {
        properties.push((sd("defaultEntailmentRegime"), w3("entailment", "Simple")));
    }
    if options.union_default_graph == Some(true) {
        properties.push((sd("feature"), sd("UnionDefaultGraph")));
    }

    let style = Style { prefixes: std::sync::Arc::new([("sd".to_owned(), SD.to_owned())].into()), ..Style::default() };
    let (service, mut bytes) = (BlankNode::new_unchecked("service"), Vec::new());
    let mut writer = GraphWriter::start(format, &style)?;
    for (predicate, object) in &properties {
        writer.write(&mut bytes, QuadRef::new(&service, predicate, object, GraphNameRef::DefaultGraph))?;
    }
    writer.finish(&mut bytes)?;
    Ok(sparql::respond(format, bytes.into()))
}
