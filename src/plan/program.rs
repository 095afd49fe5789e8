//! A Datalog program while it is unfolded, and the same program started from known terms.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;

use super::scope::Active;
use crate::branch::Branch;
use crate::logic::datalog::{Arg, Atom, Definition, Derived, Program, Rule, Var};

pub(super) type Solutions = Arc<[Branch]>;

/// A program, and what has been unfolded of it.
pub(super) struct Unfolding {
    pub program: Program,
    /// Whether some answer may need an unnamed individual.
    pub unnamed: bool,
    /// For each predicate, those that it depends on and that depend on it, itself among them.
    components: Vec<Rc<[Derived]>>,
    /// For each predicate, whether it needs a recursion that could start from known terms.
    recurses: Vec<bool>,
    /// The predicate that has no rules, since its solutions are given.
    pub seeds: Option<Derived>,
    pub done: RefCell<FxHashMap<(Derived, Active), Solutions>>,
}

impl Unfolding {
    pub(super) fn new(program: Program) -> Self {
        let mut graph = DiGraph::<(), (), usize>::default();
        let nodes: Vec<_> = program.definitions.iter().map(|_| graph.add_node(())).collect();
        for (definition, node) in program.definitions.iter().zip(&nodes) {
            graph.extend_with_edges(definition.rules.iter().flat_map(reads).map(|read| (*node, nodes[read.0])));
        }
        let (mut components, mut recurses) = (vec![Rc::default(); nodes.len()], vec![false; nodes.len()]);
        // Each comes after those that it reads.
        for members in kosaraju_scc(&graph) {
            let component: Rc<[Derived]> = members.iter().map(|node| Derived(node.index())).collect();
            let mut read = component.iter().flat_map(|member| &program.definitions[member.0].rules).flat_map(reads);
            let reaches = read.any(|read| recurses[read.0] || component.contains(&read));
            component
                .iter()
                .for_each(|member| (components[member.0], recurses[member.0]) = (component.clone(), reaches));
        }
        Self { program, unnamed: false, components, recurses, seeds: None, done: RefCell::default() }
    }

    pub(super) fn rules(&self, predicate: Derived) -> &[Rule] {
        &self.program.definitions[predicate.0].rules
    }

    pub(super) fn component(&self, predicate: Derived) -> &[Derived] {
        &self.components[predicate.0]
    }

    pub(super) fn recurses(&self, predicate: Derived) -> bool {
        self.recurses[predicate.0]
    }

    /// The positions of those atoms of a rule of `predicate` that depend on it.
    pub(super) fn recursive_atoms(&self, predicate: Derived, rule: &Rule) -> Vec<usize> {
        let is_member =
            |atom: &Atom| matches!(atom, Atom::Derived(read, _) if self.component(predicate).contains(read));
        (0..rule.atoms.len()).filter(|at| is_member(&rule.atoms[*at])).collect()
    }

    /// A program whose goal is the part of `predicate` that has one of some terms at `position`. Those are the solutions
    /// of the predicate that is given too, which has no rules.
    ///
    /// Of `T(X,Y) :- E(X,Y)` and `T(X,Z) :- T(X,Y), E(Y,Z)`, the first position passes through the recursion, so it is
    /// enough to start with `S(X), E(X,Y)`. The second moves, and is followed back from the seeds (factoring, after
    /// Naughton, Ramakrishnan, Sagiv and Ullman, 1989): `R(O,O) :- S(O)`, `R(O,Y) :- R(O,Z), E(Y,Z)`, and then
    /// `T(X,O) :- R(O,Y), E(X,Y)`.
    pub(super) fn seeded(&self, predicate: Derived, position: usize) -> Option<(Self, Derived)> {
        let count = self.program.definitions.len();
        let [seeds, reached, goal] = [0, 1, 2].map(|offset| Derived(count + offset));
        let (mut exits, mut steps) = (Vec::new(), Vec::new());
        for rule in self.rules(predicate) {
            match self.recursive_atoms(predicate, rule)[..] {
                [] => exits.push(rule.clone()),
                [at] if self.component(predicate).len() == 1 => steps.push((rule.clone(), at)),
                _ => return None,
            }
        }
        let mut moves = Vec::new();
        if steps.iter().all(|(rule, at)| rule.atoms[*at].args()[position] == rule.head[position]) {
            exits.iter_mut().for_each(|rule| rule.atoms.push(Atom::Derived(seeds, vec![rule.head[position].clone()])));
            exits.extend(steps.into_iter().map(|(mut rule, at)| {
                rule.atoms[at] = Atom::Derived(goal, rule.atoms[at].args().to_vec());
                rule
            }));
        } else {
            // No rule has this variable.
            let origin = Arg::Var(Var(u32::MAX - 1));
            let from_origin = |end: &Arg| Atom::Derived(reached, vec![origin.clone(), end.clone()]);
            let atoms = vec![Atom::Derived(seeds, vec![origin.clone()])];
            moves.push(Rule { head: vec![origin.clone(); 2], atoms, tests: Vec::new() });
            for (mut rule, at) in steps {
                if !only_moves(&rule, at, position) {
                    return None;
                }
                let inner = std::mem::replace(&mut rule.atoms[at], from_origin(&rule.head[position]));
                moves.push(Rule { head: vec![origin.clone(), inner.args()[position].clone()], ..rule });
            }
            for rule in &mut exits {
                rule.atoms.push(from_origin(&std::mem::replace(&mut rule.head[position], origin.clone())));
            }
        }
        let (mut program, Definition { name, arity, .. }) =
            (self.program.clone(), &self.program.definitions[predicate.0]);
        let added = [(1, Vec::new()), (2, moves), (*arity, exits)];
        program.definitions.extend(added.map(|(arity, rules)| Definition { name: name.clone(), arity, rules }));
        let mut seeded = Self { seeds: Some(seeds), done: self.done.clone(), ..Self::new(Program { goal, ..program }) };
        seeded.recurses[count..].fill(false);
        Some((seeded, seeds))
    }
}

pub(super) fn reads(rule: &Rule) -> impl Iterator<Item = Derived> {
    rule.atoms.iter().filter_map(|atom| if let Atom::Derived(predicate, _) = atom { Some(*predicate) } else { None })
}

/// Whether a recursive rule passes all terms but that at `position` from its atom `at` to its head unseen, and the
/// rest of it tells that term of the atom.
fn only_moves(rule: &Rule, at: usize, position: usize) -> bool {
    let inner = rule.atoms[at].args();
    let occurrences = |arg: &Arg| {
        let mut count = 0;
        rule.map(|other| {
            count += usize::from(other == arg);
            other.clone()
        });
        count
    };
    let passes = |other: usize| {
        rule.head[other] == inner[other] && inner[other].var().is_some() && occurrences(&inner[other]) == 2
    };
    let others = rule.atoms.iter().enumerate().filter(|(other, _)| *other != at).flat_map(|(_, atom)| atom.args());
    (0..inner.len()).filter(|other| *other != position).all(passes)
        && (inner[position].var().is_none() || others.chain([&rule.head[position]]).any(|arg| *arg == inner[position]))
}
