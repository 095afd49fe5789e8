//! Reads one term map of R2RML.

use oxrdf::Term;

use super::graph::Resource;
use super::{OWN, RR};
use crate::input::{Error, Result};
use crate::mapping::{TermMaker, TermMap, Value, spelling};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Position {
    Subject,
    Predicate,
    Object,
    Graph,
}

pub(super) fn constant(value: Resource<'_>, position: Position) -> Result<TermMap> {
    match value.term {
        Term::BlankNode(_) => Err(value
            .fault("a constant cannot be a blank node")
            .with_help("a term map follows a property that ends in `Map`".to_owned())),
        Term::Literal(_) if position != Position::Object => Err(value.fault("only an object can be a literal")),
        term => Ok(TermMap { maker: TermMaker::Constant(term.clone()), place: value.place.clone() }),
    }
}

pub(super) fn map(map: Resource<'_>, position: Position) -> Result<TermMap> {
    let optional = |properties| map.at_most_one(properties, "a term map");
    let stated = optional(&["termType"])?.map(|(_, kind)| kind);
    let kind = stated.map(Resource::iri).transpose()?.map(|iri| iri.as_str());
    if position == Position::Subject && kind.and_then(|iri| iri.strip_prefix(OWN)) == Some("RowBlankNode") {
        return Ok(TermMap { maker: TermMaker::RowBlank, place: map.place.clone() });
    }
    if let Some(join) = map.all("joinCondition").next() {
        return Err(join.fault("a join condition needs an `rr:parentTriplesMap`"));
    }
    let (property, source) = map.exactly_one(&["constant", "column", "template"], "a term map")?;
    let datatype = optional(&["datatype"])?.map(|(_, datatype)| datatype.iri().cloned()).transpose()?;
    let language = optional(&["language", "languageMap"])?;
    let is_qualified = datatype.is_some() || language.is_some();
    if property == "constant" && !(is_qualified && matches!(source.term, Term::Literal(_))) {
        // The standard gives `rr:termType` no effect on a constant.
        return if is_qualified {
            Err(source.fault("only a literal can have a datatype or a language"))
        } else {
            constant(source, position)
        };
    }
    let by_default =
        if is_qualified || (position == Position::Object && property == "column") { "Literal" } else { "IRI" };
    let (value, blame) = (value(property, source)?, stated.unwrap_or(source));
    let maker = match (kind.map_or(Some(by_default), |iri| iri.strip_prefix(RR)), position) {
        (Some("Literal"), Position::Object) => {
            let place = language.map_or(source.place, |(_, language)| language.place);
            spelling::literal(value, datatype, language.map(tag).transpose()?, place)?
        }
        (Some("Literal"), _) => return Err(blame.fault("only an object can be a literal")),
        (Some("IRI" | "BlankNode"), _) if is_qualified => {
            return Err(blame.fault("only a literal can have a datatype or a language"));
        }
        (Some("IRI"), _) => spelling::iri(value, source.place)?,
        (Some("BlankNode"), Position::Subject | Position::Object) => TermMaker::Blank(value),
        (Some("BlankNode"), _) => return Err(blame.fault("a predicate or a graph cannot be a blank node")),
        _ => return Err(blame.fault("`rr:termType` is `rr:IRI`, `rr:BlankNode` or `rr:Literal`")),
    };
    Ok(TermMap { maker, place: source.place.clone() })
}

/// A warning if the term map asks for another kind of term than its constant is.
pub(super) fn idle_term_type(map: Resource<'_>) -> Option<Error> {
    let (constant, stated) = (map.all("constant").next()?, map.all("termType").next()?);
    let kind = if constant.term.is_literal() { "Literal" } else { "IRI" };
    (stated.iri().ok()?.as_str().strip_prefix(RR) != Some(kind)).then(|| {
        let warning =
            stated.fault(format!("`rr:termType` has no effect on a constant, so this stays {}", constant.term));
        warning.with_help("write an IRI in `<` and `>`, and a literal in quotes".to_owned())
    })
}

fn value(property: &str, source: Resource<'_>) -> Result<Value> {
    Ok(match property {
        "column" => Value::Column(spelling::column(source.text()?, source.place)?),
        "template" => Value::Template(spelling::braced_template(source.text()?, source.place)?),
        _ => Value::text(source.text()?),
    })
}

fn tag((property, language): (&str, Resource<'_>)) -> Result<Value> {
    if property == "language" {
        return value(property, language);
    }
    let (property, source) = language.exactly_one(&["constant", "column", "template"], "a language map")?;
    Ok(match value(property, source)? {
        Value::Template(parts) => Value::of(parts),
        column => column,
    })
}
