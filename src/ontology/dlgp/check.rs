//! Which rules reasoning takes.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use oxrdf::NamedNode;
use petgraph::unionfind::UnionFind;

use crate::input::{Error, Place, Result};
use crate::logic::datalog::{Atom, Stored, Var};
use crate::ontology::{Head, Statement};

/// The number of terms of each predicate, and where it was first used.
#[derive(Clone, Debug, Default)]
pub(crate) struct Arities(IndexMap<NamedNode, (usize, Place)>);

impl Arities {
    /// Fails if the predicate was used with another number of terms.
    pub(crate) fn declare(&mut self, name: &NamedNode, arity: usize, place: &Place) -> Result<()> {
        match self.0.get(name) {
            Some((known, first)) if *known != arity => {
                let message = format!("{name} has arity {arity} here, and arity {known} at {first}");
                Err(Error::input(message).at(place).with_help("a predicate has one number of terms".to_owned()))
            }
            Some(_) => Ok(()),
            None => {
                self.0.insert(name.clone(), (arity, place.clone()));
                Ok(())
            }
        }
    }

    pub(crate) fn extend(&mut self, other: &Self) -> Result<()> {
        other.iter().try_for_each(|(name, arity, place)| self.declare(name, arity, place))
    }

    pub(crate) fn of(&self, name: &NamedNode) -> Option<usize> {
        self.0.get(name).map(|(arity, _)| *arity)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&NamedNode, usize, &Place)> {
        self.0.iter().map(|(name, (arity, place))| (name, *arity, place))
    }
}

/// The variables of the head that the body lacks.
fn existential_variables(statement: &Statement) -> BTreeSet<Var> {
    let Head::Atoms(head) = &statement.head else { return BTreeSet::new() };
    let in_body = |var: &Var| statement.body.iter().flat_map(Atom::vars).any(|found| found == *var);
    head.iter().flat_map(Atom::vars).filter(|var| !in_body(var)).collect()
}

/// Refuses keys, and existential rules for which no rewriting is known to exist.
pub(in crate::ontology) fn require_supported(statement: &Statement) -> Result<()> {
    let origin = &statement.origin;
    let name = origin.label.as_ref().map_or(String::new(), |label| format!(" `{label}`"));
    let error = match &statement.head {
        Head::Equal(..) => Error::input(format!("the key{name} belongs in a context, not among the rules"))
            .with_help("pass its file with `--context`, or write it as `! :- …, Y != Z.`".to_owned()),
        Head::Atoms(head) if !existential_variables(statement).is_empty() && !is_bounded(head, statement) => {
            Error::unsupported(format!(
                "the rule{name} has a variable in its head that its body lacks, and is neither an ELHIO axiom nor of one body atom"
            ))
            .with_help("if the variable is misspelt, mend it; else give the body a predicate of its own".to_owned())
        }
        _ => return Ok(()),
    };
    Err(origin.place.iter().fold(error, Error::at))
}

/// Whether the body is one atom, or head and body are trees that share at most one variable.
fn is_bounded(head: &[Atom], Statement { body, tests, .. }: &Statement) -> bool {
    let variables = |atoms: &[Atom]| atoms.iter().flat_map(Atom::vars).collect::<BTreeSet<_>>();
    let shared = variables(head).intersection(&variables(body)).count();
    body.len() <= 1 || tests.is_empty() && shared <= 1 && is_forest(head) && is_forest(body)
}

/// Whether the atoms are classes and properties that join their variables without a cycle.
fn is_forest(atoms: &[Atom]) -> bool {
    let count = atoms.iter().flat_map(Atom::vars).map(|Var(var)| var as usize + 1).max().unwrap_or(0);
    let mut trees = UnionFind::<u32>::new(count);
    atoms.iter().all(|atom| {
        matches!(atom, Atom::Stored(Stored::Triple, _))
            && match atom.vars().collect::<Vec<_>>()[..] {
                [Var(from), Var(to)] => trees.union(from, to),
                _ => true,
            }
    })
}
