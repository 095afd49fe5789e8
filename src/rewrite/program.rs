//! A Datalog program over stored atoms, and how it is made smaller.

use std::sync::Arc;

use super::budget::{Budget, Overrun};
use super::rules::components;
use super::vocabulary::Vocabulary;
use crate::logic::datalog::{self, Derived};
use crate::logic::{Arg, Atom, Clause, Pred, Sym};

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
    /// The rows of a table of constants, one after the other. A table has no rules, and no pass looks into it.
    cells: Arc<[Sym]>,
    /// Whether its rules were compared since they last changed.
    is_minimal: bool,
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
    /// A part or an aid of the predicate `of`.
    pub(super) fn new(of: Pred, arity: usize, rules: Vec<Clause>) -> Self {
        Self { of, whole: false, arity, rules, cells: Arc::default(), is_minimal: false }
    }

    /// The same for a table, which will be `pred`. One row becomes a rule, so that it can be resolved out.
    pub(super) fn table(of: Pred, pred: Pred, arity: usize, cells: Vec<Sym>) -> Self {
        let table = Self { cells: cells.into(), ..Self::new(of, arity, Vec::new()) };
        if table.cells.len() == arity { Self::new(of, arity, table.facts(pred).collect()) } else { table }
    }

    pub(super) fn set_rules(&mut self, rules: Vec<Clause>) {
        (self.rules, self.is_minimal) = (rules, false);
    }

    pub(super) fn is_table(&self) -> bool {
        !self.cells.is_empty()
    }

    pub(super) fn rows(&self) -> std::slice::Chunks<'_, Sym> {
        self.cells.chunks(self.arity.max(1))
    }

    /// Its rows, as rules of `pred`.
    pub(super) fn facts(&self, pred: Pred) -> impl Iterator<Item = Clause> {
        self.rows()
            .map(move |row| Clause::new(Atom::new(pred, Vec::from_iter(row.iter().copied().map(Arg::Const))), []))
    }

    /// The definitions that its rules use, with repeats.
    pub(super) fn uses(&self) -> impl Iterator<Item = usize> {
        self.rules.iter().flat_map(|rule| &rule.body).filter_map(defined)
    }
}

impl Program {
    pub(super) fn size(&self) -> usize {
        self.definitions.iter().map(|definition| definition.rules.len() + definition.rows().len()).sum()
    }

    /// Adds a definition, which is told the predicate that it will be.
    pub(super) fn add(&mut self, definition: impl FnOnce(Pred) -> Definition) -> Pred {
        let pred = Pred::Defined(self.definitions.len() as u32);
        self.definitions.push(definition(pred));
        pred
    }

    /// Puts the goal of another program in the place of a definition.
    pub(super) fn splice(&mut self, index: usize, other: &Self) {
        let offset = self.definitions.len() - 1;
        let mut definitions = other.definitions.clone();
        let rules = definitions.iter_mut().flat_map(|definition| &mut definition.rules);
        for atom in rules.flat_map(|rule| rule.body.iter_mut().chain([&mut rule.head])) {
            if let Some(used) = defined(atom) {
                atom.pred = Pred::Defined(if used == 0 { index } else { offset + used } as u32);
            }
        }
        self.definitions[index] = definitions.remove(0);
        self.definitions.extend(definitions);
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
        let mut ready: Vec<_> = (0..self.definitions.len()).filter(|&at| self.definitions[at].is_table()).collect();
        let mut missing = Vec::new();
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
            let mut definition = Definition { rules: std::mem::take(&mut old.rules), ..old.clone() };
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
                let (mut rules, mut is_minimal) = (Vec::new(), self.definitions[index].is_minimal);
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
                        if !is_minimal {
                            budget.containment.condense(&mut rule);
                        }
                        rules.extend(vocabulary.decide_tests(rule).filter(|rule| !rule.body.contains(&rule.head)));
                        continue;
                    };
                    is_minimal = false;
                    let Definition { of, rules: inner, .. } = &self.definitions[used];
                    for inner in inner.iter().rev() {
                        budget.spend(rule.body.len() + inner.body.len(), *of)?;
                        pending.extend(rule.resolve(at, inner));
                    }
                }
                let definition = &mut self.definitions[index];
                definition.set_rules(if is_minimal { rules } else { budget.containment.minimise(rules) });
                definition.is_minimal = true;
                finished[index] = !recursive && !definition.is_table();
            }
        }
        Ok(())
    }

    pub(super) fn export(&self, vocabulary: &Vocabulary) -> datalog::Program {
        let rule = |rule: &Clause| vocabulary.export_rule(&rule.head.args, &rule.body);
        let constant = |&cell: &Sym| datalog::Arg::Const(vocabulary.symbols.term(cell).clone());
        let row = |row: &[Sym]| datalog::Rule { head: row.iter().map(constant).collect(), ..Default::default() };
        let export = |(index, definition): (usize, &Definition)| datalog::Definition {
            name: match vocabulary.name(definition.of) {
                Some(name) => name.to_string(),
                None if index == 0 => "the query".into(),
                None => format!("aux{index}"),
            },
            arity: definition.arity,
            rules: definition.rules.iter().map(rule).chain(definition.rows().map(row)).collect(),
        };
        datalog::Program { definitions: self.definitions.iter().enumerate().map(export).collect(), goal: Derived(0) }
    }
}
