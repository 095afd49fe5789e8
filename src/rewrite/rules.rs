//! Datalog rules, indexed by their heads and by the atoms of their bodies.

use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use super::axioms::Preds;
use super::vocabulary::Vocabulary;
use crate::logic::{Arg, Atom, Clause, Pred};
use crate::work::checkpoint;

/// Rules that permute many terms give an atom too many consequences to list. Missing some only keeps a needless atom.
const MOST_CONSEQUENCES: usize = 50_000;

#[derive(Debug, Default)]
pub(super) struct Rules {
    clauses: Vec<Clause>,
    by_head: FxHashMap<Pred, Vec<usize>>,
    /// The rules of one atom, by its predicate.
    by_only_atom: FxHashMap<Pred, Vec<usize>>,
    /// For each predicate on a cycle that passes a rule of several atoms, one predicate that names the cycle.
    cycles: FxHashMap<Pred, Pred>,
    transitive: FxHashSet<Pred>,
}

impl Rules {
    pub(super) fn new(clauses: Vec<Clause>) -> Self {
        let mut rules = Self::default();
        for (index, clause) in clauses.iter().enumerate() {
            rules.by_head.entry(clause.head.pred).or_default().push(index);
            if let Some(only) = clause.only_atom() {
                rules.by_only_atom.entry(clause.body[only].pred).or_default().push(index);
            }
            if is_transitivity(clause) {
                rules.transitive.insert(clause.head.pred);
            }
        }
        Self { cycles: cycles(&clauses), clauses, ..rules }
    }

    pub(super) fn clauses(&self) -> &[Clause] {
        &self.clauses
    }

    pub(super) fn transitive(&self) -> Vec<Pred> {
        let mut transitive: Vec<_> = self.transitive.iter().copied().collect();
        transitive.sort();
        transitive
    }
}

/// `p(X, Z) :- p(X, Y), p(Y, Z)`.
pub(super) fn is_transitivity(clause: &Clause) -> bool {
    let ([Arg::Var(x), Arg::Var(z)], [a, b]) = (&clause.head.args[..], &clause.body[..]) else { return false };
    let chains = |first: &Atom, second: &Atom| match (&first.args[..], &second.args[..]) {
        ([Arg::Var(from), Arg::Var(y)], [Arg::Var(via), Arg::Var(to)]) => {
            (from, y, to) == (x, via, z) && y != x && y != z
        }
        _ => false,
    };
    x != z && a.pred == clause.head.pred && b.pred == a.pred && (chains(a, b) || chains(b, a))
}

fn cycles(clauses: &[Clause]) -> FxHashMap<Pred, Pred> {
    let joins = || clauses.iter().filter(|clause| clause.atoms().count() > 1);
    if joins().next().is_none() {
        return FxHashMap::default();
    }
    let mut preds = Preds::default();
    let mut edges = Vec::new();
    for clause in clauses {
        let head = preds.insert_full(clause.head.pred).0;
        edges.extend(clause.atoms().map(|atom| (head, preds.insert_full(atom.pred).0)));
    }
    let mut leaders = FxHashMap::default();
    for component in components(preds.len(), edges) {
        leaders.extend(component.iter().map(|&member| (preds[member], preds[component[0]])));
    }
    let joined = joins().filter(|join| join.atoms().any(|atom| leaders[&atom.pred] == leaders[&join.head.pred]));
    let joined: FxHashSet<_> = joined.map(|join| leaders[&join.head.pred]).collect();
    leaders.retain(|_, leader| joined.contains(leader));
    leaders
}

/// The strongly connected components of a graph, each after those that it has edges to.
pub(super) fn components(nodes: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::with_capacity(nodes, 0);
    for _ in 0..nodes {
        graph.add_node(());
    }
    graph.extend_with_edges(edges.into_iter().map(|(from, to)| (NodeIndex::new(from), NodeIndex::new(to))));
    // Unlike Tarjan's in this crate, this one does not recurse, so no hierarchy is too deep for it.
    let components = petgraph::algo::kosaraju_scc(&graph).into_iter();
    components.map(|nodes| nodes.into_iter().map(NodeIndex::index).collect()).collect()
}

