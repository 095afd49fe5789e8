//! A Datalog program over stored atoms, and how it is made smaller.

use super::budget::{Budget, Overrun};
use super::rules::components;
use super::vocabulary::Vocabulary;
use crate::logic::datalog::{self, Derived};
use crate::logic::{Atom, Clause, Pred};

/// The longest body that resolving a helper may make.
const MOST_ATOMS: usize = 24;

/// The rules of one [`Pred::Defined`]. Any other predicate in them is read as it is stored.
#[derive(Clone, Debug)]
pub(super) struct Definition {
    /// The predicate that it was made for.
    pub of: Pred,
    /// Whether it is all of that predicate, and not some part or aid.
    pub whole: bool,
    pub arity: usize,
    pub rules: Vec<Clause>,
}

/// The first definition is the goal.
#[derive(Clone, Debug)]
pub(super) struct Program {
    pub definitions: Vec<Definition>,
}

pub(super) fn defined(atom: &Atom) -> Option<usize> {
    if let Pred::Defined(index) = atom.pred { Some(index as usize) } else { None }
}

impl Definition {
    /// The definitions that its rules use, with repeats.
    pub(super) fn uses(&self) -> impl Iterator<Item = usize> {
        self.rules.iter().flat_map(|rule| &rule.body).filter_map(defined)
    }
}

impl Program {
    pub(super) fn size(&self) -> usize {
        self.definitions.iter().map(|definition| definition.rules.len()).sum()
    }

    /// The groups of definitions that use one another, each after those that it uses, and whether it is recursive.
    pub(super) fn components(&self) -> Vec<(Vec<usize>, bool)> {
        let edges = self
            .definitions
            .iter()
            .enumerate()
            .flat_map(|(from, definition)| definition.uses().map(move |to| (from, to)));
        let recursive =
            |group: &[usize]| group.len() > 1 || self.definitions[group[0]].uses().any(|used| used == group[0]);
        components(self.definitions.len(), edges).into_iter().map(|group| (group.clone(), recursive(&group))).collect()
    }

    /// Drops what is empty, unused or subsumed, and resolves definitions out where that multiplies nothing.
    pub(super) fn simplify(&mut self, vocabulary: &Vocabulary, budget: &mut Budget) -> Result<(), Overrun> {
        self.trim();
        loop {
            let before = self.definitions.len();
            self.inline(vocabulary, budget)?;
            self.trim();
            if self.definitions.len() == before || self.definitions.len() == 1 {
                return Ok(());
            }
        }
    }

    /// Drops the rules that can never fire, and then the definitions that the goal does not use.
    fn trim(&mut self) {
        let mut waiting = vec![Vec::new(); self.definitions.len()];
        let (mut missing, mut ready) = (Vec::new(), Vec::new());
        for (index, rule) in
            self.definitions.iter().enumerate().flat_map(|(at, it)| it.rules.iter().map(move |rule| (at, rule)))
        {
            let count =
                rule.body.iter().filter_map(defined).map(|used| waiting[used].push((missing.len(), index))).count();
            ready.extend((count == 0).then_some(index));
            missing.push(count);
        }
        while let Some(index) = ready.pop() {
            for (rule, owner) in std::mem::take(&mut waiting[index]) {
                missing[rule] -= 1;
                ready.extend((missing[rule] == 0).then_some(owner));
            }
        }
        let mut missing = missing.into_iter();
        self.definitions.iter_mut().for_each(|definition| definition.rules.retain(|_| missing.next() == Some(0)));

        let mut numbers = vec![None; self.definitions.len()];
        numbers[0] = Some(0);
        let (mut order, mut kept) = (vec![0], Vec::new());
        while let Some(&index) = order.get(kept.len()) {
            let old = &mut self.definitions[index];
            let mut definition = Definition { rules: std::mem::take(&mut old.rules), ..*old };
            for atom in definition.rules.iter_mut().flat_map(|rule| rule.body.iter_mut().chain([&mut rule.head])) {
                if let Some(used) = defined(atom) {
                    atom.pred = Pred::Defined(*numbers[used].get_or_insert_with(|| {
                        order.push(used);
                        order.len() as u32 - 1
                    }));
                }
            }
            kept.push(definition);
        }
        self.definitions = kept;
    }

    fn inline(&mut self, vocabulary: &Vocabulary, budget: &mut Budget) -> Result<(), Overrun> {
        let mut uses = vec![0; self.definitions.len()];
        self.definitions.iter().flat_map(Definition::uses).for_each(|used| uses[used] += 1);
        let mut finished = vec![false; self.definitions.len()];
        for (group, recursive) in self.components() {
            for index in group {
                let mut pending = std::mem::take(&mut self.definitions[index].rules);
                pending.reverse();
                let mut rules = Vec::new();
                while let Some(mut rule) = pending.pop() {
                    let needless = |used: usize| match &self.definitions[used].rules[..] {
                        [only] if !only.body.iter().any(|atom| defined(atom) == Some(used)) => {
                            only.atoms().count() < 2
                                || uses[used] == 1 && only.body.len() + rule.body.len() <= MOST_ATOMS
                        }
                        _ => false,
                    };
                    let resolvable = |&used: &usize| needless(used) || finished[used] && rule.only_atom().is_some();
                    let Some((at, used)) = rule
                        .body
                        .iter()
                        .enumerate()
                        .find_map(|(at, atom)| Some((at, defined(atom).filter(resolvable)?)))
                    else {
                        budget.containment.condense(&mut rule);
                        rules.extend(vocabulary.settle(rule).filter(|rule| !rule.body.contains(&rule.head)));
                        continue;
                    };
                    let Definition { of, rules: inner, .. } = &self.definitions[used];
                    for inner in inner.iter().rev() {
                        budget.spend(rule.body.len() + inner.body.len(), *of)?;
                        pending.extend(rule.resolve(at, inner));
                    }
                }
                self.definitions[index].rules = budget.containment.minimise(rules);
                finished[index] = !recursive;
            }
        }
        Ok(())
    }

    pub(super) fn export(&self, vocabulary: &Vocabulary) -> datalog::Program {
        let export = |(index, definition): (usize, &Definition)| datalog::Definition {
            name: match vocabulary.name(definition.of) {
                Some(name) => name.to_string(),
                None if index == 0 => "the query".into(),
                None => format!("aux{index}"),
            },
            arity: definition.arity,
            rules: definition.rules.iter().map(|rule| vocabulary.export_rule(&rule.head.args, &rule.body)).collect(),
        };
        datalog::Program { definitions: self.definitions.iter().enumerate().map(export).collect(), goal: Derived(0) }
    }
}
