//! The ontology's clauses, and what pruning by coverage makes of each.

use std::sync::Arc;

use indexmap::IndexSet;
use oxrdf::Term;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::vocabulary::Vocabulary;
use super::{Coverage, Entailment, variables};
use crate::input::{OWL, RDF, RDFS};
use crate::logic::{Arg, Atom, Clause, Pred};
use crate::ontology::{Head, Language, Origin, Statement, THING};

pub(super) type Preds = IndexSet<Pred, FxBuildHasher>;

/// A rule whose head is one atom, or several that unnamed individuals tie together.
#[derive(Clone, Debug)]
pub(super) struct Axiom {
    pub head: Vec<Atom>,
    pub body: Vec<Atom>,
    pub origin: Arc<Origin>,
    pub fate: Fate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Kept,
    /// The mappings of its head are taken as complete.
    Complete,
    /// Nothing covers or derives this predicate of its body.
    Underivable(Pred),
}

impl Axiom {
    pub(super) fn is_existential(&self) -> bool {
        self.head.iter().flat_map(|atom| &atom.args).any(|arg| arg.is_null())
    }

    pub(super) fn needs(&self) -> impl Iterator<Item = Pred> {
        self.body.iter().map(|atom| atom.pred).filter(|pred| !pred.is_test())
    }
}

#[derive(Debug, Default)]
pub(super) struct Axioms {
    pub list: Vec<Axiom>,
    /// Every predicate that they mention.
    pub signature: Preds,
    /// Those that are covered, or can be derived from covered ones.
    pub derivable: FxHashSet<Pred>,
    /// Those whose mappings are taken as complete, though a clause would add to them.
    pub complete: Preds,
    /// The existential heads that lost an atom to that, each with the atom's predicate.
    pub cut_heads: Vec<(Pred, Vec<Atom>)>,
    /// Whether one of them has `rdf:type` with a variable class in its body.
    pub read_membership: bool,
    by_head: FxHashMap<Pred, Vec<usize>>,
}

impl Axioms {
    pub(super) fn new(
        statements: &[Statement],
        entailment: Entailment,
        coverage: &Coverage,
        vocabulary: &mut Vocabulary,
    ) -> Self {
        let mut axioms = Self::default();
        for statement in statements.iter().filter(|statement| entailment.uses(statement.origin.language)) {
            if let Head::Atoms(head) = &statement.head {
                let head = head.iter().map(|atom| vocabulary.import(atom)).collect();
                axioms.add(head, vocabulary.import_body(&statement.body, &statement.tests), &statement.origin);
            }
        }
        axioms.define_thing(statements, coverage, vocabulary);
        axioms.keep_literals_out(vocabulary);
        axioms.link_classes_to_membership(coverage, vocabulary);
        axioms
    }

    /// Splits the head where no unnamed individual holds it together.
    fn add(&mut self, head: Vec<Atom>, body: Vec<Atom>, origin: &Arc<Origin>) {
        let mut pieces: Vec<Vec<Atom>> = Vec::new();
        for atom in head {
            let atom =
                atom.map(|var| if body.iter().any(|atom| atom.has(var)) { Arg::Var(var) } else { Arg::Null(var) });
            let shares = |other: &Atom| atom.args.iter().any(|arg| arg.is_null() && other.args.contains(arg));
            let mut piece: Vec<_> = pieces.extract_if(.., |piece| piece.iter().any(shares)).flatten().collect();
            piece.push(atom);
            pieces.push(piece);
        }
        for head in pieces {
            self.signature.extend(head.iter().chain(&body).map(|atom| atom.pred).filter(|pred| !pred.is_test()));
            head.iter().for_each(|atom| self.by_head.entry(atom.pred).or_default().push(self.list.len()));
            self.list.push(Axiom { head, body: body.clone(), origin: Arc::clone(origin), fate: Fate::Kept });
        }
    }

    fn add_built_in(&mut self, rules: Vec<Clause>) {
        let origin = Arc::new(Origin { language: Language::Owl, label: Some("built in".into()), place: None });
        rules.into_iter().for_each(|rule| self.add(vec![rule.head], rule.body, &origin));
    }

