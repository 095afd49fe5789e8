//! Compares answers, up to the names of blank nodes.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::TryStreamExt;
use ontofold::Answers;
use oxrdf::vocab::xsd;
use oxrdf::{BlankNode, GraphName, Literal, Quad, Term};

use crate::Result;

/// The bound variables of a solution, or the parts of a quad.
pub type Row = BTreeMap<String, Term>;

/// The answer to any form of query.
#[derive(Default)]
pub struct Table {
    pub variables: BTreeSet<String>,
    pub rows: Vec<Row>,
}

/// How closely an answer must agree.
#[derive(Default)]
pub struct Rules {
    /// The variables whose values must come in the same order.
    pub order: Vec<String>,
    /// Whether numbers of one datatype may be spelt differently, as the standard allows of computed ones.
    pub by_value: bool,
    /// Whether repeated rows may be left out, as under `REDUCED`.
    pub lax: bool,
}

impl Table {
    pub fn of_boolean(value: bool) -> Self {
        Self { rows: vec![Row::from([("(boolean)".to_owned(), Literal::from(value).into())])], ..Self::default() }
    }

    /// Repeated quads are kept, so that they are noticed.
    pub fn of_quads(quads: Vec<Quad>) -> Self {
        let row = |quad: Quad| {
            let graph = match quad.graph_name {
                GraphName::NamedNode(name) => Some(name.into()),
                GraphName::BlankNode(node) => Some(node.into()),
                GraphName::DefaultGraph => None,
            };
            let terms = [quad.subject.into(), quad.predicate.into(), quad.object].into_iter().chain(graph);
            (1..).map(|position: u8| position.to_string()).zip(terms).collect()
        };
        Self { rows: quads.into_iter().map(row).collect(), ..Self::default() }
    }

    /// The graph of a file, which is a set.
    pub fn of_graph(quads: Vec<Quad>) -> Self {
        Self::of_quads(quads.into_iter().collect::<indexmap::IndexSet<_>>().into_iter().collect())
    }

    pub async fn of_answers(answers: Answers) -> Result<Self> {
        Ok(match answers {
            Answers::Boolean(value) => Self::of_boolean(value),
            Answers::Graph(quads) => Self::of_quads(quads.try_collect().await?),
            Answers::Solutions(solutions) => {
                let names: Vec<_> = solutions.variables().iter().map(|variable| variable.as_str().to_owned()).collect();
                let row = |terms: &[Option<Term>]| {
                    names.iter().zip(terms).filter_map(|(name, term)| Some((name.clone(), term.clone()?))).collect()
                };
                let rows = solutions.map_ok(|solution| row(solution.terms())).try_collect().await?;
                Self { variables: names.into_iter().collect(), rows }
            }
            _ => return Err("an unknown form of answer".into()),
        })
    }

    pub fn must_be(mut self, mut expected: Self, rules: &Rules) -> Result<()> {
        if self.variables != expected.variables {
            return Err(format!("the variables are {:?}, not {:?}", self.variables, expected.variables).into());
        }
        if rules.lax && self.rows.len() > expected.rows.len() {
            return Err("there are too many rows".into());
        }
        for rows in [&mut self.rows, &mut expected.rows] {
            rows.iter_mut().flat_map(Row::values_mut).filter(|_| rules.by_value).for_each(respell_number);
            let mut seen = BTreeSet::new();
            rows.retain(|row| !rules.lax || seen.insert(format!("{row:?}")));
        }
        let (found, wanted) = (outlines(&self.rows, |_| true), outlines(&expected.rows, |_| true));
        let (extra, missing) = (without(&found, &wanted), without(&wanted, &found));
        if !extra.is_empty() || !missing.is_empty() {
            return Err(format!("wrong rows\n{}", [("+ ", extra), ("- ", missing)].map(listing).concat()).into());
        }
        let has_blank = |row: &&Row| row.values().any(Term::is_blank_node);
        let [found, wanted] =
            [&self.rows, &expected.rows].map(|rows| rows.iter().filter(has_blank).collect::<Vec<_>>());
        if !matches(&found, &wanted, &[]) {
            return Err("the blank nodes are not connected alike".into());
        }
        let [found, wanted] =
            [&self.rows, &expected.rows].map(|rows| outlines(rows, |name| rules.order.contains(name)));
        if found == wanted {
            Ok(())
        } else {
            Err(format!("wrong order\n{}", [("+ ", found), ("- ", wanted)].map(listing).concat()).into())
        }
    }
}

fn listing((mark, lines): (&str, Vec<String>)) -> String {
    lines.iter().take(6).map(|line| format!("{mark}{line}\n")).collect()
}

/// Each row as text, with every blank node alike.
fn outlines(rows: &[Row], shown: impl Fn(&String) -> bool) -> Vec<String> {
    let cell = |(name, term): (&String, &Term)| {
        if term.is_blank_node() { format!("{name}=[] ") } else { format!("{name}={term} ") }
    };
    rows.iter().map(|row| row.iter().filter(|(name, _)| shown(name)).map(cell).collect()).collect()
}

/// The difference of two bags.
fn without(lines: &[String], others: &[String]) -> Vec<String> {
    let mut lines = lines.to_vec();
    for other in others {
        lines.iter().position(|line| line == other).map(|at| lines.remove(at));
    }
    lines
}

/// Whether the rows pair off under a one-to-one renaming of blank nodes that extends `pairs`.
fn matches<'a>(found: &[&'a Row], wanted: &[&'a Row], pairs: &[(&'a BlankNode, &'a BlankNode)]) -> bool {
    // A row whose blank nodes are already paired has few candidates, so it goes first.
    let is_paired =
        |term: &Term| matches!(term, Term::BlankNode(node) if pairs.iter().any(|(known, _)| *known == node));
    let Some(next) = (0..found.len()).max_by_key(|&at| found[at].values().any(is_paired)) else {
        return wanted.is_empty();
    };
    let but = |rows: &[&'a Row], at: usize| [&rows[..at], &rows[at + 1..]].concat();
    (0..wanted.len()).filter(|&at| found[next].keys().eq(wanted[at].keys())).any(|at| {
        let mut pairs = pairs.to_vec();
        let fits = found[next].values().zip(wanted[at].values()).all(|terms| match terms {
            (Term::BlankNode(one), Term::BlankNode(other)) => {
                pairs.push((one, other));
                pairs.iter().all(|&(left, right)| (left == one) == (right == other))
            }
            (one, other) => one == other,
        });
        fits && matches(&but(found, next), &but(wanted, at), &pairs)
    })
}

fn respell_number(term: &mut Term) {
    let Term::Literal(literal) = term else { return };
    let spelling = match literal.datatype() {
        xsd::INTEGER | xsd::DECIMAL => {
            literal.value().parse::<oxsdatatypes::Decimal>().ok().map(|value| value.to_string())
        }
        xsd::FLOAT => literal.value().parse::<f32>().ok().map(|value| value.to_string()),
        xsd::DOUBLE => literal.value().parse::<f64>().ok().map(|value| value.to_string()),
        _ => None,
    };
    if let Some(spelling) = spelling {
        *literal = Literal::new_typed_literal(spelling, literal.datatype());
    }
}