/// The ontology's rules, and a query's on top of them.
#[derive(Clone, Copy)]
pub(super) struct Layers<'a>(pub &'a [&'a Rules]);

impl<'a> Layers<'a> {
    pub(super) fn defining(self, pred: Pred) -> impl Iterator<Item = &'a Clause> {
        self.0
            .iter()
            .flat_map(move |rules| rules.by_head.get(&pred).into_iter().flatten().map(|&at| &rules.clauses[at]))
    }

    /// How many predicates imply this one through rules of one atom. It stops soon after `limit`.
    pub(super) fn count_below(self, pred: Pred, limit: usize) -> usize {
        let (mut found, mut next) = (Preds::from_iter([pred]), 0);
        while let Some(&pred) = found.get_index(next).filter(|_| found.len() <= limit.saturating_add(1)) {
            next += 1;
            found.extend(self.defining(pred).filter_map(|rule| Some(rule.body[rule.only_atom()?].pred)));
        }
        found.len() - 1
    }

    pub(super) fn cycle(self, pred: Pred) -> Option<Pred> {
        self.0.iter().find_map(|rules| rules.cycles.get(&pred).copied())
    }

    pub(super) fn is_transitive(self, pred: Pred) -> bool {
        self.0.iter().any(|rules| rules.transitive.contains(&pred))
    }

    /// All that follows from one atom by rules of one atom, each with the terms that must then be no literals.
    pub(super) fn consequences(self, atom: &Atom) -> Vec<(Atom, Vec<Arg>)> {
        let mut found = vec![(atom.clone(), Vec::new())];
        let mut seen: FxHashSet<_> = found.iter().cloned().collect();
        let mut next = 0;
        while let Some((atom, resources)) = found.get(next).filter(|_| found.len() < MOST_CONSEQUENCES).cloned() {
            next += 1;
            for rules in self.0 {
                for &at in rules.by_only_atom.get(&atom.pred).into_iter().flatten() {
                    found.extend(apply(&rules.clauses[at], &atom, &resources).filter(|new| seen.insert(new.clone())));
                }
            }
        }
        found
    }

    /// Drops each atom of the body that another implies.
    pub(super) fn drop_implied(self, mut clause: Clause, vocabulary: &Vocabulary) -> Option<Clause> {
        let mut source = 0;
        while source < clause.atoms().count() && clause.only_atom().is_none() {
            let may_follow = |(target, atom): (usize, &Atom)| {
                let is_implied = || self.defining(atom.pred).any(|rule| rule.only_atom().is_some());
                target != source && (atom.pred == clause.body[source].pred || is_implied())
            };
            if !clause.atoms().enumerate().any(may_follow) {
                source += 1;
                continue;
            }
            let consequences = self.consequences(&clause.body[source]);
            for target in (0..clause.atoms().count()).rev() {
                // A test may take the atom's place only if it asks no more than the body did.
                let asked = |&term: &Arg| {
                    vocabulary.is_resource(term, &clause.body)
                        || clause.body.contains(&Atom::new(Pred::NotLiteral, [term]))
                };
                let implied = |(atom, resources): &&(Atom, Vec<Arg>)| {
                    target != source && stands_for(atom, &clause, target) && resources.iter().all(asked)
                };
                if let Some((_, resources)) = consequences.iter().filter(implied).min_by_key(|(_, tests)| tests.len()) {
                    clause.body.remove(target);
                    clause.body.extend(resources.iter().map(|&term| Atom::new(Pred::NotLiteral, [term])));
                    source -= usize::from(target < source);
                }
            }
            source += 1;
        }
        vocabulary.decide_tests(clause)?.normalised()
    }
}

/// The head of a normalised rule of one atom, if the rule applies to every instance of `atom`.
fn apply(rule: &Clause, atom: &Atom, resources: &[Arg]) -> Option<(Atom, Vec<Arg>)> {
    let mut values = vec![None; rule.width() as usize];
    for (&pattern, &value) in rule.body[0].args.iter().zip(&atom.args) {
        if value != pattern.var().map_or(pattern, |var| *values[var as usize].get_or_insert(value)) {
            return None;
        }
    }
    let value = |var: u32| values[var as usize].unwrap_or(Arg::Var(var));
    let mut resources = resources.to_vec();
    for test in &rule.body[1..] {
        resources.push((test.pred == Pred::NotLiteral).then(|| test.map(value).args[0])?);
    }
    resources.sort();
    resources.dedup();
    Some((rule.head.map(value), resources))
}

/// Whether `known` is the body's atom at `index`, but for variables that occur nowhere else.
fn stands_for(known: &Atom, clause: &Clause, index: usize) -> bool {
    checkpoint();
    let wanted = &clause.body[index];
    let occurs_once = |arg: &Arg| {
        clause
            .body
            .iter()
            .chain([&clause.head])
            .flat_map(|atom| &atom.args)
            .filter(|other| *other == arg)
            .nth(1)
            .is_none()
    };
    known.pred == wanted.pred
        && wanted
            .args
            .iter()
            .zip(&known.args)
            .all(|(wanted, known)| wanted == known || !wanted.is_const() && occurs_once(wanted))
}
