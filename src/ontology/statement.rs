//! Rules and constraints: the one form that axioms and DLGP are both brought to.

use std::fmt;
use std::sync::Arc;

use crate::input::Place;
use crate::logic::datalog::{Arg, Atom, Derived, Test, Var};
use crate::logic::value::Value;

/// The helper class of all individuals. Other [`Atom::Derived`] classes stand for nested class expressions.
pub(crate) const THING: Derived = Derived(0);

/// `head :- body, tests`.
#[derive(Clone, Debug)]
pub(crate) struct Statement {
    pub head: Head,
    pub body: Vec<Atom>,
    pub tests: Vec<Test>,
    pub origin: Arc<Origin>,
}

impl Statement {
    /// Lets the literals of the body match by value: `p(X, 7.50)` becomes `p(X, V), V = 7.50`.
    pub(super) fn by_value(mut self) -> Self {
        let has_value = |arg: &Arg| matches!(arg, Arg::Const(term) if Value::of(term).is_some());
        for test in &mut self.tests {
            if let Test::Different(left, right) = test
                && (has_value(left) || has_value(right))
            {
                *test = Test::DifferentValue(left.clone(), right.clone());
            }
        }
        let head = if let Head::Atoms(atoms) = &self.head { &atoms[..] } else { &[] };
        let mut next = self.body.iter().chain(head).flat_map(Atom::vars).map(|var| var.0 + 1).max().unwrap_or(0);
        for atom in self.body.iter_mut().filter(|atom| atom.args().iter().any(has_value)) {
            *atom = atom.map(|arg| {
                if !has_value(arg) {
                    return arg.clone();
                }
                let value = Arg::Var(Var(next));
                next += 1;
                self.tests.push(Test::SameValue(value.clone(), arg.clone()));
                value
            });
        }
        self
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Head {
    /// These all hold. A variable that the body lacks is existential.
    Atoms(Vec<Atom>),
    /// A negative constraint: the body must have no match.
    False,
    /// A key: the two must be the same term. It is checked, and merges nothing.
    Equal(Arg, Arg),
}

/// The language that a statement was written in, which decides the entailment regimes that use it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Language {
    Rdfs,
    Owl,
    Dlgp,
}

/// Where a statement comes from. It prints as its label, else as its place.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub language: Language,
    /// A rule's label, or the axiom that a constraint stands for.
    pub label: Option<String>,
    /// None for the schema triples of the store.
    pub place: Option<Place>,
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.label, &self.place) {
            (Some(label), _) => write!(f, "`{label}`"),
            (None, Some(place)) => write!(f, "at {place}"),
            (None, None) => f.write_str("in the store"),
        }
    }
}

/// An axiom that reasoning does not use, or uses only in part.
#[derive(Clone, Debug)]
pub(crate) struct LeftOut {
    pub axiom: String,
    /// The construct that does not fit.
    pub reason: &'static str,
    pub partly_kept: bool,
    pub place: Place,
}