    /// Defines `owl:Thing`, if a statement needs it.
    fn define_thing(&mut self, statements: &[Statement], coverage: &Coverage, vocabulary: &mut Vocabulary) {
        let mut rules = Vec::new();
        let thing = Pred::Helper(THING.0 as u32);
        let constraints = statements.iter().filter(|statement| matches!(statement.head, Head::False));
        let mut constrained =
            constraints.flat_map(|statement| &statement.body).map(|atom| vocabulary.import(atom).pred);
        if self.signature.contains(&thing) || constrained.any(|pred| pred == thing) {
            let mut preds = self.signature.clone();
            preds.extend(coverage.classes.known.iter().map(|name| Pred::Class(vocabulary.symbols.intern(name))));
            preds.extend(coverage.properties.known.iter().map(|name| Pred::Property(vocabulary.symbols.intern(name))));
            for pred in preds.into_iter().filter(|&pred| vocabulary.name(pred).is_some_and(is_about_individuals)) {
                let arity = if let Pred::Class(_) = pred { 1 } else { 2 };
                for member in (0..arity as u32).map(Arg::Var).filter(|_| !matches!(pred, Pred::Relation(_))) {
                    let body = [Atom::general(pred, arity), Atom::new(Pred::NotLiteral, [member])];
                    rules.push(Clause::new(Atom::new(thing, [member]), body));
                }
            }
        }
        self.add_built_in(rules);
    }

    /// Ties `rdf:type` with a variable class to the classes, each way only if something needs it.
    ///
    /// In a head it becomes [`Pred::Typing`], and only that gives members to classes. If they took them from
    /// `rdf:type` itself, each class would imply every other as far as coverage can tell, and nothing would be pruned.
    fn link_classes_to_membership(&mut self, coverage: &Coverage, vocabulary: &Vocabulary) {
        let membership = vocabulary.membership();
        if !self.signature.contains(&membership) {
            return;
        }
        let classes: Vec<_> = self.signature.iter().copied().filter(|pred| matches!(pred, Pred::Class(_))).collect();
        let typing = self.by_head.remove(&membership);
        let heads = self.list.iter_mut().flat_map(|axiom| &mut axiom.head);
        heads.filter(|atom| atom.pred == membership).for_each(|atom| atom.pred = Pred::Typing);
        self.by_head.extend(typing.map(|axioms| (Pred::Typing, axioms)));
        self.read_membership = self.list.iter().flat_map(Axiom::needs).any(|pred| pred == membership);
        if self.read_membership {
            let rules = classes.iter().filter_map(|&class| variables::generalising(class, vocabulary));
            self.add_built_in(rules.chain([variables::membership_from_typing(vocabulary)]).collect());
        }
        self.derive(coverage, vocabulary);
        if self.give_any_class() {
            self.add_built_in(classes.iter().filter_map(|&it| variables::class_from_typing(it, vocabulary)).collect());
        }
    }

    /// Whether one of them can give members to a variable class.
    pub(super) fn give_any_class(&self) -> bool {
        self.derivable.contains(&Pred::Typing)
    }

    /// An axiom gives a literal no class and makes it no subject. A rule is plain Datalog, and may do both.
    fn keep_literals_out(&mut self, vocabulary: &mut Vocabulary) {
        let is_rule = |axiom: &Axiom| axiom.origin.language == Language::Dlgp;
        let mut rules: Vec<&Axiom> = self.list.iter().filter(|axiom| is_rule(axiom)).collect();
        let mut users = FxHashMap::<_, Vec<&Axiom>>::default();
        for &rule in &rules {
            rule.needs().filter_map(Pred::name).for_each(|name| users.entry(name).or_default().push(rule));
        }
        while let Some(rule) = rules.pop() {
            for atom in &rule.head {
                if let (Pred::Class(name) | Pred::Property(name), Some(&subject)) = (atom.pred, atom.args.first())
                    && !subject.is_null()
                    && !vocabulary.is_resource(subject, &rule.body)
                    && Arc::make_mut(&mut vocabulary.literal_subjects).insert(name)
                {
                    rules.extend(users.get(&name).into_iter().flatten());
                }
            }
        }
        for axiom in self.list.iter_mut().filter(|axiom| !is_rule(axiom)) {
            // The one named term of an existential axiom is a member of a class, wherever it stands in the head.
            let subjects = if axiom.is_existential() { usize::MAX } else { 1 };
            let named = axiom.head.iter().filter(|atom| atom.pred.name().is_some());
            for &term in named.flat_map(|atom| atom.args.iter().take(subjects)).filter(|term| !term.is_null()) {
                if !vocabulary.is_resource(term, &axiom.body) {
                    axiom.body.push(Atom::new(Pred::NotLiteral, [term]));
                }
            }
        }
    }

