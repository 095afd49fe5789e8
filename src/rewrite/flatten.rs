//! Collects the rules that a query needs into a program that is recursive only where it must be.
//!
//! Rules of one atom are closed here, cycles included: a predicate is defined by the stored atoms and the joins that
//! imply it through any number of them. Transitivity becomes a linear recursion over that union.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::budget::{Budget, Overrun};
use super::disjoint::Disjointness;
use super::program::{Definition, Program};
use super::rules::{Layers, is_transitivity};
use super::vocabulary::Vocabulary;
use crate::logic::{Arg, Atom, Clause, Containment, Pred};

pub(super) struct Flattener<'a> {
    pub rules: Layers<'a>,
    pub vocabulary: &'a Vocabulary,
    pub disjointness: &'a Disjointness,
    /// Whether atoms that nothing covers are left out.
    pub prune: bool,
}

/// What a definition is of: a predicate, or one step of a transitive one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Wanted {
    Whole(Pred),
    Step(Pred),
}

/// Each definition that is wanted so far, with its arity.
type Agenda = IndexMap<Wanted, usize, FxBuildHasher>;

fn refer(agenda: &mut Agenda, wanted: Wanted, args: &[Arg]) -> Atom {
    Atom::new(Pred::Defined(agenda.insert_full(wanted, args.len()).0 as u32), args)
}

impl Flattener<'_> {
    pub(super) fn program(&self, goal: Pred, arity: usize, budget: &mut Budget) -> Result<Program, Overrun> {
        let mut agenda = Agenda::default();
        agenda.insert(Wanted::Whole(goal), arity);
        let mut definitions = Vec::new();
        while let Some((&wanted, &arity)) = agenda.get_index(definitions.len()) {
            let own = Pred::Defined(definitions.len() as u32);
            let (Wanted::Whole(pred) | Wanted::Step(pred)) = wanted;
            let mut rules = if wanted == Wanted::Whole(pred) && self.rules.is_transitive(pred) {
                let [x, y, z] = [0, 1, 2].map(Arg::Var);
                let mut step = |to| refer(&mut agenda, Wanted::Step(pred), &[x, to]);
                let head = Atom::new(own, [x, y]);
                vec![Clause::new(head.clone(), [step(y)]), Clause::new(head, [step(z), Atom::new(own, [z, y])])]
            } else {
                self.close(pred, arity, &mut agenda, budget)?
            };
            rules.iter_mut().for_each(|rule| rule.head.pred = own);
            definitions.push(Definition { of: pred, whole: wanted == Wanted::Whole(pred), arity, rules });
        }
        Ok(Program { definitions })
    }

    /// The rules of `root`, found by going down from it through rules of one atom.
    fn close(
        &self,
        root: Pred,
        arity: usize,
        agenda: &mut Agenda,
        budget: &mut Budget,
    ) -> Result<Vec<Clause>, Overrun> {
        let mut ways = Ways::default();
        ways.add(Clause::new(Atom::general(root, arity), [Atom::general(root, arity)]), &mut budget.containment);
        let (mut rules, mut joins, mut next) = (Vec::new(), Vec::new(), 0);
        let mut ends = FxHashMap::default();
        while let Some(way) = ways.list.get(next).cloned() {
            next += 1;
            let pred = way.body[0].pred;
            let absorbed = self.rules.is_transitive(root) && self.is_renaming(&way);
            if next > 1 && self.stands_alone(&way, root, absorbed) {
                let mut rule = way;
                rule.body[0] = refer(agenda, Wanted::Whole(pred), &rule.body[0].args);
                rules.push(rule);
                continue;
            }
            for rule in self.rules.defining(pred).filter(|rule| !(absorbed && is_transitivity(rule))) {
                budget.spend(rule.body.len(), if root.name().is_some() { root } else { pred })?;
                match way.resolve(0, rule).and_then(|found| self.vocabulary.compare_values(found)) {
                    Some(mut found) if found.only_atom().is_some() => {
                        if self.is_general(root) {
                            found.body[0].pred = self.end_of_chain(found.body[0].pred, &mut ends);
                        }
                        budget.require_containment(pred)?;
                        ways.add(found, &mut budget.containment);
                    }
                    found => joins.extend(found),
                }
            }
            // The stored triples or memberships as a whole hold those of each one predicate.
            let repeats = next > 1 && self.vocabulary.specific(way.head.clone()) == way.body[0];
            if self.is_stored(pred) && !repeats {
                rules.extend(self.vocabulary.settle(way));
            }
        }
        // A join with an atom that gives the answer by itself adds nothing. Most cycles of definitions end here.
        joins.retain(|join| {
            !ways.subsume(join, self.vocabulary, &mut budget.containment)
                && !self.disjointness.excludes(&join.body, self.vocabulary)
        });
        for mut join in joins.into_iter().filter_map(|join| self.vocabulary.settle(join)) {
            let is_derived = |atom: &Atom| self.rules.defining(atom.pred).next().is_some();
            if join.atoms().all(|atom| is_derived(atom) || self.is_stored(atom.pred)) {
                for atom in join.body.iter_mut().filter(|atom| is_derived(atom)) {
                    *atom = refer(agenda, Wanted::Whole(atom.pred), &atom.args);
                }
                rules.push(join);
            }
        }
        Ok(rules)
    }

    /// Passes over predicates that nothing stores and that only rename another. A variable class asks for each class
    /// of a chain, and would otherwise walk the rest of it from each.
    fn end_of_chain(&self, mut pred: Pred, ends: &mut FxHashMap<Pred, Pred>) -> Pred {
        let mut passed = Vec::new();
        while !ends.contains_key(&pred) {
            ends.insert(pred, pred);
            let mut rules = self.rules.defining(pred);
            let (Some(Clause { head, body }), None) = (rules.next(), rules.next()) else { break };
            let renames =
                matches!(&body[..], [atom] if atom.args == head.args) && *head == Atom::general(pred, head.args.len());
            if renames && !self.is_stored(pred) && self.rules.cycle(pred).is_none() {
                passed.push(std::mem::replace(&mut pred, body[0].pred));
            }
        }
        let end = ends[&pred];
        ends.extend(passed.into_iter().map(|link| (link, end)));
        end
    }

    fn is_general(&self, pred: Pred) -> bool {
        pred == Pred::Triple || pred == self.vocabulary.membership()
    }

    fn is_stored(&self, pred: Pred) -> bool {
        !self.prune && pred.name().is_some() || self.vocabulary.is_covered(pred)
    }

    /// Whether the rule only passes on, or swaps, the two terms of a property.
    fn is_renaming(&self, way: &Clause) -> bool {
        let [x, y] = [0, 1].map(Arg::Var);
        let (atom, tests) = (&way.body[0], &way.body[1..]);
        way.head.args == [x, y]
            && (atom.args == [x, y] || atom.args == [y, x])
            && tests
                .iter()
                .all(|test| test.pred == Pred::NotLiteral && self.vocabulary.is_resource(atom.args[0], &way.body))
    }

    /// Whether the rule's atom is better left to a definition of its own than looked into.
    fn stands_alone(&self, way: &Clause, root: Pred, absorbed: bool) -> bool {
        let atom = &way.body[0];
        if self.is_general(atom.pred) && !self.is_general(root) {
            return true;
        }
        // Where some of its terms are not wanted, a recursive predicate often needs no recursion.
        let whole = atom.vars().all(|var| way.head.has(var));
        let cycle = self.rules.cycle(atom.pred);
        let transitive = self.rules.is_transitive(atom.pred);
        whole && if transitive { !absorbed } else { cycle.is_some() && cycle != self.rules.cycle(root) }
    }
}

