//! Constants that a plan takes as parameters, so that it serves every constant of the same form.
//!
//! Such a constant is compiled as a template over the parameter. Nothing is assumed of its value, so the plan is right
//! for all values.

use oxrdf::Term;
use oxrdf::vocab::xsd;

use crate::relation::{Expr, Node, Type};
use crate::term::{Hole, Kind, Part, Shape, Template, canonical, percent};

/// What a query is compiled to take with each run.
#[derive(Clone, Debug, Default)]
pub(crate) struct General {
    /// The constants to take as parameters. Each must be [replaceable](super::Plan::replaceable).
    pub keys: Vec<Key>,
    /// So many first rows are given in place of the query's own slice, which is then taken from those.
    pub rows: Option<usize>,
}

/// A constant of a query, and the shape whose one hole is a parameter, that stands for it.
#[derive(Clone, Debug)]
pub(crate) struct Key {
    pub term: Term,
    pub shape: Shape,
}

impl Key {
    /// Makes the part of an IRI that spells the constant `value` the parameter at `position`.
    pub(crate) fn within(term: &Term, value: &Expr, position: usize) -> Option<Self> {
        let (Term::NamedNode(iri), Node::Literal(of, text)) = (term, value.node()) else { return None };
        let is_whole = *of == Type::Text && **text == *iri.as_str();
        let (before, after) = if is_whole { ("", "") } else { iri.as_str().rsplit_once(&percent::encoded(text))? };
        let hole = Part::Hole(Hole::new(Expr::parameter(*of, position), *of, !is_whole));
        let template = Template::new([Part::Fixed(before.into()), hole, Part::Fixed(after.into())]);
        Some(Self { term: term.clone(), shape: Shape::node(Kind::Iri, template) })
    }

    /// Makes the value of a string, an exact number or a date the parameter at `position`.
    pub(crate) fn of_literal(term: &Term, position: usize) -> Option<Self> {
        let Term::Literal(literal) = term else { return None };
        let of = match literal.datatype() {
            xsd::INTEGER => Type::Integer,
            xsd::DECIMAL => Type::Decimal,
            xsd::DATE => Type::Date,
            xsd::STRING => Type::Text,
            _ => literal.language().map(|_| Type::Text)?,
        };
        let shape =
            Shape { text: Template::value(Expr::parameter(of, position), of), ..Shape::constant(term.as_ref()) };
        Some(Self { term: term.clone(), shape }).filter(|key| key.value_in(term).is_some())
    }

    /// The value of its parameter for which it is `term`, as PostgreSQL reads that.
    pub(crate) fn value_in(&self, term: &Term) -> Option<String> {
        let (other, of) = (Shape::constant(term.as_ref()), self.shape.holes().next()?.of);
        if (other.kind, &other.label) != (self.shape.kind, &self.shape.label) {
            return None;
        }
        let value = self.shape.text.readings(other.text.as_fixed()?)?.pop()?.pop()?;
        // PostgreSQL spells the years before Christ otherwise.
        let is_read_alike = of != Type::Date || !(value.starts_with('-') || value.starts_with("0000"));
        (is_read_alike && canonical::is_canonical(of, &value)).then_some(value)
    }
}
