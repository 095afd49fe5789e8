//! A term of one kind, spelt by templates.

use std::sync::Arc;

use indexmap::IndexSet;
use oxrdf::vocab::xsd;
use oxrdf::{BlankNode, Literal, NamedNode, Term, TermRef};

use super::{Hole, Template, canonical, stored};
use crate::relation::{Expr, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Kind {
    Blank,
    Iri,
    /// A literal whose label is its datatype, which is never `rdf:langString`.
    Typed,
    /// A string whose label is its language tag, in lower case.
    Tagged,
    /// Any term of the store. The text is one integer, its id in the dictionary.
    Stored,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    pub kind: Kind,
    pub text: Template,
    pub label: Template,
    /// The mappings to blame if the data makes no valid IRI or language tag of it; `None` if it cannot.
    pub suspect: Option<Arc<str>>,
    /// Terms that a stored shape may stand for though the dictionary lacks them.
    pub unlisted: Option<Arc<[Term]>>,
}

impl Shape {
    pub(crate) fn new(kind: Kind, text: Template, label: Template) -> Self {
        Self { kind, text, label, suspect: None, unlisted: None }
    }

    pub(crate) fn node(kind: Kind, text: Template) -> Self {
        Self::new(kind, text, Template::fixed(""))
    }

    pub(crate) fn typed(text: Template, datatype: &str) -> Self {
        Self::new(Kind::Typed, text, Template::fixed(datatype))
    }

    pub(crate) fn string(text: Template) -> Self {
        Self::typed(text, xsd::STRING.as_str())
    }

    /// A value with its natural datatype.
    pub(crate) fn value(value: Expr, of: Type) -> Self {
        Self::typed(Template::value(value, of), canonical::natural_datatype(of).as_str())
    }

    pub(crate) fn constant(term: TermRef<'_>) -> Self {
        match term {
            TermRef::NamedNode(iri) => Self::node(Kind::Iri, Template::fixed(iri.as_str())),
            TermRef::BlankNode(node) => Self::node(Kind::Blank, Template::fixed(node.as_str())),
            TermRef::Literal(literal) => match literal.language() {
                Some(tag) => {
                    Self::new(Kind::Tagged, Template::fixed(literal.value()), Template::fixed(tag.to_lowercase()))
                }
                None => Self::typed(Template::fixed(literal.value()), literal.datatype().as_str()),
            },
        }
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.text.as_fixed().is_some() && self.label.as_fixed().is_some() && self.kind != Kind::Stored
    }

    pub(crate) fn as_constant(&self) -> Option<Term> {
        let (text, label) = (self.text.as_fixed()?, self.label.as_fixed()?);
        Some(match self.kind {
            Kind::Iri => NamedNode::new_unchecked(text).into(),
            Kind::Blank => BlankNode::new_unchecked(text).into(),
            Kind::Typed => Literal::new_typed_literal(text, NamedNode::new_unchecked(label)).into(),
            Kind::Tagged => Literal::new_language_tagged_literal_unchecked(text, label).into(),
            Kind::Stored => return None,
        })
    }

    pub(crate) fn holes(&self) -> impl Iterator<Item = &Hole> {
        self.text.holes().chain(self.label.holes())
    }

    pub(crate) fn map_values(&self, replace: &mut impl FnMut(&Expr) -> Expr) -> Self {
        self.with(self.text.map_values(replace), self.label.map_values(replace))
    }

    pub(super) fn with(&self, text: Template, label: Template) -> Self {
        Self { kind: self.kind, text, label, suspect: self.suspect.clone(), unlisted: self.unlisted.clone() }
    }

    /// The mappings to blame for any of these shapes.
    pub(super) fn suspects<'a>(shapes: impl Iterator<Item = &'a Self>) -> Option<Arc<str>> {
        let all: IndexSet<&str> =
            shapes.filter_map(|shape| shape.suspect.as_deref()).flat_map(|names| names.split(" or ")).collect();
        (!all.is_empty()).then(|| Vec::from_iter(all).join(" or ").into())
    }

    /// Equal for shapes of one form, and rarely for others.
    pub(crate) fn form(&self) -> (Kind, u64, u64) {
        (self.kind, self.text.form(), self.label.form())
    }

    /// Whether the two differ only in which values fill their holes.
    pub(crate) fn has_form_of(&self, other: &Self) -> bool {
        self.kind == other.kind && self.text.has_form_of(&other.text) && self.label.has_form_of(&other.label)
    }

    /// Whether the two can be one term.
    pub(crate) fn can_meet(&self, other: &Self) -> bool {
        self.kind == Kind::Stored
            || other.kind == Kind::Stored
            || (self.kind == other.kind && self.label.can_meet(&other.label) && self.text.can_meet(&other.text))
    }

    /// True where the two are one term, given that no value is NULL.
    pub(crate) fn equals(&self, other: &Self) -> Expr {
        if self.kind == Kind::Stored || other.kind == Kind::Stored {
            stored::id_in_sql(self).same(&stored::id_in_sql(other))
        } else if self.kind == other.kind && self.label.can_meet(&other.label) {
            Expr::and([self.label.equals(&other.label), self.text.equals(&other.text)])
        } else {
            Expr::bool(false)
        }
    }

    /// The values that the term tells.
    pub(crate) fn determined_values(&self) -> impl Iterator<Item = &Expr> {
        self.text.determined_holes().chain(self.label.determined_holes()).map(|hole| &hole.value)
    }
}
