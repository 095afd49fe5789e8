//! The rules that give meaning to a variable class or a variable property.
//!
//! A small hierarchy gets `rdf:type(X, C) :- C(X)` for each class, which is later closed into a rule for each class
//! and each class above it (Goasdoué, Manolescu and Roatis). A large one has too many such pairs. Its edges become a
//! table, and the database climbs them from the classes that it finds:
//!
//! ```text
//! Water(X) :- River(X).               rdf:type(X, C) :- rdf:type(X, D), edge(D, C).
//! Place(X) :- Water(X).        ==>    edge(River, Water). edge(Water, Place).
//! Water(X) :- drainsAt(X, Y).         rdf:type(X, Water) :- drainsAt(X, Y).
//! ```
//!
//! Properties are treated alike.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::axioms::{Axioms, Preds};
use super::built_in::BuiltIn;
use super::rules::{Layers, Rules};
use super::vocabulary::Vocabulary;
use crate::logic::{Arg, Atom, Clause, Pred, Sym};

/// `rdf:type(X, C) :- C(X)`, or `triple(X, p, Y) :- p(X, Y)`.
pub(super) fn generalising(pred: Pred, vocabulary: &Vocabulary) -> Option<Clause> {
    let atom = Atom::general(pred, if let Pred::Class(_) = pred { 1 } else { 2 });
    Some(Clause::new(vocabulary.general(&atom)?, [atom]))
}

/// `rdf:type(X, C) :- typed(X, C)`.
pub(super) fn membership_from_typing(vocabulary: &Vocabulary) -> Clause {
    Clause::new(Atom::general(vocabulary.membership(), 2), [Atom::general(Pred::Typing, 2)])
}

/// `C(X) :- typed(X, C)`.
pub(super) fn class_from_typing(class: Pred, vocabulary: &Vocabulary) -> Option<Clause> {
    let (Pred::Class(name), member) = (class, Arg::Var(0)) else { return None };
    let mut body = vec![Atom::new(Pred::Typing, [member, Arg::Const(name)])];
    if !vocabulary.literal_subjects.is_empty() {
        body.push(Atom::new(Pred::NotLiteral, [member]));
    }
    Some(Clause::new(Atom::new(class, [member]), body))
}

/// Defines `rdf:type` and `triple`. A hierarchy of more than `most_pairs` pairs is climbed by a recursion.
pub(super) fn define(
    built_in: &mut BuiltIn,
    theory: &Rules,
    axioms: &Axioms,
    most_pairs: usize,
    vocabulary: &mut Vocabulary,
) {
    let schema = Rules::new(built_in.rules.clone());
    let layers = [theory, &schema];
    let rules = Layers(&layers);
    let is_derived = |pred: &Pred| axioms.derivable.contains(pred) && rules.defining(*pred).next().is_some();
    let mut derived: Preds = axioms.signature.iter().copied().filter(is_derived).collect();
    derived.extend(schema.clauses().iter().map(|rule| rule.head.pred));
    derived.retain(|&pred| generalising(pred, vocabulary).is_some());
    let (classes, properties): (Vec<_>, Vec<_>) = derived.into_iter().partition(|pred| matches!(pred, Pred::Class(_)));
    let has_memberships = !classes.is_empty() || axioms.give_any_class();
    for preds in [classes, properties] {
        let hierarchy = Hierarchy::new(&preds, rules, axioms, vocabulary);
        if hierarchy.has_more_pairs_than(most_pairs) {
            hierarchy.add_recursion(preds[0], built_in, vocabulary);
        } else {
            built_in.rules.extend(preds.iter().filter_map(|&pred| generalising(pred, vocabulary)));
        }
    }
    if axioms.give_any_class() {
        built_in.rules.push(membership_from_typing(vocabulary));
    }
    if has_memberships {
        built_in.rules.extend(generalising(vocabulary.membership(), vocabulary));
    }
}

/// The rules of the classes, or those of the properties.
#[derive(Default)]
struct Hierarchy<'a> {
    nodes: IndexMap<Sym, Node<'a>, FxBuildHasher>,
}

#[derive(Default)]
struct Node<'a> {
    parents: Vec<Sym>,
    /// Its rules that are no edges.
    rules: Vec<&'a Clause>,
}