/// Rules of one atom with the same head predicate, none subsumed by an earlier one.
#[derive(Default)]
struct Ways {
    list: Vec<Clause>,
    /// By the predicate of their atom and the constants of their head.
    index: FxHashMap<(Pred, Vec<Arg>), Vec<usize>>,
}

impl Ways {
    fn key(pred: Pred, head: &Atom) -> (Pred, Vec<Arg>) {
        (pred, head.args.iter().copied().filter(|arg| arg.is_const()).collect())
    }

    fn add(&mut self, way: Clause, containment: &mut Containment) {
        let rivals = self.index.entry(Self::key(way.body[0].pred, &way.head)).or_default();
        if !rivals.iter().any(|&rival| containment.subsumes(&self.list[rival], &way)) {
            rivals.push(self.list.len());
            self.list.push(way);
        }
    }

    fn subsume(&self, join: &Clause, vocabulary: &Vocabulary, containment: &mut Containment) -> bool {
        let mut rivals =
            join.atoms().filter_map(|atom| self.index.get(&Self::key(atom.pred, &join.head))).flatten().peekable();
        if rivals.peek().is_none() {
            return false;
        }
        let mut tested = join.clone();
        let resources = (0..join.width()).map(Arg::Var).filter(|&var| vocabulary.is_resource(var, &join.body));
        tested.body.extend(resources.map(|var| Atom::new(Pred::NotLiteral, [var])));
        rivals.any(|&rival| containment.subsumes(&self.list[rival], &tested))
    }
}
