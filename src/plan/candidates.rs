//! The candidate answers of a conjunctive query, for the naive validator to check one by one.

use indexmap::IndexSet;
use oxrdf::Variable;
use spargebra::algebra::GraphPattern;
use spargebra::term::{TermPattern, TriplePattern};

use super::select::{Modifiers, modifiers};
use super::{Compiler, Form, Plan, Settings, unprojected};
use crate::context::Quality;
use crate::expression::has_exists;
use crate::input::{Error, Result};
use crate::logic::datalog::{Arg, Atom, Rule, Stored, Var};

/// What is left to do with the rows of a plan that took no heed of a context.
#[derive(Debug)]
pub(crate) struct Candidates {
    /// The facts of a row. A variable is the position of a term in the row, or is past them all if no constraint reads it.
    pub atoms: Vec<Atom>,
    /// How many terms a row has, and how many of those are the answer.
    pub width: usize,
    pub selected: usize,
    pub distinct: bool,
    pub offset: usize,
    pub limit: Option<usize>,
}

impl Compiler {
    /// A plan whose rows have, after the answer, the terms that the context reads.
    pub(crate) fn compile_candidates(
        &self,
        query: &spargebra::Query,
        quality: &Quality,
        settings: &Settings,
    ) -> Result<(Plan, Candidates)> {
        let (pattern, dataset, base_iri, is_ask) = match query {
            spargebra::Query::Select { pattern, dataset, base_iri } => (pattern.clone(), dataset, base_iri, false),
            spargebra::Query::Ask { pattern, dataset, base_iri } => (unprojected(pattern), dataset, base_iri, true),
            _ => return Err(not_conjunctive("CONSTRUCT or DESCRIBE")),
        };
        if dataset.is_some() {
            return Err(not_conjunctive("FROM"));
        }
        let (Modifiers { offset, limit, distinct, projection, order }, mut inner) = modifiers(&pattern);
        if order.iter().any(|(key, _)| has_exists(key)) {
            return Err(not_conjunctive("EXISTS"));
        }
        let mut names: IndexSet<Variable> = projection.unwrap_or_default().iter().cloned().collect();
        let (selected, mut triples) = (names.len(), Vec::new());
        let order = order_of(&pattern);
        let named = with_named_nodes(inner, &mut triples)?;
        let mut arg = |term: &TermPattern| match term {
            TermPattern::NamedNode(iri) => Arg::Const(iri.clone().into()),
            TermPattern::Literal(literal) => Arg::Const(literal.clone().into()),
            TermPattern::BlankNode(node) => Arg::Const(node.clone().into()),
            TermPattern::Variable(name) => Arg::Var(Var(names.insert_full(name.clone()).0 as u32)),
        };
        let atom = |it: &TriplePattern| {
            Atom::Stored(Stored::Triple, vec![arg(&it.subject), arg(&it.predicate.clone().into()), arg(&it.object)])
        };
        let atoms: Vec<Atom> = triples.iter().map(atom).collect();
        let (columns, atoms) = columns(&atoms, (0..selected as u32).map(|at| Arg::Var(Var(at))).collect(), quality);
        let variables: Vec<Variable> =
            columns.iter().filter_map(|arg| names.get_index(arg.var()?.0 as usize)).cloned().collect();
        let sorted = order.map(|it| GraphPattern::OrderBy { inner: Box::new(named.clone()), expression: it.to_vec() });
        inner = sorted.as_ref().unwrap_or(&named);
        let pattern = GraphPattern::Project { inner: Box::new(inner.clone()), variables: variables.clone() };
        let mut plan =
            self.compile(&spargebra::Query::Select { dataset: None, pattern, base_iri: base_iri.clone() }, settings)?;
        plan.form = if is_ask { Form::Boolean } else { Form::Solutions(variables[..selected].to_vec()) };
        let limit = if is_ask { Some(limit.unwrap_or(1).min(1)) } else { limit };
        Ok((plan, Candidates { atoms, width: columns.len(), selected, distinct, offset, limit }))
    }

    /// The same for a DLGP query.
    pub(crate) fn compile_rule_candidates(
        &self,
        rule: &Rule,
        names: &[String],
        quality: &Quality,
        settings: &Settings,
    ) -> Result<(Plan, Candidates)> {
        let (head, atoms) = columns(&rule.atoms, rule.head.clone(), quality);
        let (width, selected) = (head.len(), names.len());
        let all: Vec<String> = (0..width).map(|at| format!("v{at}")).collect();
        let mut plan = self.compile_rule(&Rule { head, ..rule.clone() }, &all, settings)?;
        let variables = names.iter().map(Variable::new_unchecked).collect();
        plan.form = if selected == 0 { Form::Boolean } else { Form::Solutions(variables) };
        Ok((plan, Candidates { atoms, width, selected, distinct: true, offset: 0, limit: None }))
    }
}

/// The answer's terms and then those that the constraints read, and the atoms over the positions of those.
fn columns(atoms: &[Atom], mut head: Vec<Arg>, quality: &Quality) -> (Vec<Arg>, Vec<Atom>) {
    for var in atoms.iter().flat_map(|atom| quality.triggers(atom)).flat_map(|trigger| trigger.frontier()) {
        if !head.contains(&Arg::Var(var)) {
            head.push(Arg::Var(var));
        }
    }
    let position = |arg: &Arg| match arg {
        Arg::Var(var) => {
            Arg::Var(Var(head.iter().position(|own| own == arg).unwrap_or(head.len() + var.0 as usize) as u32))
        }
        Arg::Const(_) => arg.clone(),
    };
    let atoms = atoms.iter().map(|atom| atom.map(position)).collect();
    (head, atoms)
}

fn order_of(pattern: &GraphPattern) -> Option<&[spargebra::algebra::OrderExpression]> {
    use GraphPattern as P;
    match pattern {
        P::OrderBy { expression, .. } => Some(expression),
        P::Slice { inner, .. } | P::Distinct { inner } | P::Reduced { inner } | P::Project { inner, .. } => {
            order_of(inner)
        }
        _ => None,
    }
}

/// A conjunctive pattern with variables for its blank nodes. Its triples are added to `triples`.
fn with_named_nodes(pattern: &GraphPattern, triples: &mut Vec<TriplePattern>) -> Result<GraphPattern> {
    use GraphPattern as P;
    let named = |term: &TermPattern| match term {
        TermPattern::BlankNode(node) => Variable::new_unchecked(node.to_string()).into(),
        _ => term.clone(),
    };
    Ok(match pattern {
        P::Bgp { patterns } => {
            let first = triples.len();
            triples.extend(patterns.iter().map(|it| TriplePattern {
                subject: named(&it.subject),
                predicate: it.predicate.clone(),
                object: named(&it.object),
            }));
            P::Bgp { patterns: triples[first..].to_vec() }
        }
        P::Join { left, right } => P::Join {
            left: Box::new(with_named_nodes(left, triples)?),
            right: Box::new(with_named_nodes(right, triples)?),
        },
        P::Filter { expr, .. } if has_exists(expr) => return Err(not_conjunctive("EXISTS")),
        P::Filter { expr, inner } => {
            P::Filter { expr: expr.clone(), inner: Box::new(with_named_nodes(inner, triples)?) }
        }
        _ => return Err(not_conjunctive("anything but triple patterns and filters")),
    })
}

fn not_conjunctive(what: &str) -> Error {
    Error::unsupported(format!("the naive validator takes only conjunctive queries, and none with {what}"))
        .with_help("`--validator rewrite` takes any query".to_owned())
}
