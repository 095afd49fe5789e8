//! Quality contexts: constraints that hide the facts which break them, and infer nothing.
//!
//! A context is read and checked here, and turned into [`Guard`]s on the atoms of a query. The world is closed: a
//! constraint is met, or broken, only by facts about named terms.

mod acyclic;
mod guard;
mod trigger;

use std::sync::Arc;

use oxrdf::Term;
use oxrdf::vocab::rdf;

pub(crate) use guard::{Guard, Guards};
pub(crate) use trigger::Trigger;

use crate::input::{Error, Prefixes, Result, Text};
use crate::logic::datalog::{Arg, Atom, Stored};
use crate::ontology::{Head, Statement, dlgp};

/// The constraints of one context. The positive ones have one body atom each, and are weakly acyclic.
#[derive(Debug)]
pub(crate) struct Quality {
    pub constraints: Vec<Statement>,
    /// The predicates that they name.
    pub arities: dlgp::Arities,
}

impl Quality {
    /// Reads a DLGP file, in which `prefixes` need no declaration.
    pub(crate) fn read(text: &Text, prefixes: &Prefixes, base: Option<&str>) -> Result<Arc<Self>> {
        let dlgp::Document { facts, statements, arities, .. } = dlgp::read(text, prefixes, base)?;
        let mut faults = Vec::new();
        if !facts.is_empty() {
            let fault = Error::input("a context holds constraints, and no facts").at(&text.place(0..0));
            faults.push(fault.with_help("put the facts in a file of their own, and pass it with `--rules`".to_owned()));
        }
        for statement in statements.iter().filter(|it| matches!(it.head, Head::Atoms(_)) && it.body.len() != 1) {
            let (origin, count) = (&statement.origin, statement.body.len());
            let fault = Error::input(format!("the positive constraint {origin} has {count} body atoms, and needs one"))
                .with_help("give the body a predicate of its own, by a rule in `--rules`".to_owned());
            faults.push(origin.place.iter().fold(fault, Error::at));
        }
        Error::all(faults)?;
        acyclic::require(&statements)?;
        Ok(Arc::new(Self { constraints: statements, arities }))
    }
}

/// Whether two atoms can be of one class, one property or one relation.
fn share_predicate(a: &Atom, b: &Atom) -> bool {
    let agree = |at: usize| match (&a.args()[at], &b.args()[at]) {
        (Arg::Const(term), Arg::Const(other)) => term == other,
        _ => true,
    };
    match (a, b) {
        _ if a.args().len() != b.args().len() => false,
        (Atom::Stored(Stored::Triple, args), Atom::Stored(Stored::Triple, _)) => {
            agree(1) && (!matches!(&args[1], Arg::Const(Term::NamedNode(iri)) if *iri == rdf::TYPE) || agree(2))
        }
        (Atom::Stored(relation, _), Atom::Stored(other, _)) => relation == other,
        _ => false,
    }
}