impl<'a> Hierarchy<'a> {
    fn new(preds: &[Pred], rules: Layers<'a>, axioms: &Axioms, vocabulary: &Vocabulary) -> Self {
        let mut hierarchy = Self::default();
        for rule in preds.iter().flat_map(|&pred| rules.defining(pred)) {
            let Some(parent) = rule.head.pred.name() else { continue };
            match child(rule, vocabulary) {
                Some(_) if !axioms.derivable.contains(&rule.body[0].pred) => {}
                Some(child) => hierarchy.nodes.entry(child).or_default().parents.push(parent),
                None => hierarchy.nodes.entry(parent).or_default().rules.push(rule),
            }
        }
        hierarchy
    }

    /// Counts the pairs of a node, or a rule of it, and a node above it. It stops at the limit.
    fn has_more_pairs_than(&self, limit: usize) -> bool {
        let mut pairs = 0;
        self.nodes.values().any(|node| {
            let (mut above, mut next) = (IndexSet::<Sym, FxBuildHasher>::from_iter(node.parents.iter().copied()), 0);
            while let Some(&name) = above.get_index(next) {
                next += 1;
                above.extend(self.nodes.get(&name).into_iter().flat_map(|node| &node.parents));
            }
            pairs += above.len() * (1 + node.rules.len());
            pairs > limit
        })
    }

    /// `sample` is any one of its predicates.
    fn add_recursion(&self, sample: Pred, built_in: &mut BuiltIn, vocabulary: &mut Vocabulary) {
        let edges =
            self.nodes.iter().flat_map(|(&child, node)| node.parents.iter().map(move |&parent| [child, parent]));
        let edge = built_in.table(2, edges.flatten().collect(), vocabulary);
        let [x, y, child, parent] = [0, 1, 2, 3].map(Arg::Var);
        let at = |name| match sample {
            Pred::Class(_) => Atom::new(vocabulary.membership(), [x, name]),
            _ => Atom::new(Pred::Triple, [x, name, y]),
        };
        built_in.rules.extend(Clause::new(at(parent), [at(child), Atom::new(edge, [child, parent])]).normalised());
        let rules = self.nodes.values().flat_map(|node| &node.rules);
        // One rule gives `rdf:type` all that is typed.
        let rules = rules.filter(|rule| rule.body.first().is_none_or(|atom| atom.pred != Pred::Typing));
        let general = rules.filter_map(|rule| Some(Clause::new(vocabulary.general(&rule.head)?, rule.body.clone())));
        built_in.rules.extend(general);
    }
}

/// The subclass or subproperty, if the rule says no more than that it is one.
fn child(Clause { head, body }: &Clause, vocabulary: &Vocabulary) -> Option<Sym> {
    let [atom] = &body[..] else { return None };
    let is_edge = atom.args == head.args
        && *head == Atom::general(head.pred, head.args.len())
        && atom.pred != vocabulary.membership()
        && vocabulary.general(atom).is_some();
    atom.pred.name().filter(|_| is_edge)
}

/// The rules by which a query's variable classes and properties match the facts of unnamed individuals, which are of
/// the predicates `held`.
pub(super) fn for_unnamed(query: &Clause, held: &[Pred], axioms: &Axioms, vocabulary: &Vocabulary) -> Vec<Clause> {
    let membership = vocabulary.membership();
    let asks = |pred| query.body.iter().any(|atom| atom.pred == pred);
    let (classes, mut properties): (Vec<_>, Vec<_>) = held.iter().partition(|pred| matches!(pred, Pred::Class(_)));
    let mut rules = Vec::new();
    if (asks(Pred::Triple) || asks(membership)) && !axioms.read_membership {
        rules.extend(classes.into_iter().filter_map(|class| generalising(class, vocabulary)));
        rules.push(membership_from_typing(vocabulary));
        properties.push(membership);
    }
    if asks(Pred::Triple) {
        rules.extend(properties.into_iter().filter_map(|property| generalising(property, vocabulary)));
    }
    rules
}

/// The rules of the query's classes that no axiom names.
pub(super) fn for_unknown_classes(query: &Clause, axioms: &Axioms, vocabulary: &Vocabulary) -> Vec<Clause> {
    let unknown = query.atoms().filter(|atom| axioms.give_any_class() && !axioms.signature.contains(&atom.pred));
    unknown.filter_map(|atom| class_from_typing(atom.pred, vocabulary)).collect()
}

/// Tuples and rules may relate literals, but what a variable ranges over is the triples of RDF.
pub(super) fn keep_to_rdf(query: &mut Clause, vocabulary: &Vocabulary) {
    let general =
        query.atoms().filter(|atom| vocabulary.is_general(atom.pred) && !vocabulary.literal_subjects.is_empty());
    let tests: Vec<_> = general.map(|atom| Atom::new(Pred::NotLiteral, &atom.args[..1])).collect();
    query.body.extend(tests);
}
