//! The rules that give meaning to a variable class or a variable property.

use super::axioms::Axioms;
use super::vocabulary::Vocabulary;
use crate::logic::{Arg, Atom, Clause, Pred};

const X: Arg = Arg::Var(0);
const Y: Arg = Arg::Var(1);

/// `rdf:type(X, C) :- C(X)`.
pub(super) fn membership_from(class: Pred, vocabulary: &Vocabulary) -> Option<Clause> {
    let Pred::Class(name) = class else { return None };
    Some(Clause::new(Atom::new(vocabulary.membership(), [X, Arg::Const(name)]), [Atom::new(class, [X])]))
}

/// `C(X) :- rdf:type(X, C)`.
pub(super) fn class_from_membership(class: Pred, vocabulary: &Vocabulary) -> Option<Clause> {
    let Clause { head, mut body } = membership_from(class, vocabulary)?;
    Some(Clause::new(body.pop()?, [head]))
}

/// The rules that the query's atoms need beside those of the ontology.
pub(super) fn rules_for(query: &mut Clause, axioms: &Axioms, vocabulary: &Vocabulary) -> Vec<Clause> {
    let membership = vocabulary.membership();
    let asks = |pred| query.body.iter().any(|atom| atom.pred == pred);
    let derived =
        || axioms.signature.iter().copied().filter(|&pred| axioms.define(pred) && axioms.derivable.contains(&pred));
    let mut rules = Vec::new();
    if (asks(Pred::Triple) || asks(membership)) && !axioms.define_membership {
        rules.extend(derived().filter_map(|class| membership_from(class, vocabulary)));
    }
    if asks(Pred::Triple) {
        let also = (!rules.is_empty()).then_some(membership);
        for property in derived().chain(also) {
            if let Pred::Property(name) = property
                && vocabulary.symbols.term(name).is_named_node()
            {
                rules.push(Clause::new(
                    Atom::new(Pred::Triple, [X, Arg::Const(name), Y]),
                    [Atom::new(property, [X, Y])],
                ));
            }
        }
    }
    let unknown =
        query.atoms().map(|atom| atom.pred).filter(|pred| axioms.give_any_class && !axioms.signature.contains(pred));
    rules.extend(unknown.filter_map(|class| class_from_membership(class, vocabulary)));
    // Tuples and rules may relate literals, but what a variable ranges over is the triples of RDF.
    let general = query.atoms().filter(|atom| atom.pred == Pred::Triple || atom.pred == membership);
    let tests: Vec<_> = general
        .filter(|_| !vocabulary.loose.is_empty())
        .map(|atom| Atom::new(Pred::NotLiteral, &atom.args[..1]))
        .collect();
    query.body.extend(tests);
    rules
}
