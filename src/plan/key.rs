//! IRIs that a plan takes as parameters, so that it serves every IRI of the same form.
//!
//! Such an IRI is compiled as a variable that is bound to a template over the parameter. Nothing is assumed of its
//! value, so the plan is right for all values.

use oxrdf::NamedNode;
use oxrdf::vocab::rdf;
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use super::branch::Branch;
use super::context::Context;
use super::join::Factor;
use crate::logic::datalog::Var;
use crate::relation::{Expr, Node, Type};
use crate::term::{Hole, Kind, Part, Shape, Symbol, Template, percent};

/// An IRI of a query, and the template whose one hole is a parameter, that stands for it.
#[derive(Clone, Debug)]
pub(crate) struct Key {
    pub iri: NamedNode,
    pub template: Template,
}

impl Key {
    /// Makes the part of `iri` that spells the constant `value` the parameter at `position`.
    pub(crate) fn within(iri: &str, value: &Expr, position: usize) -> Option<Self> {
        let Node::Literal(of, text) = value.node() else { return None };
        let is_whole = *of == Type::Text && **text == *iri;
        let (before, after) = if is_whole { ("", "") } else { iri.rsplit_once(&percent::encoded(text))? };
        let hole = Part::Hole(Hole::new(Expr::parameter(*of, position), *of, !is_whole));
        let template = Template::new([Part::Fixed(before.into()), hole, Part::Fixed(after.into())]);
        Some(Self { iri: NamedNode::new_unchecked(iri), template })
    }

    /// Whether the query has the IRI only where a parameter can take its place.
    pub(crate) fn suits(&self, query: &spargebra::Query) -> bool {
        use spargebra::Query::{Ask, Construct, Describe, Select};
        let (Select { pattern, .. } | Construct { pattern, .. } | Describe { pattern, .. } | Ask { pattern, .. }) =
            query;
        // The debugging form shows every part of a query.
        let everywhere = format!("{query:?}").matches(&format!("{:?}", self.iri.as_str())).count();
        self.count_as_individual(pattern) == everywhere
    }

    fn count_as_individual(&self, pattern: &GraphPattern) -> usize {
        use GraphPattern as P;
        match pattern {
            P::Bgp { patterns } => patterns.iter().flat_map(individuals).filter(|term| self.is(term)).count(),
            P::Join { left, right } | P::LeftJoin { left, right, .. } | P::Union { left, right } => {
                self.count_as_individual(left) + self.count_as_individual(right)
            }
            P::Filter { inner, .. }
            | P::Extend { inner, .. }
            | P::Group { inner, .. }
            | P::OrderBy { inner, .. }
            | P::Project { inner, .. }
            | P::Distinct { inner }
            | P::Reduced { inner }
            | P::Slice { inner, .. } => self.count_as_individual(inner),
            _ => 0,
        }
    }

    pub(super) fn is(&self, term: &TermPattern) -> bool {
        matches!(term, TermPattern::NamedNode(iri) if *iri == self.iri)
    }
}

/// The subject, and the object unless that may be a class.
fn individuals(triple: &TriplePattern) -> impl Iterator<Item = &TermPattern> {
    let is_plain = matches!(&triple.predicate, NamedNodePattern::NamedNode(property) if *property != rdf::TYPE);
    std::iter::once(&triple.subject).chain(is_plain.then_some(&triple.object))
}

impl Context<'_> {
    /// The solutions in which `var` is the key, without that variable.
    pub(super) fn keyed(&self, mut factor: Factor, var: Var, key: &Key) -> Factor {
        if !factor.vars().contains(&var) {
            return factor;
        }
        let symbol = Symbol::of(Shape::node(Kind::Iri, key.template.clone()));
        let matching = factor.branches.into_iter().filter_map(|branch| branch.bound(var, symbol.clone()));
        let mut branches: Vec<Branch> = matching.collect();
        branches.iter_mut().for_each(|branch| drop(branch.terms.remove(&var)));
        factor.branches = if factor.is_set { self.minimised(branches) } else { branches };
        factor
    }
}
