//! Collects the rules that a query needs into a program that is recursive only where it must be.
//!
//! Rules of one atom are closed here, cycles included: a predicate is defined by the stored atoms and the joins that
//! imply it through any number of them. Transitivity becomes a linear recursion over that union.
//!
//! ```text
//! ?(X) :- Water(X).   Water(X) :- River(X).           ?(X) :- River(X).
//! Water(X) :- drainsAt(X, Y).                  ==>    ?(X) :- drainsAt(X, Y).
//! ```
//!
//! This is the reformulation of Goasdoué, Manolescu and Roatis, for one atom at a time.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Coverage;
use super::budget::{Budget, Overrun};
use super::built_in::Programs;
use super::disjoint::Disjointness;
use super::program::{Definition, Program};
use super::rules::{Layers, is_transitivity};
use super::tables;
use super::vocabulary::Vocabulary;
use crate::logic::{Arg, Atom, Clause, Containment, Pred};

pub(super) struct Flattener<'a> {
    pub rules: Layers<'a>,
    pub finished: &'a Programs,
    pub vocabulary: &'a Vocabulary,
    pub coverage: &'a Coverage,
    pub disjointness: &'a Disjointness,
    /// Whether atoms that nothing covers are left out.
    pub prune: bool,
    /// More rules than this, if they differ only in constants, become a table.
    pub most_alike: usize,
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
            let defined = Pred::Defined(definitions.len() as u32);
            let (Wanted::Whole(pred) | Wanted::Step(pred)) = wanted;
            let mut rules = if self.finished.contains_key(&pred) {
                Vec::new()
            } else if wanted == Wanted::Whole(pred) && self.rules.is_transitive(pred) {
                let [x, y, z] = [0, 1, 2].map(Arg::Var);
                let mut step = |to| refer(&mut agenda, Wanted::Step(pred), &[x, to]);
                let head = Atom::new(defined, [x, y]);
                vec![Clause::new(head.clone(), [step(y)]), Clause::new(head, [step(z), Atom::new(defined, [z, y])])]
            } else {
                self.close(pred, arity, &mut agenda, budget)?
            };
            rules.iter_mut().for_each(|rule| rule.head.pred = defined);
            let mut definition = Definition::new(pred, arity, rules);
            definition.whole = wanted == Wanted::Whole(pred);
            definitions.push(definition);
        }
        let mut program = Program { definitions };
        tables::tabulate(&mut program, self.most_alike, self.coverage, self.vocabulary);
        for index in 0..agenda.len() {
            if let Some(finished) = self.finished.get(&program.definitions[index].of) {
                program.splice(index, finished);
            }
        }
        Ok(program)
    }

    /// The rules of `root`, found by going down from it through rules of one atom.
    fn close(
        &self,
        root: Pred,
        arity: usize,
        agenda: &mut Agenda,
        budget: &mut Budget,
    ) -> Result<Vec<Clause>, Overrun> {
        let mut chains = Chains::default();
        chains.add(Clause::new(Atom::general(root, arity), [Atom::general(root, arity)]), &mut budget.containment);
        let (mut rules, mut joins, mut next) = (Vec::new(), Vec::new(), 0);
        let mut ends = FxHashMap::default();
        while let Some(chain) = chains.list.get(next).cloned() {
            next += 1;
            let pred = chain.body[0].pred;
            let absorbed = self.is_absorbed(&chain, root);
            if next > 1 && self.stands_alone(&chain, root) {
                let mut rule = chain;
                rule.body[0] = refer(agenda, Wanted::Whole(pred), &rule.body[0].args);
                rules.push(rule);
                continue;
            }
            for rule in self.rules.defining(pred).filter(|rule| !(absorbed && is_transitivity(rule))) {
                budget.spend(rule.body.len(), if root.name().is_some() { root } else { pred })?;
                match chain.resolve(0, rule).and_then(|found| self.vocabulary.compare_values(found)) {
                    Some(mut found) if found.only_atom().is_some() => {
                        if found.body[0].pred == self.vocabulary.membership() {
                            found.body[0] = self.as_class(&found.body[0]);
                        }
                        if self.vocabulary.is_general(root) {
                            found.body[0].pred = self.past_renamings(found.body[0].pred, &mut ends);
                        }
                        budget.require_containment(pred)?;
                        chains.add(found, &mut budget.containment);
                    }
                    found => joins.extend(found),
                }
            }
            // The stored triples or memberships as a whole hold those of each one predicate.
            let repeats = next > 1 && self.vocabulary.specific(chain.head.clone()) == chain.body[0];
            if self.is_stored(pred) && !repeats {
                rules.extend(self.vocabulary.decide_tests(chain));
            }
        }
        // A join with an atom that gives the answer by itself adds nothing. Most cycles of definitions end here.
        joins.retain(|join| {
            !chains.subsume(join, self.vocabulary, &mut budget.containment)
                && !self.disjointness.excludes(&join.body, self.vocabulary)
        });
        for mut join in joins.into_iter().filter_map(|join| self.vocabulary.decide_tests(join)) {
            let is_derived =
                |atom: &Atom| self.finished.contains_key(&atom.pred) || self.rules.defining(atom.pred).next().is_some();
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
    /// of a hierarchy, and would otherwise walk the rest of it from each.
    fn past_renamings(&self, mut pred: Pred, ends: &mut FxHashMap<Pred, Pred>) -> Pred {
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

    /// A membership of a constant class as that class's atom, so that the rules of no other class are tried on it.
    fn as_class(&self, atom: &Atom) -> Atom {
        let class = self.vocabulary.specific(atom.clone());
        let is_same = self.vocabulary.literal_subjects.is_empty() && self.rules.defining(class.pred).next().is_some();
        if is_same { class } else { atom.clone() }
    }

    fn is_stored(&self, pred: Pred) -> bool {
        !self.prune && pred.name().is_some() || self.coverage.is_covered(pred, self.vocabulary)
    }

    /// Whether `root` is transitive, and the rule only passes on, or swaps, the two terms of a property.
    fn is_absorbed(&self, chain: &Clause, root: Pred) -> bool {
        let [x, y] = [0, 1].map(Arg::Var);
        let (atom, tests) = (&chain.body[0], &chain.body[1..]);
        self.rules.is_transitive(root)
            && chain.head.args == [x, y]
            && (atom.args == [x, y] || atom.args == [y, x])
            && tests
                .iter()
                .all(|test| test.pred == Pred::NotLiteral && self.vocabulary.is_resource(atom.args[0], &chain.body))
    }

    /// Whether the rule's atom is better left to a definition of its own than looked into.
    fn stands_alone(&self, chain: &Clause, root: Pred) -> bool {
        let atom = &chain.body[0];
        if self.vocabulary.is_general(atom.pred) && !self.vocabulary.is_general(root) {
            return true;
        }
        // Where some of its terms are not wanted, a recursive predicate often needs no recursion.
        let whole = atom.vars().all(|var| chain.head.has(var));
        if self.finished.contains_key(&atom.pred) {
            return whole || self.rules.defining(atom.pred).next().is_none();
        }
        let cycle = self.rules.cycle(atom.pred);
        let transitive = self.rules.is_transitive(atom.pred);
        whole
            && if transitive {
                !self.is_absorbed(chain, root)
            } else {
                cycle.is_some() && cycle != self.rules.cycle(root)
            }
    }
}

/// Chains of rules of one atom, each resolved into one rule. All have the same head predicate, and none is subsumed by an earlier one.
#[derive(Default)]
struct Chains {
    list: Vec<Clause>,
    /// By the constants of their head, the predicate of their atom, and that atom's constants.
    index: FxHashMap<Key, Vec<usize>>,
}

type Key = (Vec<Arg>, Pred, Vec<Arg>);

impl Chains {
    fn key(head: &Atom, atom: &Atom) -> Key {
        let constants = |atom: &Atom| atom.args.iter().copied().filter(|arg| arg.is_const()).collect();
        (constants(head), atom.pred, constants(atom))
    }

    /// Those that may subsume a rule with this head and atom: their atom has all of its constants, or none.
    fn rivals(&self, head: &Atom, atom: &Atom) -> impl Iterator<Item = usize> + use<'_> {
        let key = Self::key(head, atom);
        let alike = self.index.get(&key);
        let general = if key.2.is_empty() { None } else { self.index.get(&(key.0, key.1, Vec::new())) };
        alike.into_iter().chain(general).flatten().copied()
    }

    fn add(&mut self, chain: Clause, containment: &mut Containment) {
        if !self.rivals(&chain.head, &chain.body[0]).any(|rival| containment.subsumes(&self.list[rival], &chain)) {
            self.index.entry(Self::key(&chain.head, &chain.body[0])).or_default().push(self.list.len());
            self.list.push(chain);
        }
    }

    fn subsume(&self, join: &Clause, vocabulary: &Vocabulary, containment: &mut Containment) -> bool {
        let mut rivals = join.atoms().flat_map(|atom| self.rivals(&join.head, atom)).peekable();
        if rivals.peek().is_none() {
            return false;
        }
        let mut tested = join.clone();
        let resources = (0..join.width()).map(Arg::Var).filter(|&var| vocabulary.is_resource(var, &join.body));
        tested.body.extend(resources.map(|var| Atom::new(Pred::NotLiteral, [var])));
        rivals.any(|rival| containment.subsumes(&self.list[rival], &tested))
    }
}
