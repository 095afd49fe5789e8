//! The names of a rewriting: translates between atoms over RDF terms and interned ones.

use std::sync::Arc;

use oxrdf::vocab::rdf;
use oxrdf::{NamedNode, Term};
use rustc_hash::FxHashSet;

use crate::logic::datalog::{self, Derived, Stored, Test, Var};
use crate::logic::value::Value;
use crate::logic::{Arg, Atom, Clause, Pred, Sym, Symbols};
use crate::ontology::Printer;

#[derive(Clone, Debug)]
pub(super) struct Vocabulary {
    pub symbols: Symbols,
    /// The classes and properties whose subject may be a literal: tuples and rules, unlike axioms, allow that.
    pub literal_subjects: Arc<FxHashSet<Sym>>,
    rdf_type: Sym,
    helpers: u32,
}

impl Vocabulary {
    /// `helpers` is the number of the last helper class that is taken.
    pub(super) fn new(literal_subjects: &FxHashSet<Term>, helpers: usize) -> Self {
        let mut symbols = Symbols::default();
        let rdf_type = symbols.intern(&rdf::TYPE.into());
        let literal_subjects = Arc::new(literal_subjects.iter().map(|name| symbols.intern(name)).collect());
        Self { symbols, literal_subjects, rdf_type, helpers: helpers as u32 }
    }

    /// Makes copies cheap: they share the terms that are interned so far.
    pub(super) fn freeze(&mut self) {
        self.symbols = Symbols::extending(&Arc::new(std::mem::take(&mut self.symbols)));
    }

    pub(super) fn helper(&mut self) -> Pred {
        self.helpers += 1;
        Pred::Helper(self.helpers)
    }

    /// `rdf:type` with a variable class.
    pub(super) fn membership(&self) -> Pred {
        Pred::Property(self.rdf_type)
    }

    pub(super) fn name(&self, pred: Pred) -> Option<&Term> {
        pred.name().map(|name| self.symbols.term(name))
    }

    /// Whether it is `rdf:type` with a variable class, or any triple.
    pub(super) fn is_general(&self, pred: Pred) -> bool {
        pred == Pred::Triple || pred == self.membership()
    }

    /// Whether the atoms alone show that the term is no literal.
    pub(super) fn is_resource(&self, term: Arg, atoms: &[Atom]) -> bool {
        match term {
            Arg::Const(constant) => !self.symbols.term(constant).is_literal(),
            _ => atoms.iter().any(|atom| match atom.pred {
                _ if atom.args.first() != Some(&term) => false,
                Pred::Class(name) | Pred::Property(name) if name != self.rdf_type => {
                    !self.literal_subjects.contains(&name)
                }
                Pred::Property(_) | Pred::Triple => self.literal_subjects.is_empty(),
                _ => false,
            }),
        }
    }

    /// Decides the comparisons by value of two constants. Gives nothing if one fails.
    pub(super) fn compare_values(&self, mut clause: Clause) -> Option<Clause> {
        for index in (0..clause.body.len()).rev() {
            let Atom { pred: pred @ (Pred::SameValue | Pred::DifferentValue), args } = &clause.body[index] else {
                continue;
            };
            let [Arg::Const(left), Arg::Const(right)] = args[..] else { continue };
            let [left, right] = [left, right].map(|constant| Value::of(self.symbols.term(constant)));
            if (left == right) != (*pred == Pred::SameValue) {
                return None;
            }
            clause.body.remove(index);
        }
        Some(clause)
    }

    /// Drops the tests of literals that are sure to pass. Gives nothing if one is sure to fail.
    pub(super) fn decide_tests(&self, clause: Clause) -> Option<Clause> {
        let mut clause = self.compare_values(clause)?;
        for index in (0..clause.body.len()).rev() {
            if let (Pred::NotLiteral, &[term]) = (clause.body[index].pred, &clause.body[index].args[..]) {
                if self.is_resource(term, &clause.body) {
                    clause.body.remove(index);
                } else if term.is_const() {
                    return None;
                }
            }
        }
        Some(clause)
    }

    pub(super) fn import_arg(&mut self, arg: &datalog::Arg) -> Arg {
        match arg {
            datalog::Arg::Var(Var(var)) => Arg::Var(*var),
            datalog::Arg::Const(term) => Arg::Const(self.symbols.intern(term)),
        }
    }

    pub(super) fn import(&mut self, atom: &datalog::Atom) -> Atom {
        let args: Vec<_> = atom.args().iter().map(|arg| self.import_arg(arg)).collect();
        match atom {
            datalog::Atom::Stored(Stored::Triple, _) => self.specific(Atom::new(Pred::Triple, args)),
            datalog::Atom::Stored(Stored::Relation(name), _) => {
                Atom::new(Pred::Relation(self.symbols.intern(&name.clone().into())), args)
            }
            datalog::Atom::Derived(Derived(helper), _) => Atom::new(Pred::Helper(*helper as u32), args),
        }
    }