    /// Looks no further below the predicates that `is_complete` holds of.
    pub(super) fn prune_below(&mut self, is_complete: impl Fn(Pred) -> bool) {
        for axiom in &mut self.list {
            self.complete.extend(axiom.head.iter().map(|atom| atom.pred).filter(|&pred| is_complete(pred)));
            let cut = axiom.head.iter().find(|atom| axiom.is_existential() && self.complete.contains(&atom.pred));
            self.cut_heads.extend(cut.map(|atom| (atom.pred, axiom.head.clone())));
            if axiom.head.iter().all(|atom| self.complete.contains(&atom.pred)) {
                axiom.fate = Fate::Complete;
            } else {
                axiom.head.retain(|atom| !self.complete.contains(&atom.pred));
            }
        }
    }

    /// Finds what can be derived from the covered predicates.
    pub(super) fn derive(&mut self, coverage: &Coverage, vocabulary: &Vocabulary) {
        self.derivable.clear();
        let mut waiting = FxHashMap::<_, Vec<usize>>::default();
        let mut missing = vec![0; self.list.len()];
        let mut found: Vec<_> =
            self.signature.iter().copied().filter(|&pred| coverage.is_covered(pred, vocabulary)).collect();
        for (index, axiom) in self.list.iter().enumerate().filter(|(_, axiom)| axiom.fate == Fate::Kept) {
            for pred in axiom.needs() {
                waiting.entry(pred).or_default().push(index);
                missing[index] += 1;
            }
            if missing[index] == 0 {
                found.extend(axiom.head.iter().map(|atom| atom.pred));
            }
        }
        while let Some(pred) = found.pop() {
            self.derivable.insert(pred);
            for index in waiting.remove(&pred).into_iter().flatten() {
                missing[index] -= 1;
                if missing[index] == 0 {
                    found.extend(self.list[index].head.iter().map(|atom| atom.pred));
                }
            }
        }
    }

    /// Drops the clauses that need what cannot be derived.
    pub(super) fn prune_underivable(&mut self) {
        for axiom in self.list.iter_mut().filter(|axiom| axiom.fate == Fate::Kept) {
            let lacking = axiom.needs().find(|pred| !self.derivable.contains(pred));
            axiom.fate = lacking.map_or(Fate::Kept, Fate::Underivable);
        }
    }

    pub(super) fn kept(&self) -> impl Iterator<Item = &Axiom> {
        self.list.iter().filter(|axiom| axiom.fate == Fate::Kept)
    }

    pub(super) fn define(&self, pred: Pred) -> bool {
        self.by_head.contains_key(&pred)
    }

    /// The predicates and the positions of the clauses that `asked` reach, from head to body, along the clauses
    /// that `follow` accepts.
    pub(super) fn reach(&self, mut asked: Preds, follow: impl Fn(&Axiom) -> bool) -> (Preds, Vec<usize>) {
        let (mut clauses, mut next) = (Vec::new(), 0);
        while let Some(&pred) = asked.get_index(next) {
            next += 1;
            for &index in self.by_head.get(&pred).into_iter().flatten() {
                let axiom = &self.list[index];
                if follow(axiom) {
                    clauses.push(index);
                    asked.extend(axiom.needs());
                }
            }
        }
        clauses.sort_unstable();
        clauses.dedup();
        (asked, clauses)
    }
}

/// Whether a class or property is one of the users', and not of those in which ontologies are written.
pub(super) fn is_about_individuals(name: &Term) -> bool {
    let Term::NamedNode(iri) = name else { return true };
    matches!(iri.as_str().strip_prefix(OWL), Some("Thing" | "NamedIndividual"))
        || ![OWL, RDF, RDFS].iter().any(|namespace| iri.as_str().starts_with(namespace))
}
