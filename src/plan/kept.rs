//! Keeps the unfoldings of wide predicates, such as the one behind `?s ?p ?o`, for later queries.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use indexmap::IndexSet;

use super::planner::Planner;
use super::program::{Solutions, Unfolding, reads};
use super::scope::{Active, Dataset};
use crate::branch::size;
use crate::input::Result;
use crate::logic::datalog::{Atom, Derived, Rule};
use crate::rules::{self, Tuning};

/// A predicate with fewer rules is quick to unfold.
const FEWEST_RULES: usize = 50;
/// The most tables and rows of constants that are kept in all. The oldest go first.
const MOST_SIZE: usize = 200_000;

#[derive(Default)]
pub(super) struct Kept(Mutex<VecDeque<(Key, Unfolded)>>);

/// All that an unfolding depends on, besides the compiler.
#[derive(PartialEq)]
struct Key {
    graph: Active,
    dataset: Dataset,
    without: Vec<rules::Rule>,
    tuning: Tuning,
    /// The rules of the predicate and of those that it reads, which are numbered in the order in which they are met.
    definitions: Vec<Vec<Rule>>,
}

#[derive(Clone)]
struct Unfolded {
    solutions: Solutions,
    size: usize,
    /// What was noted on the way.
    fired: Vec<rules::Rule>,
    disjoint_tables: Vec<usize>,
}

impl Planner<'_> {
    /// What `unfold` gives for a predicate, or gave for one with the same rules.
    pub(super) fn kept_or(
        &self,
        unfolding: &Unfolding,
        predicate: Derived,
        graph: &Active,
        unfold: impl FnOnce() -> Result<Solutions>,
    ) -> Result<Solutions> {
        let Some(key) = self.key(unfolding, predicate, graph) else { return unfold() };
        let kept = || self.inputs.compiler.kept.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = kept().iter().find(|(known, _)| *known == key).map(|(_, unfolded)| unfolded.clone());
        if let Some(Unfolded { solutions, fired, disjoint_tables, .. }) = found {
            let atoms = key.definitions.into_iter().flatten().flat_map(|rule| rule.atoms);
            self.notes.asked.borrow_mut().extend(atoms.filter(|atom| matches!(atom, Atom::Stored(..))));
            fired.into_iter().for_each(|rule| _ = self.optimiser.fires(rule, || true));
            self.optimiser.disjoint_tables.borrow_mut().extend(disjoint_tables);
            return Ok(solutions);
        }
        let (solutions, fired) = self.optimiser.recording(unfold);
        let solutions = solutions?;
        let disjoint_tables = self.optimiser.disjoint_tables.borrow().iter().copied().collect();
        let size = size(&solutions) + key.definitions.iter().map(Vec::len).sum::<usize>();
        let mut kept = kept();
        kept.push_back((key, Unfolded { solutions: solutions.clone(), size, fired, disjoint_tables }));
        while kept.iter().map(|(_, unfolded)| unfolded.size).sum::<usize>() > MOST_SIZE {
            kept.pop_front();
        }
        Ok(solutions)
    }

    fn key(&self, unfolding: &Unfolding, predicate: Derived, graph: &Active) -> Option<Key> {
        let settings = self.inputs.settings;
        if unfolding.rules(predicate).len() < FEWEST_RULES || settings.trust.is_some() {
            return None;
        }
        let (mut met, mut definitions) = (IndexSet::from([predicate]), Vec::new());
        while let Some(next) = met.get_index(definitions.len()).copied() {
            let mut rules = unfolding.rules(next).to_vec();
            if unfolding.seeds == Some(next) {
                return None;
            }
            met.extend(rules.iter().flat_map(reads));
            for atom in rules.iter_mut().flat_map(|rule| &mut rule.atoms) {
                if let Atom::Derived(read, _) = atom {
                    *read = Derived(met.get_index_of(read)?);
                }
            }
            definitions.push(rules);
        }
        let (dataset, without) = (self.inputs.dataset.clone(), settings.without.clone());
        Some(Key { graph: graph.clone(), dataset, without, tuning: settings.tuning, definitions })
    }
}