    /// A triple or a membership as an atom of its own property or class, where that is a constant.
    pub(super) fn specific(&self, atom: Atom) -> Atom {
        match (atom.pred, &atom.args[..]) {
            (Pred::Triple, &[subject, Arg::Const(property), object]) => {
                self.specific(Atom::new(Pred::Property(property), [subject, object]))
            }
            (pred, &[member, Arg::Const(class)]) if pred == self.membership() => {
                Atom::new(Pred::Class(class), [member])
            }
            _ => atom,
        }
    }

    /// The reverse: the atom of a class as a membership, and that of a property as a triple.
    pub(super) fn general(&self, atom: &Atom) -> Option<Atom> {
        match (atom.pred, &atom.args[..]) {
            (Pred::Class(class), &[member]) => Some(Atom::new(self.membership(), [member, Arg::Const(class)])),
            (Pred::Property(property), &[subject, object]) if self.symbols.term(property).is_named_node() => {
                Some(Atom::new(Pred::Triple, [subject, Arg::Const(property), object]))
            }
            _ => None,
        }
    }

    pub(super) fn import_body(&mut self, atoms: &[datalog::Atom], tests: &[Test]) -> Vec<Atom> {
        let mut body: Vec<_> = atoms.iter().map(|atom| self.import(atom)).collect();
        for test in tests {
            let (pred, args) = match test {
                Test::Different(left, right) => (Pred::Different, vec![left, right]),
                Test::NotLiteral(term) => (Pred::NotLiteral, vec![term]),
                Test::SameValue(left, right) => (Pred::SameValue, vec![left, right]),
                Test::DifferentValue(left, right) => (Pred::DifferentValue, vec![left, right]),
            };
            body.push(Atom { pred, args: args.into_iter().map(|arg| self.import_arg(arg)).collect() });
        }
        body
    }

    /// An unnamed individual becomes a variable numbered from `width`.
    pub(super) fn export_args(&self, args: &[Arg], width: u32) -> Vec<datalog::Arg> {
        let export = |arg: &Arg| match *arg {
            Arg::Var(var) => datalog::Arg::Var(Var(var)),
            Arg::Null(null) => datalog::Arg::Var(Var(width + null)),
            Arg::Const(term) => datalog::Arg::Const(self.symbols.term(term).clone()),
        };
        args.iter().map(export).collect()
    }

    /// Exports an atom that is no test.
    pub(super) fn export(&self, atom: &Atom, width: u32) -> datalog::Atom {
        let mut args = self.export_args(&atom.args, width);
        let constant = |name| datalog::Arg::Const(self.symbols.term(name).clone());
        match (atom.pred, self.name(atom.pred)) {
            (Pred::Helper(number) | Pred::Defined(number), _) => {
                return datalog::Atom::Derived(Derived(number as usize), args);
            }
            (Pred::Relation(_), Some(Term::NamedNode(name))) => {
                return datalog::Atom::Stored(Stored::Relation(NamedNode::clone(name)), args);
            }
            (Pred::Class(class), _) => args.extend([constant(self.rdf_type), constant(class)]),
            (Pred::Property(property), _) => args.insert(1, constant(property)),
            (Pred::Typing, _) => args.insert(1, constant(self.rdf_type)),
            _ => {}
        }
        datalog::Atom::Stored(Stored::Triple, args)
    }

    pub(super) fn export_rule(&self, head: &[Arg], body: &[Atom]) -> datalog::Rule {
        let mut rule = datalog::Rule { head: self.export_args(head, 0), ..Default::default() };
        for atom in body {
            if !atom.pred.is_test() {
                rule.atoms.push(self.export(atom, 0));
                continue;
            }
            let mut args = self.export_args(&atom.args, 0);
            let first = args.remove(0);
            rule.tests.push(match (atom.pred, args.pop()) {
                (Pred::SameValue, Some(second)) => Test::SameValue(first, second),
                (Pred::DifferentValue, Some(second)) => Test::DifferentValue(first, second),
                (_, Some(second)) => Test::Different(first, second),
                (_, None) => Test::NotLiteral(first),
            });
        }
        rule
    }

    /// The predicate's name, for people.
    pub(super) fn show(&self, pred: Pred, printer: &Printer) -> String {
        match (pred, self.name(pred)) {
            (_, Some(name)) => printer.term(name),
            (Pred::Triple, _) => "triple".into(),
            (Pred::Typing, _) => "typed".into(),
            (Pred::Helper(0), _) => "thing".into(),
            (Pred::Helper(number), _) => format!("class{number}"),
            _ => "a test".into(),
        }
    }
}
