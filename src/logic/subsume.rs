//! Containment of clauses: which one makes another needless, and which atoms a clause can do without.

use super::{Arg, Atom, Clause, Pred};
use crate::work::checkpoint;

/// The most atoms tried in one search for a homomorphism, and in all the searches of one stage.
const STEPS: usize = 20_000;
const ALL_STEPS: usize = 30_000_000;

/// Compares clauses, with bounded effort. Past the bound it finds no containment, which only keeps needless clauses.
#[derive(Debug, Default)]
pub(crate) struct Containment {
    bound: Vec<(u32, Arg)>,
    steps: usize,
    /// The step at which the present search gives up.
    last_step: usize,
}

impl Containment {
    /// With a third of the usual effort.
    pub(crate) fn third() -> Self {
        Self { steps: ALL_STEPS / 3 * 2, ..Self::default() }
    }

    pub(crate) fn is_exhausted(&self) -> bool {
        self.steps >= ALL_STEPS
    }

    /// Whether `general` gives all that `specific` gives: some substitution takes its head to that of `specific`, and
    /// its body into that of `specific`.
    pub(crate) fn subsumes(&mut self, general: &Clause, specific: &Clause) -> bool {
        self.bound.clear();
        self.steps += 1;
        self.last_step = ALL_STEPS.min(self.steps + STEPS);
        self.bind(&general.head, &specific.head) && self.maps(&general.body, &specific.body)
    }

    fn bind(&mut self, from: &Atom, to: &Atom) -> bool {
        from.pred == to.pred
            && from.args.iter().zip(&to.args).all(|(&from, &to)| match from {
                Arg::Var(var) => match self.bound.iter().find(|bound| bound.0 == var) {
                    Some(bound) => bound.1 == to,
                    None => {
                        self.bound.push((var, to));
                        true
                    }
                },
                _ => from == to,
            })
    }

    fn maps(&mut self, atoms: &[Atom], targets: &[Atom]) -> bool {
        checkpoint();
        let Some((atom, rest)) = atoms.split_first() else { return true };
        let mark = self.bound.len();
        for target in targets {
            if atom.pred == target.pred && self.steps < self.last_step {
                self.steps += 1;
                if self.bind(atom, target) && self.maps(rest, targets) {
                    return true;
                }
                self.bound.truncate(mark);
            }
        }
        false
    }

    /// Drops each atom that the rest of the body can stand in for.
    pub(crate) fn condense(&mut self, clause: &mut Clause) {
        for index in (0..clause.body.len()).rev() {
            let pred = clause.body[index].pred;
            if clause.body.iter().filter(|atom| atom.pred == pred).count() > 1 {
                let mut shorter = clause.clone();
                shorter.body.remove(index);
                if self.subsumes(clause, &shorter) {
                    *clause = shorter;
                }
            }
        }
    }

    /// Drops each clause that another subsumes, and all but the first of equivalent ones. The order is kept.
    pub(crate) fn minimise(&mut self, clauses: Vec<Clause>) -> Vec<Clause> {
        if clauses.len() < 2 {
            return clauses;
        }
        let signatures: Vec<_> = clauses.iter().map(signature).collect();
        let mut order: Vec<usize> = (0..clauses.len()).collect();
        order.sort_by(|&a, &b| signatures[a].cmp(&signatures[b]));
        let mut index = Index { signatures: &signatures, order: &order, kept: vec![true; clauses.len()] };
        // In the order of the index, so that one search finds in the cache what the last one read.
        for &specific in order.iter().rev() {
            if self.is_exhausted() {
                break;
            }
            let mut test = |general| general != specific && self.subsumes(&clauses[general], &clauses[specific]);
            if index.any_subset(0..order.len(), 0, &signatures[specific], &mut test) {
                index.kept[specific] = false;
            }
        }
        clauses.into_iter().zip(index.kept).filter_map(|(clause, kept)| kept.then_some(clause)).collect()
    }
}

