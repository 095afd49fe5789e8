//! Tells which mappings a plan reads, and why it does not read the others.

use rustc_hash::FxHashSet;

use super::{Compiler, Plan};
use crate::logic::datalog::{Arg, Atom, Stored};
use crate::relation::{Arm, Expr, Join, Node, Source};

/// What unfolding looked for, and what it gave up.
#[derive(Debug, Default)]
pub(crate) struct Reading {
    /// The atoms that mappings were sought for.
    pub asked: Vec<Atom>,
    /// The tables of the branches that disjointness dropped.
    disjoint: FxHashSet<usize>,
}

/// What became of a mapping file. Of several, the last tells the most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Use {
    /// It has none of the predicates that the query needs.
    #[default]
    Uncovered,
    /// Its terms cannot meet those that they would be joined with, or others give all that it would.
    Needless,
    Disjoint,
    Read,
}

impl Reading {
    pub(super) fn note_disjoint(&mut self, join: &Join) {
        self.disjoint.extend(join.inputs.iter().map(|input| input.source.identity()));
    }
}

impl Compiler {
    /// What became of each of the first `count` mappings.
    pub(crate) fn uses(&self, plan: &Plan, count: usize) -> Vec<Use> {
        let mut read = Sources::default();
        read.arms(&plan.query.arms);
        let mut uses = vec![Use::Uncovered; count];
        for atom in &plan.reading.asked {
            let Atom::Stored(predicate, args) = atom else { continue };
            for assertion in self.mapped(predicate, args) {
                let Some(known) = assertion.mapping.and_then(|at| uses.get_mut(at)) else { continue };
                let is_in = |tables: &FxHashSet<usize>| {
                    assertion.join.inputs.iter().any(|input| tables.contains(&input.source.identity()))
                };
                *known = (*known).max(match () {
                    () if is_in(&read.sources) => Use::Read,
                    () if is_in(&plan.reading.disjoint) => Use::Disjoint,
                    () => Use::Needless,
                });
            }
        }
        uses
    }

    /// What the mappings assert that may match an atom.
    pub(super) fn mapped(&self, predicate: &Stored, args: &[Arg]) -> Vec<&crate::source::Assertion> {
        let iri = |at: usize| match args.get(at) {
            Some(Arg::Const(oxrdf::Term::NamedNode(iri))) => Some(iri.as_str()),
            _ => None,
        };
        match predicate {
            Stored::Triple => self.graph.triples(iri(1), iri(2)),
            Stored::Relation(name) => {
                self.graph.tuples(name).iter().filter(|it| it.terms.len() == args.len()).collect()
            }
        }
    }
}

/// The identities of all that a query reads, at any depth.
#[derive(Default)]
struct Sources {
    sources: FxHashSet<usize>,
    seen: FxHashSet<Expr>,
}

impl Sources {
    fn arms(&mut self, arms: &[Arm]) {
        for arm in arms {
            self.join(&arm.join);
            arm.columns.iter().for_each(|column| self.expr(column));
        }
    }

    fn join(&mut self, join: &Join) {
        for source in join.all_inputs().map(|input| &input.source) {
            match (self.sources.insert(source.identity()), source) {
                (true, Source::Query(query)) => self.arms(&query.arms),
                (true, Source::Recursion(own)) => [&own.base, &own.steps].into_iter().for_each(|arms| self.arms(arms)),
                _ => {}
            }
        }
        join.outer.iter().flat_map(|outer| &outer.on).chain(&join.filters).for_each(|test| self.expr(test));
    }

    fn expr(&mut self, expr: &Expr) {
        match expr.node() {
            Node::Exists(join) if self.seen.insert(expr.clone()) => self.join(join),
            Node::Apply(_, operands) if self.seen.insert(expr.clone()) => operands.iter().for_each(|it| self.expr(it)),
            _ => {}
        }
    }
}
