//! Asks spareval, and compares answers as far as the standard determines them.

use std::cmp::Ordering;
use std::collections::HashSet;

use ontofold::oxrdf::vocab::xsd;
use ontofold::oxrdf::{Dataset, GraphName, Literal, NamedNode, Quad, Term};
use spareval::{QueryEvaluator, QueryResults};

use super::query::Question;
use crate::library::{Row, line, quad_row, sorted};

/// `STR`, but with the canonical form of a double, which spareval writes as Rust does.
pub const TEXT: &str = "urn:test:text";
/// An operand of `<`. spareval has no order for booleans, and lets any term be `<=` itself.
pub const ORDERED: &str = "urn:test:ordered";

/// Queries with more answers are left out.
const MOST_ROWS: usize = 2000;

pub fn expected(question: &Question) -> Option<Vec<Row>> {
    let query = spargebra::SparqlParser::new().parse_query(&question.reference);
    let query = query.unwrap_or_else(|error| panic!("{error}, in: {}", question.reference));
    let respelt = |quad: &Quad| Quad { object: as_spareval_spells(&quad.object), ..quad.clone() };
    let dataset: Dataset = question.dataset.iter().map(respelt).collect();
    let evaluator = QueryEvaluator::new()
        .without_optimizations()
        .with_custom_function(NamedNode::new_unchecked(TEXT), |terms| match canonical(&terms[0]) {
            Term::NamedNode(iri) => Some(Literal::from(iri.as_str()).into()),
            Term::Literal(literal) => Some(Literal::from(literal.value()).into()),
            Term::BlankNode(_) => None,
        })
        .with_custom_function(NamedNode::new_unchecked(ORDERED), |terms| {
            let Term::Literal(literal) = &terms[0] else { return None };
            if literal.datatype() == xsd::BOOLEAN {
                return Some(Literal::new_language_tagged_literal_unchecked(literal.value(), "x-boolean").into());
            }
            let is_text = literal.language().is_some() || [xsd::STRING, xsd::DATE_TIME].contains(&literal.datatype());
            (is_text || number(literal).is_some()).then(|| terms[0].clone())
        });
    let rows: Vec<Row> = match evaluator.prepare(&query).execute(&dataset).unwrap() {
        QueryResults::Boolean(value) => vec![vec![Some(Literal::from(value).into())]],
        QueryResults::Solutions(rows) => rows.take(MOST_ROWS).map(|row| row.unwrap().values().to_vec()).collect(),
        QueryResults::Graph(triples) => {
            let quads = triples.map(|triple| quad_row(triple.unwrap().in_graph(GraphName::DefaultGraph)));
            quads.collect::<HashSet<_>>().into_iter().take(MOST_ROWS).collect()
        }
    };
    let respelt = |row: &Row| row.iter().map(|term| term.as_ref().map(canonical)).collect();
    (rows.len() < MOST_ROWS).then(|| rows.iter().map(respelt).collect())
}

pub fn as_spareval_spells(term: &Term) -> Term {
    respell_double(term, |value| value.to_string())
}

fn canonical(term: &Term) -> Term {
    respell_double(term, |value| {
        let text = format!("{value:E}");
        if text.contains('.') { text } else { text.replace('E', ".0E") }
    })
}

fn respell_double(term: &Term, spell: impl Fn(f64) -> String) -> Term {
    match term {
        Term::Literal(literal) if literal.datatype() == xsd::DOUBLE && number(literal).is_some_and(f64::is_finite) => {
            Literal::new_typed_literal(spell(number(literal).unwrap()), xsd::DOUBLE).into()
        }
        _ => term.clone(),
    }
}

fn number(literal: &Literal) -> Option<f64> {
    match literal.datatype() {
        xsd::INTEGER => literal.value().parse::<i64>().ok().map(|value| value as f64),
        xsd::DECIMAL | xsd::DOUBLE => literal.value().parse().ok(),
        _ => None,
    }
}

/// Whether `rows` can be the question's slice of `all` in the question's order.
pub fn check(question: &Question, rows: &[Row], all: &[Row]) -> Result<(), String> {
    if question.limit == usize::MAX {
        same_bag(rows, all)?;
    } else if rows.len() != all.len().saturating_sub(question.offset).min(question.limit)
        || !beyond(rows, all).is_empty()
    {
        return Err(format!("{} rows are no slice of {}; wrong: {:?}", rows.len(), all.len(), beyond(rows, all)));
    }
    let compare = |a: &Row, b: &Row| {
        let keys =
            question.order.iter().map(|&(at, down)| if down { order(&b[at], &a[at]) } else { order(&a[at], &b[at]) });
        keys.into_iter().find(|order| *order != Some(Ordering::Equal)).flatten()
    };
    for (at, row) in rows.iter().enumerate().take(if question.order.is_empty() { 0 } else { 100 }) {
        let count = |wanted| all.iter().filter(|other| compare(other, row) == Some(wanted)).count();
        if !(count(Ordering::Less)..all.len() - count(Ordering::Greater)).contains(&(question.offset + at)) {
            return Err(format!("row {at} is out of order in {:?}", rows.iter().map(line).collect::<Vec<_>>()));
        }
    }
    Ok(())
}

/// Blank nodes are compared by where they stand, and by how many there are.
pub fn same_bag(rows: &[Row], expected: &[Row]) -> Result<(), String> {
    let blank = |rows: &[Row]| {
        rows.iter().flatten().flatten().filter(|term| term.is_blank_node()).collect::<HashSet<_>>().len()
    };
    match (beyond(rows, expected), beyond(expected, rows)) {
        (wrong, missing) if !wrong.is_empty() || !missing.is_empty() => {
            Err(format!("{} rows for {}; wrong: {wrong:?}; missing: {missing:?}", rows.len(), expected.len()))
        }
        _ if blank(rows) != blank(expected) => Err(format!("{} blank nodes for {}", blank(rows), blank(expected))),
        _ => Ok(()),
    }
}

/// The first few rows that `rows` has more often than `others`.
fn beyond(rows: &[Row], others: &[Row]) -> Vec<String> {
    let mut others = sorted(others.iter().map(line).collect()).into_iter().peekable();
    let is_extra = |row: &String| {
        while others.next_if(|other| other < row).is_some() {}
        others.next_if_eq(row).is_none()
    };
    sorted(rows.iter().map(line).collect()).into_iter().filter(is_extra).take(4).collect()
}

/// The order of SPARQL 1.1, section 15.1; `None` where it gives none.
fn order(a: &Option<Term>, b: &Option<Term>) -> Option<Ordering> {
    let rank = |term: &Option<Term>| term.as_ref().map(|term| (term.is_literal(), term.is_named_node()));
    match (a, b) {
        (Some(Term::BlankNode(_)), Some(Term::BlankNode(_))) => None,
        _ if a == b => Some(Ordering::Equal),
        (Some(Term::NamedNode(a)), Some(Term::NamedNode(b))) => Some(a.as_str().cmp(b.as_str())),
        (Some(Term::Literal(a)), Some(Term::Literal(b))) => match (number(a), number(b)) {
            (Some(a), Some(b)) => a.partial_cmp(&b).filter(|order| order.is_ne()),
            _ => (a.datatype() == b.datatype() && [xsd::STRING, xsd::BOOLEAN, xsd::DATE_TIME].contains(&a.datatype()))
                .then(|| a.value().cmp(b.value())),
        },
        _ => Some(rank(a).cmp(&rank(b))),
    }
}