/// The predicates and constants of a clause, as sorted numbers. A clause has all those of any that subsumes it.
fn signature(clause: &Clause) -> Vec<u64> {
    use std::hash::BuildHasher;
    let hash = |pred: Pred| rustc_hash::FxBuildHasher.hash_one(pred);
    let mut parts = Vec::with_capacity(clause.body.len());
    for atom in clause.body.iter().chain([&clause.head]) {
        for arg in &atom.args {
            if let Arg::Const(sym) = *arg {
                parts.push(!hash(Pred::Class(sym)));
            }
        }
    }
    parts.extend(clause.body.iter().map(|atom| hash(atom.pred)));
    parts.sort_unstable();
    parts.dedup();
    parts
}

/// Clauses sorted by signature, which is read as a trie: those that share a prefix are a range.
struct Index<'a> {
    signatures: &'a [Vec<u64>],
    order: &'a [usize],
    kept: Vec<bool>,
}

impl Index<'_> {
    /// Whether `test` holds of a kept clause in `range` whose signature, past `depth`, is a subset of `parts`.
    fn any_subset(
        &self,
        mut range: std::ops::Range<usize>,
        depth: usize,
        parts: &[u64],
        test: &mut impl FnMut(usize) -> bool,
    ) -> bool {
        while range.start < range.end && self.signatures[self.order[range.start]].len() == depth {
            let clause = self.order[range.start];
            if self.kept[clause] && test(clause) {
                return true;
            }
            range.start += 1;
        }
        for (at, &part) in parts.iter().enumerate() {
            range.start = self.first(range.start, range.end, |signature| signature[depth] >= part);
            if range.start == range.end {
                break;
            }
            if self.signatures[self.order[range.start]][depth] == part {
                let end = self.first(range.start, range.end, |signature| signature[depth] > part);
                if self.any_subset(range.start..end, depth + 1, &parts[at + 1..], test) {
                    return true;
                }
                range.start = end;
            }
        }
        false
    }

    fn first(&self, start: usize, end: usize, reached: impl Fn(&[u64]) -> bool) -> usize {
        start + self.order[start..end].partition_point(|&clause| !reached(&self.signatures[clause]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Head variables, and body atoms as a predicate's number with its variables.
    fn clause(head: &[u32], body: &[(u32, &[u32])]) -> Clause {
        let atom = |pred, vars: &[u32]| Atom::new(pred, vars.iter().copied().map(Arg::Var).collect::<Vec<_>>());
        Clause::new(atom(Pred::Helper(0), head), body.iter().map(|b| atom(Pred::Helper(b.0), b.1)).collect::<Vec<_>>())
    }

    #[test]
    fn a_path_subsumes_a_loop_and_not_the_reverse() {
        let path = clause(&[0], &[(1, &[0, 1]), (1, &[1, 2])]);
        let cycle = clause(&[0], &[(1, &[0, 0])]);
        assert!(Containment::default().subsumes(&path, &cycle));
        assert!(!Containment::default().subsumes(&cycle, &path));
    }

    #[test]
    fn condensing_keeps_the_head_variables() {
        let mut one = clause(&[0], &[(1, &[0, 1]), (1, &[0, 2])]);
        let mut two = clause(&[1, 2], &[(1, &[0, 1]), (1, &[0, 2])]);
        Containment::default().condense(&mut one);
        Containment::default().condense(&mut two);
        assert_eq!((one.body.len(), two.body.len()), (1, 2));
    }

    #[test]
    fn minimising_keeps_one_of_two_equivalent_clauses() {
        let first = clause(&[0], &[(1, &[0, 1]), (2, &[1])]);
        let same = clause(&[0], &[(2, &[5]), (1, &[0, 5])]);
        let narrower = clause(&[0], &[(1, &[0, 1]), (2, &[1]), (3, &[0])]);
        let other = clause(&[0], &[(3, &[1]), (1, &[0, 1])]);
        assert_eq!(Containment::default().minimise(vec![narrower, first.clone(), same, other.clone()]), [first, other]);
    }
}
